"""Running a solver on a model, and turning what it reports into packings and valid bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ccmlbp_linopy.modelling.data.axes import RefusedSolution
from ccmlbp_linopy.modelling.exactness.objective import ObjectiveStage
from ccmlbp_linopy.modelling.running.solver_model import Overloaded, SolverModel
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.result import Refuted
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.interface import Incumbent, Options, Outcome, SearchState, Termination
from ccmlbp_linopy.solvers.log import join_logs
from ccmlbp_linopy.solvers.run import solve_model

Price = Callable[[Forest], Fraction]  # what a packing costs under the instance's variant

# A cost that continuous variables carry is counted in this many parts of its unit, and is proven to within
# the solvers' tolerance, which is a few of them.
_PARTS = 10**6
_TOLERATED_PARTS = 10


class Minimiser:
    """One is used for all the models of a formulation, which differ only in their cuts against overloads."""

    _model: SolverModel
    _stage: ObjectiveStage

    def __init__(
        self, name: str, tracker: Tracker, solver: str, options: Options, price: Price | None
    ) -> None:
        self.has_new_cut = False
        self._name, self._tracker, self._solver, self._options = name, tracker, solver, options
        self._price, self._start = price, options.start
        self._ceiling: Fraction | None = None
        self._refusal: str | None = None
        self._model_bound = Fraction(-1)  # the best on the model's own copies, whatever the ceiling
        self._known_bound = tracker.in_user_units(tracker.bound)  # of which the solver knows nothing

    def minimise(self, model: SolverModel, ceiling: Fraction | None) -> Termination:
        """No bound above `ceiling` is reported: packings that the model lacks may cost that little."""
        tracker = self._tracker
        self._model, self._stage, self._ceiling = model, model.objective, ceiling
        self.has_new_cut = False
        tracker.refine_unit(model.cost_unit / (1 if model.has_whole_costs else _PARTS))
        while not tracker.finished:
            self._stage = self._capped()
            outcome = self._solve()
            if self.has_new_cut or model.doubtful or not self._stage.is_provable:
                self._explain_doubt()
                break
            if self._can_skip_stages():
                continue
            if outcome.termination is Termination.INFEASIBLE and ceiling is not None:
                self._raise_bound(ceiling)
            if outcome.termination is not Termination.OPTIMAL:
                return outcome.termination
            if self._stage.step == 1 or (bound := self._stage.bound(outcome.bound)) is None:
                self._conclude(outcome)
                return outcome.termination
            self._stage = self._stage.after(bound)
        return Termination.LIMIT

    def lift_ceiling(self, ceiling: Fraction) -> None:
        self._ceiling = ceiling
        self._raise_bound(self._model_bound)

    def _solve(self) -> Outcome:
        tracker, stage = self._tracker, self._stage
        outcome = solve_model(
            stage.matrix(),
            self._solver,
            replace(self._options, time_limit=tracker.remaining, start=self._start),
            on_incumbent=self._on_incumbent,
            on_progress=self._on_progress,
            should_stop=lambda: tracker.interrupted or (tracker.finished and not tracker.proven),
        )
        tracker.solver_status = outcome.native_status
        tracker.message = outcome.message or tracker.message
        tracker.solver_log = join_logs(tracker.solver_log, outcome.solver_log)
        tracker.nodes = (tracker.nodes or 0) + outcome.nodes
        tracker.presolved_size = outcome.n_presolved_variables, outcome.n_presolved_constraints
        if outcome.root_bound is not None:
            tracker.root_bound = (stage.offset + stage.step * outcome.root_bound) * float(
                self._model.cost_unit
            )
        self._report_bound(outcome.bound)
        return outcome

    def _on_incumbent(self, incumbent: Incumbent) -> None:
        try:
            forest, cost = self._model.read(incumbent.values)
        except Overloaded:
            self.has_new_cut = True
        except RefusedSolution as error:
            self._refusal = str(error)
        else:
            if self._price and self._model.formulation.is_built_in:
                # A solution that is not optimal may let a bin wait for longer than its packing has to.
                cost = self._price(forest)
            if cost < 0:
                raise UnsupportedError(
                    f"a packing of the model `{self._name}` costs less than 0; add a constant to `costs`"
                )
            if self._tracker.offer_as_it_is(forest, math.ceil(cost / self._tracker.cost_unit)):
                self._start = incumbent.values

    def _on_progress(self, state: SearchState) -> bool:
        self._report_bound(state.bound)
        tracker, known = self._tracker, self._known_bound
        is_settled = known is not None and tracker.in_user_units(tracker.cost) == known
        if self._options.start is not None:  # the solver may not know its cost
            is_settled = is_settled or tracker.proven
        return is_settled or self.has_new_cut or self._can_skip_stages()

    def _capped(self) -> ObjectiveStage:
        tracker, stage = self._tracker, self._stage
        if tracker.cost is None or stage.step == 1:
            return stage
        return stage.capped_at(math.ceil(tracker.cost * tracker.cost_unit / self._model.cost_unit))

    def _can_skip_stages(self) -> bool:
        """Whether the packing at hand shows that the vast costs do not matter."""
        return self._stage.step > 1 and self._capped().step == 1

    def _report_bound(self, solver_bound: float) -> None:
        model = self._model
        if model.doubtful or (bound := self._stage.bound(solver_bound)) is None:
            return
        # Between whole costs lie those that continuous variables carry.
        exact: Fraction | int = bound
        if not model.has_whole_costs:
            exact = self._stage.offset + Fraction(solver_bound) - _slack(solver_bound)
        self._raise_bound(exact * model.cost_unit)

    def _raise_bound(self, bound: Fraction) -> None:
        self._model_bound = max(self._model_bound, bound)
        if self._ceiling is not None:
            bound = min(bound, self._ceiling)
        if bound >= 0:
            self._tracker.raise_bound(math.floor(bound / self._tracker.cost_unit))

    def _explain_doubt(self) -> None:
        if place := self._model.doubtful or (None if self._stage.is_provable else "the cost"):
            self._tracker.message = (
                f"{place} has numbers too large for a solver's proof to be trusted; use smaller ones, or "
                "whole variables with small bounds"
            )

    def _conclude(self, outcome: Outcome) -> None:
        """The solver is done. Its optimum should be the cost of the best packing."""
        tracker, model = self._tracker, self._model
        if tracker.proven or outcome.objective is None:
            return
        optimum = self._stage.offset + Fraction(outcome.objective)
        cost = None if tracker.cost is None else tracker.cost * tracker.cost_unit
        if cost is not None and cost / model.cost_unit <= optimum + _slack(outcome.objective):
            if not model.has_whole_costs:
                self._raise_bound(cost)
            elif self._ceiling is None:
                tracker.message = "the costs have too many digits to prove the last of them; round them"
        elif self._refusal:
            tracker.message = self._refusal
        else:
            tracker.failure = (
                f"{Refuted.OPTIMUM} `{self._name}` is below the cost of its own packing; "
                "no constraint makes `y` 1 for every bin that holds something"
            )


def _slack(value: float) -> Fraction:
    return Fraction(_TOLERATED_PARTS, _PARTS) * max(Fraction(1), Fraction(abs(value)) / _PARTS)
