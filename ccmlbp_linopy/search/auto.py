"""`auto`: bound the cost by the choice of bins, and search for a packing that meets the bound."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Event

import numpy as np
from numba.core import event

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.scaled import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.annealing import Schedule, run_annealing
from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.exact import ExactPacker
from ccmlbp_linopy.search.greedy import first_plan, greedy
from ccmlbp_linopy.search.improving import Improver
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.proving import Prover
from ccmlbp_linopy.search.scheduling import Job, run_jobs
from ccmlbp_linopy.search.selection import build_selection
from ccmlbp_linopy.search.simple_bounds import volume_bound

DEBUG = {}
SH = dict(ew=2.0, e=0.5, tw=0.4, t=2.0)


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
    board = Board(reduced, tracker)
    prover_rng, *rngs = np.random.default_rng(seed).spawn(1 + threads)
    prover = Prover(board, solver, prover_rng)
    improvers = [Improver(board, rng) for rng in rngs]
    DEBUG.update(board=board, prover=prover, improver=improvers[0])
    tracker.raise_bound(volume_bound(board.scaled))

    def exact_share() -> float:
        return (
            3.0
            if prover.has_unseen_candidate
            else SH["ew"]
            if prover.is_waiting
            else SH["e"] * bool(board.candidates)
        )

    proving = [
        Job(improvers[0].improve(), lambda: 1.0 if threads == 1 or prover.is_waiting else 0.05),
        Job(prover.list_selections(), lambda: SH["tw"] if prover.is_waiting else SH["t"]),
        Job(prover.decide_candidates(), exact_share),
    ]
    over = Event()

    def work(jobs: list[Job]) -> None:
        try:
            run_jobs(jobs, lambda: tracker.finished or over.is_set())
        finally:
            over.set()

    with ThreadPoolExecutor(threads) as pool:
        helpers = [pool.submit(work, [Job(other.improve(), lambda: 1.0)]) for other in improvers[1:]]
        work(proving)
        for helper in helpers:
            helper.result()


def compile_kernels() -> float:
    """Load the compiled kernels, or compile and cache them. Returns the seconds spent compiling."""
    listener, started = _CompileNotice(), time.perf_counter()
    with event.install_listener("numba:compile", listener):
        _warm_up()
    return time.perf_counter() - started if listener.has_compiled else 0.0


class _CompileNotice(event.Listener):
    has_compiled = False

    def on_start(self, event: event.Event) -> None:
        if not self.has_compiled:
            print("Compiling the search for this machine, once; it takes about 20 s.", file=sys.stderr)
        self.has_compiled = True

    def on_end(self, event: event.Event) -> None:
        pass


@cache
def _warm_up() -> None:
    scaled = scale(Instance((Item("item", 1),), (Bin(1, "bin", 1, 1),)))
    forest = greedy(scaled, first_plan(scaled)).forest
    rng = np.random.default_rng(0)
    next(run_annealing(scaled, forest, 1, Schedule(), rng, lambda _: None, lambda: 0))
    list(ExactPacker(rng).attempt(scaled))
    build_selection(scaled, 10, False)
