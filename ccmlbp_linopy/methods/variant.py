"""`auto` for a variant that a spec states: its own bound without the rule, and then a compact model."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.methods.spec import spec_method
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.solvers.settings import Settings

_COMPACT_MODEL = "tight"
# On that model, HiGHS's strong branching and two of its sub-MIP heuristics prolong the hardest proofs.
_OPTIONS: dict[str, Settings] = {
    "highs": {
        "mip_pscost_minreliable": 0,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }
}
_SHARE_OF_FIRST_STEPS = 0.15  # of the time that is left, for each of the two steps before the full model


def solve_variant(instance: Instance, request: Request, tracker: Tracker) -> None:
    if request.keep:
        raise UnsupportedError(f"with {instance.variant}, things cannot be kept in their positions")
    request = replace(request, options=_OPTIONS.get(request.solver))
    scaled = tracker.scaled
    _take_if_valid(instance, request.start, tracker)
    plain = tracker.for_side_solve(scaled, _SHARE_OF_FIRST_STEPS * tracker.remaining)
    solve_auto(plain, solver=request.solver, threads=request.threads, seed=request.seed)
    tracker.infeasible = plain.infeasible
    if plain.bound is not None and not plain.infeasible:
        tracker.raise_bound(plain.bound)
    _take_if_valid(instance, plain.best, tracker)
    if plain.best is not None and not tracker.finished:
        # The same bins can often be filled in another way that keeps the rule, and their model is small.
        selected = scaled.with_stock(plain.best.selection(scaled))
        same_bins = tracker.for_side_solve(selected, _SHARE_OF_FIRST_STEPS * tracker.remaining)
        with suppress(UnsupportedError):
            spec_method(_COMPACT_MODEL, instance, replace(request, start=None)).run(same_bins)
        _take_if_valid(instance, same_bins.best, tracker)
    if not tracker.finished:
        try:
            spec_method(_COMPACT_MODEL, instance, request).run(tracker)
        except UnsupportedError as error:
            tracker.message = f"`auto` solves {instance.variant} with a compact model, but {error}"
            if tracker.best is None:
                raise UnsupportedError(tracker.message) from None


def _take_if_valid(instance: Instance, forest: Forest | None, tracker: Tracker) -> None:
    if forest is None or (instance.has_shapes and forest.positions is None):
        return
    verdict = verify(instance, forest.to_packing(instance), positions=forest.to_positions())
    if verdict.valid:
        cost = Fraction(verdict.cost)
        tracker.refine_unit(cost)
        tracker.offer_as_it_is(forest, cost // tracker.cost_unit)
