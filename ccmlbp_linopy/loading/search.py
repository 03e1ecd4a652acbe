"""`auto` with shapes: passes find packings, a relaxation gives bounds, and enumeration proves."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import chain
from threading import Event, Lock

import numpy as np

from ccmlbp_linopy.loading.assembly import empty_forest
from ccmlbp_linopy.loading.enumeration import MOST_THINGS, Enumeration
from ccmlbp_linopy.loading.order import Order
from ccmlbp_linopy.loading.passes import Passes
from ccmlbp_linopy.loading.relaxation import relaxed
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.shapes import Shapes
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.scheduling import Task, run_for, take_turns
from ccmlbp_linopy.search.simple_bounds import simple_bound
from ccmlbp_linopy.search.tasks import solve_in_steps
from ccmlbp_linopy.solvers.highs import own_scheduler

_FEW_ITEMS = 10  # which enumeration usually settles before any other part has begun
_HEAD_START = 0.03  # seconds
_BOUNDING, _IDLE_BOUNDING = 0.15, 0.02  # shares of the time, beside 1 for the passes
_PATIENCE = 0.4  # the seconds of bounding without a gain after which it counts as idle


class ShapeSearch:
    """With `keep`, all that the start has stays as it is."""

    def __init__(
        self, tracker: Tracker, shapes: Shapes, solver: str, start: Forest | None, keep: bool
    ) -> None:
        self._tracker, self._order, self._solver = tracker, Order(tracker.scaled, shapes), solver
        self._start = None if keep else start
        self._kept = start if keep else None
        self._idle_seconds = 0.0
        self._lock = Lock()

    def run(self, threads: int, seed: int) -> None:
        """The calling thread does everything in turns; each further thread only packs."""
        tracker, over = self._tracker, Event()
        own_rng, *other_rngs = np.random.default_rng(seed).spawn(min(threads, os.cpu_count() or 1))
        tracker.nodes = 0

        def work(steps: Iterator[float]) -> None:
            with own_scheduler() if self._solver == "highs" else nullcontext():
                for _ in steps:
                    if tracker.finished or over.is_set():
                        break

        with ThreadPoolExecutor(threads) as pool:
            others = [pool.submit(work, self._pack(rng)) for rng in other_rngs]
            try:
                work(self._all_parts(own_rng))
            finally:
                over.set()
            for other in others:
                other.result()

    def _all_parts(self, rng: np.random.Generator) -> Iterator[float]:
        scaled, (packing_rng, bounding_rng, exact_rng) = self._order.scaled, rng.spawn(3)
        tasks = [
            Task(self._pack(packing_rng), lambda: 1.0),
            Task(self._bound(bounding_rng), self._bounding_share),
        ]
        if self._kept is not None:
            self._tracker.raise_bound(
                self._kept.cost(scaled) - scaled.cost_of_leaving(self._kept.left(scaled))
            )
        elif scaled.n_items * len(scaled.levels) <= MOST_THINGS:
            exact = Enumeration(self._order, self._tracker, self._offer, exact_rng).steps()
            tasks.append(Task(exact, lambda: min(2.0, (1.5 * _FEW_ITEMS / max(scaled.n_items, 1)) ** 2)))
            if self._start is None and scaled.n_items <= _FEW_ITEMS:
                yield from run_for(exact, _HEAD_START)
        yield from take_turns(tasks, lambda: False)

    def _pack(self, rng: np.random.Generator) -> Iterator[float]:
        order = self._order
        if self._start is not None:
            yield from Passes(order, self._start, self._offer, self._solver, rng).first()
        yield from Passes(order, self._kept or empty_forest(order), self._offer, self._solver, rng).steps()

    def _offer(self, forest: Forest) -> None:
        """At equal cost the plan that spreads its products least wins, unless the other came from a start."""
        tracker, cost = self._tracker, forest.cost(self._order.scaled)
        with self._lock:
            if not tracker.offer_as_it_is(forest, cost) and cost == tracker.cost and self._start is None:
                assert tracker.best is not None
                tracker.best = min(tracker.best, forest, key=_spread)

    def _bounding_share(self) -> float:
        is_useful = self._tracker.best is not None and self._idle_seconds < _PATIENCE
        return _BOUNDING if is_useful else _IDLE_BOUNDING

    def _bound(self, rng: np.random.Generator) -> Iterator[float]:
        tracker = self._tracker
        if not self._order.scaled.n_items:
            tracker.raise_bound(0)
            return
        yield 1e-4  # a first packing comes first
        side = tracker.for_side_solve(relaxed(self._order), math.inf)
        tracker.raise_bound(simple_bound(side.scaled))
        yield 5e-3
        for seconds in chain(solve_in_steps(side, self._solver, rng), [0.0]):
            has_risen = (side.bound or 0) > 1.001 * (tracker.bound or 0)
            self._idle_seconds = 0.0 if has_risen else self._idle_seconds + seconds
            tracker.infeasible |= side.infeasible
            tracker.raise_bound(side.bound or 0)
            yield seconds


def _spread(forest: Forest) -> int:
    """The number of bins that each order line is in, added up."""
    return len(np.unique(forest.kind[0] * (1 + len(forest.kind[0])) + forest.parent[0]))
