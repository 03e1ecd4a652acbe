"""Running a spec on an instance."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from ccmlbp_linopy.modelling.building.builder import BuildStopped
from ccmlbp_linopy.modelling.data.axes import NotAPacking
from ccmlbp_linopy.modelling.data.stock import Stock
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.language.own_parts import parts_beyond_variant
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.modelling.running.minimising import Minimiser
from ccmlbp_linopy.modelling.running.solver_model import Price, SolverModel
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Refuted
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.interface import Options, SolverError, Termination
from ccmlbp_linopy.solvers.run import load_adapter, solve_model
from ccmlbp_linopy.solvers.settings import Settings

_SHARE_FOR_PLAIN_BOUND = 0.25  # of the time that is left
_NO_BOUND = Fraction(-1)  # a ceiling under which no bound is reported


@dataclass(frozen=True)
class ModelFigures:
    n_variables: int
    n_constraints: int
    n_nonzeros: int
    build_seconds: float
    lp_bound: float | None  # in the user's units; None if the LP is infeasible or was not solved in time


def solve_spec(
    spec: Spec,
    instance: Instance,
    tracker: Tracker,
    *,
    solver: str,
    threads: int,
    seed: int,
    options: Settings | None = None,
    price: Price | None = None,
) -> None:
    """Solve until the tracker is finished, and report to it."""
    load_adapter(solver)
    try:
        _Run(
            spec,
            instance,
            tracker,
            solver,
            Options(threads=threads, seed=seed, settings=options or {}),
            price,
        ).run()
    except BuildStopped:
        tracker.message = tracker.message or "the time limit was reached while the model was being built"
    except NotAPacking as error:
        tracker.failure = f"{Refuted.SOLUTION} `{spec.name}` is not a packing: {error}"
    except SolverError as error:
        tracker.failure = str(error)


def measure_model(spec: Spec, instance: Instance, *, solver: str, time_limit: float) -> ModelFigures:
    """The model's size and LP bound. Raises `UnsupportedError` where it cannot be built."""
    started = time.perf_counter()
    formulation = Formulation(spec, instance, scale(instance))
    model = SolverModel(formulation, formulation.build())
    matrix, seconds, lp_bound = model.objective.matrix(step=1), time.perf_counter() - started, None
    with suppress(UnsupportedError, SolverError):
        outcome = solve_model(matrix, solver, Options(time_limit=time_limit - seconds, relax=True))
        if outcome.termination is Termination.OPTIMAL:
            lp_bound = (outcome.bound + model.objective.offset) * float(model.cost_unit)
    return ModelFigures(*matrix.size, seconds, lp_bound)


class _Run:
    """Builds the model again whenever it gains a cut against an overload, or more copies of bins."""

    def __init__(
        self,
        spec: Spec,
        instance: Instance,
        tracker: Tracker,
        solver: str,
        options: Options,
        price: Price | None = None,
    ) -> None:
        self._spec, self._instance, self._tracker = spec, instance, tracker
        self._solver, self._options, self._price = solver, options, price
        self._stock: Stock | None = None

    def run(self) -> None:
        tracker = self._tracker
        is_infeasible = self._solve_on_offered_copies()
        while is_infeasible is not None and not tracker.finished and (stock := self._stock):
            if stock.least_cost_beyond() is None:
                break
            if not stock.grow(None if tracker.cost is None else tracker.cost * tracker.cost_unit):
                tracker.message = self._unproven(is_infeasible)
                return
            try:
                is_infeasible = self._solve_on_offered_copies()
            except UnsupportedError:
                tracker.message = self._unproven(bool(is_infeasible))
                return
        if is_infeasible and (self._stock is None or self._stock.least_cost_beyond() is None):
            tracker.infeasible = True
            if parts_beyond_variant(self._spec, self._instance):
                tracker.message = (
                    f"the model `{self._spec.name}` has no solution; its own constraints may be the cause, "
                    "so try `auto` to see whether the order itself has a packing"
                )

    def _solve_on_offered_copies(self) -> bool | None:
        """Whether the model is infeasible; None if the solver did not get to the end of it."""
        tracker = self._tracker
        with self._building():
            formulation = Formulation(
                self._spec, self._instance, tracker.scaled, self._stock.counts if self._stock else None
            )
        minimiser = Minimiser(self._spec.name, tracker, self._solver, self._options)
        while True:
            with self._building():
                model = SolverModel(formulation, formulation.build(lambda: tracker.finished), self._price)
                tracker.model_size = model.objective.model.size
                is_first_need = self._stock is None and model.may_need_empty_bins
            if is_first_need:
                self._stock = self._with_plain_bound(Stock(self._instance, formulation.counts))
            beyond = self._stock.least_cost_beyond() if self._stock else None
            termination = minimiser.minimise(
                model, _NO_BOUND if beyond is not None and model.has_rebates else beyond
            )
            if tracker.finished or not minimiser.has_new_cut:
                return None if termination is Termination.LIMIT else termination is Termination.INFEASIBLE

    def _with_plain_bound(self, stock: Stock) -> Stock:
        """A packing beyond the copies on offer costs as much as a plain one, and its empty bins too."""
        tracker = self._tracker
        if stock.least_cost_beyond() is not None:
            plain = tracker.for_side_solve(tracker.scaled, _SHARE_FOR_PLAIN_BOUND * tracker.remaining)
            spec = load_spec("tight" if "x" in self._spec.variables else "arcflow")
            instance, options = replace(self._instance, variant=None), replace(self._options, settings={})
            with suppress(UnsupportedError, BuildStopped):
                _Run(spec, instance, plain, self._solver, options).run()
            stock.least_cost = (plain.bound or 0) * plain.cost_unit
            tracker.infeasible = plain.infeasible
        return stock

    def _unproven(self, is_infeasible: bool) -> str:
        found = "has no solution, perhaps because of its own constraints," if is_infeasible else "is solved"
        return (
            f"the model `{self._spec.name}` {found} on the copies of bins that it was offered, but it "
            "may need more, even empty ones; give every bin type a small stock"
        )

    @contextmanager
    def _building(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self._tracker.build_seconds += time.perf_counter() - started
