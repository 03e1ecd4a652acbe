"""Methods that keep a plan."""

from dataclasses import replace

from ccmlbp_linopy.methods.earlier.remainder import MOST_BINS_WITH_ROOM, Remainder
from ccmlbp_linopy.methods.method import Choice, Method, Request
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.rules import SHAPES
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker

_SHARE_FOR_THE_BOUND_BY_SIZE = 0.1


def keeping_method(choose: Choice, instance: Instance, request: Request) -> Method:
    """For an order without shapes, and any model. `request.start` is the plan to keep."""
    assert request.start is not None
    kept = request.start

    def run(tracker: Tracker) -> None:
        scaled = tracker.scaled
        if not kept.left(scaled).any():
            tracker.put(kept, kept.cost(scaled), bound=kept.cost(scaled))
            return
        tracker.raise_bound(kept.cost(scaled) - scaled.cost_of_leaving(kept.left(scaled)))
        _solve_the_rest(choose, Remainder(instance, kept), kept, request, tracker)

    return Method(run)


def with_bound_by_size(method: Method, choose: Choice, instance: Instance, request: Request) -> Method:
    """The search with shapes keeps a plan itself. Keeping it by size alone is a relaxation of that."""

    def run(tracker: Tracker) -> None:
        by_size = tracker.for_side_solve(
            tracker.scaled.without(SHAPES), _SHARE_FOR_THE_BOUND_BY_SIZE * tracker.remaining
        )
        keeping_method(choose, replace(instance, shapes=False), request).run(by_size)
        if by_size.infeasible:
            tracker.infeasible, tracker.message = True, by_size.message
            return
        tracker.compile_seconds += by_size.compile_seconds
        tracker.raise_bound(by_size.bound or 0)
        method.run(tracker)

    return replace(method, run=run, diagnoses=False)


def _solve_the_rest(
    choose: Choice, rest: Remainder, kept: Forest, request: Request, tracker: Tracker
) -> None:
    scaled, anchored = scale(rest.instance), rest.anchored()
    already_paid = kept.cost(tracker.scaled) * tracker.cost_unit - anchored.cost(scaled) * scaled.cost_unit
    reported: Forest | None = None

    def report(_: object = None) -> None:
        nonlocal reported
        if side.best is not None and side.best is not reported:
            reported, forest = side.best, rest.with_kept(side.best)
            tracker.put(forest, forest.cost(tracker.scaled), tracker.bound)
        if side.bound is not None and rest.is_exact:
            tracker.raise_bound((already_paid + side.bound * side.cost_unit) // tracker.cost_unit)
        if tracker.proven:
            side.time_limit = 0

    side = tracker.for_side_solve(scaled, tracker.remaining, report)
    side.patience = tracker.patience - tracker.elapsed
    start = anchored if len(anchored.kind[0]) else None
    choose(rest.instance, replace(request, start=start, keep=False)).run(side)
    report()
    tracker.take_record(side)
    if not rest.is_exact:
        tracker.message = f"only the {MOST_BINS_WITH_ROOM} emptiest of the kept bins were offered new items"
    elif side.infeasible:
        tracker.infeasible = True
        cause = f": for the rest of the order, {side.message}" if side.message else ""
        tracker.message = f"no packing keeps the given plan{cause}"
