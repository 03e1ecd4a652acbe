"""`auto` with shapes: passes find packings, a relaxation gives bounds, and enumeration proves."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain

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


def solve_with_shapes(
    tracker: Tracker,
    shapes: Shapes,
    *,
    solver: str,
    seed: int,
    start: Forest | None = None,
    keep: bool = False,
) -> None:
    """With `keep`, all that the start has stays as it is."""
    scaled, order = tracker.scaled, Order(tracker.scaled, shapes)
    passes_rng, exact_rng, bound_rng = np.random.default_rng(seed).spawn(3)
    tracker.nodes = 0

    def offer(forest: Forest) -> None:
        tracker.offer_as_it_is(forest, forest.cost(scaled))

    def passes(standing: Forest) -> Passes:
        return Passes(order, standing, offer, solver, passes_rng)

    def pack() -> Iterator[float]:
        if start is not None and not keep:
            yield from passes(start).first()
        yield from passes(start if start is not None and keep else empty_forest(order)).steps()

    tasks = [
        Task(pack(), lambda: 1.0),
        Task(_bound(order, tracker, solver, bound_rng), lambda: _share(tracker)),
    ]
    steps: Iterator[float] = iter(())
    if start is not None and keep:
        tracker.raise_bound(
            start.cost(replace(scaled, items=replace(scaled.items, cost_if_left=0 * scaled.items.count)))
        )
    elif scaled.n_items * order.n_levels <= MOST_THINGS:
        exact = Enumeration(order, tracker, offer, exact_rng).steps()
        share = min(2.0, (1.5 * _FEW_ITEMS / max(scaled.n_items, 1)) ** 2)
        tasks.append(Task(exact, lambda: share))
        if start is None and scaled.n_items <= _FEW_ITEMS:
            steps = run_for(exact, _HEAD_START)
    with own_scheduler() if solver == "highs" else nullcontext():
        for _ in chain(steps, take_turns(tasks, lambda: tracker.finished)):
            if tracker.finished:
                break


def _share(tracker: Tracker) -> float:
    return 0.01 if tracker.best is None else 0.1


def _bound(order: Order, tracker: Tracker, solver: str, rng: np.random.Generator) -> Iterator[float]:
    if not order.scaled.n_items:
        tracker.raise_bound(0)
        return
    yield 1e-6
    side = tracker.for_side_solve(relaxed(order), math.inf)
    tracker.raise_bound(simple_bound(side.scaled))
    yield 5e-3
    for seconds in chain(solve_in_steps(side, solver, rng), [0.0]):
        tracker.infeasible |= side.infeasible
        tracker.raise_bound(side.bound or 0)
        yield seconds
