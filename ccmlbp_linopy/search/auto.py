"""`auto`: bound the cost by the choice of bins, and search for a packing that meets the bound."""

import os
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import CLASSES
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.improving import Improver
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.proving import Prover
from ccmlbp_linopy.search.scheduling import Job, run_jobs
from ccmlbp_linopy.search.simple_bounds import volume_bound

_ITEMS_FOR_EXACT_SEARCH = 150  # past this, exact search and a deep tree seldom pay


def solve_auto(tracker: Tracker, *, solver: str, threads: int, seed: int) -> None:
    """The calling thread does everything in turns; each further thread only searches."""
    scaled = tracker.scaled
    tracker.nodes = 0
    for rule in scaled.rules:
        if rule is not CLASSES:
            raise UnsupportedError(f"`auto` cannot take {rule.label}")
    if scaled.n_items == 0:
        nothing = np.zeros(0, np.int64)
        tracker.offer(Forest((nothing,) * len(scaled.kinds), (nothing,) * len(scaled.levels)))
        tracker.raise_bound(0)
        return
    if (reduced := preprocess(scaled)) is None:
        tracker.infeasible = True
        return
    threads = min(threads, os.cpu_count() or 1)
    board = Board(reduced, tracker)
    prover_rng, own_rng, *other_rngs = np.random.default_rng(seed).spawn(1 + threads)
    improver = Improver(board, own_rng)
    tracker.raise_bound(volume_bound(board.scaled))
    jobs = _jobs(board, Prover(board, solver, prover_rng), improver, is_alone=threads == 1)
    over = Event()

    def work(jobs: list[Job]) -> None:
        try:
            run_jobs(jobs, lambda: tracker.finished or over.is_set())
        finally:
            over.set()

    with ThreadPoolExecutor(threads) as pool:
        searches = [Job(Improver(board, rng).improve(), lambda: 1.0) for rng in other_rngs]
        others = [pool.submit(work, [search]) for search in searches]
        work(jobs)
        for other in others:
            other.result()


def _jobs(board: Board, prover: Prover, improver: Improver, is_alone: bool) -> list[Job]:
    """Each job with its share of the thread, which follows what holds the proof up."""
    proving = 2.0 * max(0.15, min(1, _ITEMS_FOR_EXACT_SEARCH / board.scaled.n_items))

    def exact_share() -> float:
        if prover.has_unseen_candidate:
            return 1.5 * proving
        return proving if prover.is_waiting else proving / 4 * bool(board.candidates)

    def search_share() -> float:
        if board.best is None:
            return 5.0
        return 1.0 if is_alone else 0.3 if prover.is_waiting else 0.02

    return [
        Job(improver.improve(), search_share),
        Job(prover.list_selections(), lambda: proving / 5 if prover.is_waiting else proving),
        Job(prover.decide_candidates(), exact_share),
        Job(prover.bound_class_by_class(), lambda: 1.0),
    ]
