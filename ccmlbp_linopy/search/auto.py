"""`auto`: bound the cost by the choice of bins, and search for a packing that meets the bound."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from threading import Event

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.prover import Prover
from ccmlbp_linopy.search.bounding.simple_bounds import simple_bound
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.improving.tidying import tidy
from ccmlbp_linopy.search.parameters import Patterns, Shares, Tidying
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.scheduling import Task, run_tasks
from ccmlbp_linopy.solvers.highs import own_scheduler


def solve_auto(tracker: Tracker, *, solver: str, threads: int, seed: int) -> None:
    scaled = tracker.scaled
    tracker.nodes = 0
    if scaled.n_items == 0:
        nothing = np.zeros(0, np.int64)
        tracker.offer(Forest((nothing,) * len(scaled.kinds), (nothing,) * len(scaled.levels)))
        tracker.raise_bound(0)
        return
    if (reduced := preprocess(scaled)) is None:
        tracker.infeasible = True
        return
    board, (search_rng, tidy_rng) = Blackboard(reduced, tracker), np.random.default_rng(seed).spawn(2)
    to_tidy = min(Tidying.time_share * tracker.time_limit, Tidying.seconds_per_item * (100 + scaled.n_items))

    def is_time_to_tidy() -> bool:
        return tracker.finished or (tracker.remaining < to_tidy and board.best is not None)

    with own_scheduler() if solver == "highs" else nullcontext():
        _search(board, solver, min(threads, os.cpu_count() or 1), search_rng, is_time_to_tidy)
    if board.best is not None:
        deadline = min(tracker.time_limit, tracker.elapsed + Tidying.time_share * tracker.time_limit)
        board.replace_best(
            tidy(
                board.best,
                reduced,
                scaled,
                tidy_rng,
                lambda: tracker.interrupted or tracker.elapsed > deadline,
            )
        )


def _search(
    board: Blackboard, solver: str, threads: int, rng: np.random.Generator, should_stop: Callable[[], bool]
) -> None:
    """The calling thread does everything in turns; each further thread only improves."""
    prover_rng, diver_rng, own_rng, *other_rngs = rng.spawn(2 + threads)
    improver = Improver(board, own_rng)
    board.tracker.raise_bound(simple_bound(board.scaled))
    tasks = _tasks(board, Prover(board, solver, prover_rng), improver, is_alone=threads == 1)
    if len(board.scaled.levels) == 1 and len(board.scaled.items) <= Patterns.most_objects:
        tasks.append(Task(_dive(board, solver, diver_rng), lambda: Shares.diving))
    over = Event()

    def work(tasks: list[Task]) -> None:
        try:
            run_tasks(tasks, lambda: should_stop() or over.is_set())
        finally:
            over.set()

    with ThreadPoolExecutor(threads) as pool:
        searches = [Task(Improver(board, rng).improve(), lambda: 1.0) for rng in other_rngs]
        others = [pool.submit(work, [search]) for search in searches]
        work(tasks)
        for other in others:
            other.result()


def _tasks(board: Blackboard, prover: Prover, improver: Improver, is_alone: bool) -> list[Task]:
    """Each with its share of the thread, which follows what holds the proof up."""
    proving = Shares.proving * max(
        Shares.least_proving, min(1, Shares.items_for_proving / board.scaled.n_items)
    )

    def exact_share() -> float:
        if prover.has_unseen_candidate:
            return Shares.unseen_candidate * proving
        return proving if prover.is_waiting else Shares.spare_exact * proving * bool(board.candidates)

    def search_share() -> float:
        if board.best is None:
            return Shares.first_packing
        return 1.0 if is_alone else Shares.helped_search[prover.is_waiting]

    return [
        Task(prover.list_selections(), lambda: proving * (Shares.waiting_tree if prover.is_waiting else 1)),
        Task(prover.decide_candidates(), exact_share),
        Task(improver.improve(), search_share),
    ]


def _dive(board: Blackboard, solver: str, rng: np.random.Generator) -> Iterator[float]:
    scaled = board.scaled
    for step in Diver(scaled, solver, rng).dives(scaled.items.count, scaled.levels[0].count, board.best_cost):
        if isinstance(step, Forest):
            board.offer(step)
        else:
            yield step
