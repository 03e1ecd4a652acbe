"""`auto` for a variant that a spec states: its own bound without the rule, and then a compact model."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.methods.spec import spec_method
from ccmlbp_linopy.problem.errors import UnsupportedError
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
    compact = spec_method(_COMPACT_MODEL, instance, replace(request, options=_OPTIONS.get(request.solver)))
    scaled = tracker.scaled
    plain = tracker.for_side_solve(scaled, _SHARE_OF_FIRST_STEPS * tracker.remaining)
    solve_auto(plain, solver=request.solver, threads=request.threads, seed=request.seed)
    tracker.infeasible = plain.infeasible
    if plain.bound is not None and not plain.infeasible:
        tracker.raise_bound(plain.bound)
    _take_if_valid(instance, plain, tracker)
    if plain.best is not None and not tracker.finished:
        # The same bins can often be filled in another way that keeps the rule, and their model is small.
        selected = scaled.with_stock(plain.best.selection(scaled))
        same_bins = tracker.for_side_solve(selected, _SHARE_OF_FIRST_STEPS * tracker.remaining)
        with suppress(UnsupportedError):
            compact.run(same_bins)
        _take_if_valid(instance, same_bins, tracker)
    if not tracker.finished:
        try:
            compact.run(tracker)
        except UnsupportedError as error:
            cause = str(error).partition("; use the model `auto`")[0]
            tracker.message = f"`auto` solves {instance.variant} with a compact model, but {cause}"
            if tracker.best is None:
                raise UnsupportedError(tracker.message) from None


def _take_if_valid(instance: Instance, side: Tracker, tracker: Tracker) -> None:
    if side.best is not None and (verdict := verify(instance, side.best.to_packing(instance))).valid:
        tracker.refine_unit(cost := Fraction(verdict.cost))
        tracker.offer_as_it_is(side.best, cost // tracker.cost_unit)
