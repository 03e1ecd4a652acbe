"""`auto`: bound the cost by the choice of bins, and search for a packing that meets the bound."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from threading import Event

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.improving.tidying import TIME_SHARE, has_time_to_tidy, tidy, tidying_seconds
from ccmlbp_linopy.search.opening import open_board
from ccmlbp_linopy.search.parameters import DEFAULTS, Parameters
from ccmlbp_linopy.search.scheduling import Task, take_turns
from ccmlbp_linopy.search.tasks import make_tasks
from ccmlbp_linopy.solvers.highs import own_scheduler


def solve_auto(
    tracker: Tracker,
    *,
    solver: str,
    threads: int,
    seed: int,
    start: Forest | None = None,
    parameters: Parameters = DEFAULTS,
) -> None:
    """`start` keeps every rule, but may lack items. It is completed, and stays unless one is cheaper."""
    tracker.nodes = 0
    if (board := open_board(tracker, parameters, start)) is None:
        return
    search_rng, tidy_rng = np.random.default_rng(seed).spawn(2)
    to_tidy = tidying_seconds(tracker.scaled, tracker.time_limit)

    def is_time_to_tidy() -> bool:
        return tracker.finished or (tracker.remaining < to_tidy and board.best is not None)

    with own_scheduler() if solver == "highs" else nullcontext():
        _search(board, solver, min(threads, os.cpu_count() or 1), search_rng, is_time_to_tidy)
    if (
        board.best is not None
        and tracker.best is not board.completed_start
        and has_time_to_tidy(board.best, tracker)
    ):
        until = tracker.elapsed + 2 * TIME_SHARE * tracker.time_limit

        def is_overdue() -> bool:
            return tracker.interrupted or tracker.elapsed > min(until, tracker.time_limit)

        tidied = tidy(board.best, board.reduced, tracker.scaled, tidy_rng, to_tidy, is_overdue)
        tracker.offer(tidied)
        tracker.best = tidied


def _search(
    board: Blackboard, solver: str, threads: int, rng: np.random.Generator, should_stop: Callable[[], bool]
) -> None:
    """The calling thread does everything in turns; each further thread only improves."""
    own_rng, *other_rngs = rng.spawn(threads)
    tasks = make_tasks(board, solver, own_rng, is_alone=threads == 1)
    over = Event()

    def work(tasks: list[Task]) -> None:
        try:
            for _ in take_turns(tasks, lambda: should_stop() or over.is_set()):
                pass
        finally:
            over.set()

    with ThreadPoolExecutor(threads) as pool:
        searches = [Task(Improver(board, rng).improve(), lambda: 1.0) for rng in other_rngs]
        others = [pool.submit(work, [search]) for search in searches]
        work(tasks)
        for other in others:
            other.result()
