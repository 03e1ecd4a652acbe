"""Running a spec on an instance."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from ccmlbp_linopy.modelling.building.builder import BuildStopped
from ccmlbp_linopy.modelling.data.axes import NotAPacking
from ccmlbp_linopy.modelling.data.copies import copies_needed
from ccmlbp_linopy.modelling.data.lacking_copies import LackingCopies
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.modelling.running.minimising import Minimiser, Price
from ccmlbp_linopy.modelling.running.solver_model import SolverModel, solver_model
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Refuted
from ccmlbp_linopy.problem.scaled import MUST_GO
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.interface import Options, SolverError, Termination
from ccmlbp_linopy.solvers.run import load_adapter, solve_model
from ccmlbp_linopy.solvers.settings import Settings

# The time for a first bound on the plain order: this share of the limit, or these seconds if that is more.
_SHARE_FOR_PLAIN_BOUND = 0.05
_SECONDS_FOR_PLAIN_BOUND = 0.5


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
    start: Forest | None = None,
) -> None:
    """Solve until the tracker is finished, and report to it. `start` keeps the order's rules."""
    load_adapter(solver)
    solver_options = Options(threads=threads, seed=seed, settings=options or {})
    try:
        _Run(spec, instance, tracker, solver, solver_options, price, start).run()
    except BuildStopped:
        tracker.message = tracker.message or "the time limit was reached while the model was being built"
    except NotAPacking as error:
        tracker.failure = f"{Refuted.SOLUTION} `{spec.name}` is not a packing: {error}"
    except SolverError as error:
        tracker.failure = str(error)


def measure_model(spec: Spec, instance: Instance, *, solver: str, time_limit: float) -> ModelFigures:
    """The model's size and LP bound. Raises `UnsupportedError` where it cannot be built."""
    started = time.perf_counter()
    model = solver_model(Formulation(spec, instance, scale(instance)))
    matrix, seconds, lp_bound = model.objective.matrix(step=1), time.perf_counter() - started, None
    with suppress(UnsupportedError, SolverError):
        outcome = solve_model(matrix, solver, Options(time_limit=time_limit - seconds, relax=True))
        if outcome.termination is Termination.OPTIMAL:
            lp_bound = (outcome.bound + model.objective.offset) * float(model.cost_unit)
    return ModelFigures(*matrix.size, seconds, lp_bound)


@dataclass
class _Run:
    """Builds the model again whenever it gains a cut against an overload, or more copies of bins."""

    spec: Spec
    instance: Instance
    tracker: Tracker
    solver: str
    options: Options
    price: Price | None = None
    start: Forest | None = None
    _plain: Tracker | None = None  # the solve of the order without the spec's own parts

    def run(self) -> None:
        tracker = self.tracker
        start = None if self.start is None else self.start.without_empty_bins()
        with self._building():
            formulation = Formulation(self.spec, self.instance, tracker.scaled, start=start)
        # Only the solver can tell whether a start keeps a spec's own rows.
        if formulation.is_built_in and self.start is not None and self._is_complete(self.start):
            self._offer(self.start)
        termination, formulation, lacking = self._solve(formulation, start)
        while lacking and termination is not Termination.LIMIT and not tracker.finished:
            cost = None if tracker.cost is None else tracker.cost * tracker.cost_unit
            counts = lacking.next_offer(self._plain_bound, cost)
            unproven = self._why_unproven(termination)
            if counts is None:
                tracker.message = unproven
                return
            try:
                with self._building():
                    formulation = Formulation(formulation.given_spec, self.instance, tracker.scaled, counts)
                termination, formulation, lacking = self._solve(formulation, tracker.best or start)
            except UnsupportedError:
                tracker.message = unproven
                return
        if termination is Termination.INFEASIBLE and not lacking:
            tracker.infeasible = True
            if not formulation.is_built_in:
                tracker.message = (
                    f"the model `{self.spec.name}` has no solution; its own constraints may be the cause, "
                    "so solve the order without them to see whether it has a packing"
                )

    def _solve(
        self, formulation: Formulation, start: Forest | None
    ) -> tuple[Termination, Formulation, LackingCopies | None]:
        """On the copies that it has. Also returns the formulation as it was built, and what that lacks."""
        tracker = self.tracker
        model = self._build(formulation)
        formulation, lacking, ceiling = model.formulation, self._lacking_copies(model), None
        if lacking:
            ceiling = lacking.least_cost(self._plain_bound)
        options = self.options
        if start is not None:
            options = replace(options, start=formulation.encoding.encode(start, self._is_complete(start)))
        minimiser = Minimiser(self.spec.name, tracker, self.solver, options, self.price)
        termination = minimiser.minimise(model, ceiling)
        while minimiser.has_new_cut and not tracker.finished:
            termination = minimiser.minimise(self._build(formulation), ceiling)
        is_plain_open = self._plain is not None and not self._plain.proven
        if lacking and is_plain_open and termination is Termination.OPTIMAL and not tracker.finished:
            self._finish_plain()
            minimiser.lift_ceiling(lacking.least_cost(self._plain_bound))
        return termination, formulation, lacking

    def _build(self, formulation: Formulation) -> SolverModel:
        with self._building():
            model = solver_model(formulation, lambda: self.tracker.finished)
        self.tracker.model_size = model.objective.model.size
        return model

    def _lacking_copies(self, model: SolverModel) -> LackingCopies | None:
        """None if no packing that the spec could prefer needs a copy that the model lacks."""
        formulation = model.formulation
        if formulation.is_built_in:
            return None
        with self._building():
            fillable = copies_needed(formulation.scaled, may_merge=False)
            lacking = LackingCopies(
                self.instance,
                formulation.counts,
                fillable,
                spare=model.spare_copies,
                may_need_empty_bins=model.may_need_empty_bins,
                has_rebates=model.has_rebates,
            )
        if not lacking:
            return None
        if self._plain is None:
            seconds = max(_SECONDS_FOR_PLAIN_BOUND, _SHARE_FOR_PLAIN_BOUND * self.tracker.time_limit)
            self._solve_plain(("arcflow", "tight"), seconds)
        return None if self._plain and self._plain.infeasible else lacking

    def _solve_plain(self, models: tuple[str, ...], seconds: float) -> float:
        """Bound the order without the spec's own parts, by the first model that takes it. Returns the time.

        That only shows how far the spec's bounds hold beyond the copies on offer, and gives its solver no
        help. So it is not timed, and a cut is measured on the same work as the model that it extends.
        """
        tracker = self.tracker
        started, cpu_started = time.perf_counter(), time.process_time()
        plain = tracker.for_side_solve(tracker.scaled, seconds)
        if self._plain is not None and self._plain.bound is not None:
            plain.refine_unit(self._plain.cost_unit)
            plain.raise_bound(self._plain.bound)
        self._plain = plain
        instance, options = replace(self.instance, variant=None), replace(self.options, settings={})
        with suppress(BuildStopped):
            for name in models:
                with suppress(UnsupportedError):
                    _Run(load_spec(name), instance, plain, "highs", options).run()
                    break
        spent = time.perf_counter() - started
        tracker.paused_seconds += spent
        tracker.paused_cpu_seconds += time.process_time() - cpu_started
        return spent

    def _finish_plain(self) -> None:
        """The spec's model is solved, so one like it should be able to solve the plain order too."""
        model = "tight" if "x" in self.spec.variables else "arcflow"
        spent = self._solve_plain((model,), self.tracker.remaining / 2)
        self.tracker.time_limit -= spent

    @property
    def _plain_bound(self) -> Fraction:
        """In the user's units."""
        if self._plain is None or self._plain.bound is None:
            return Fraction(0)
        return self._plain.bound * self._plain.cost_unit

    def _is_complete(self, forest: Forest) -> bool:
        scaled = self.tracker.scaled
        return not forest.left(scaled)[scaled.items.cost_if_left == MUST_GO].any()

    def _offer(self, forest: Forest) -> None:
        tracker = self.tracker
        cost = self.price(forest) if self.price else forest.cost(tracker.scaled) * tracker.scaled.cost_unit
        tracker.refine_unit(cost)
        tracker.offer_as_it_is(forest, cost // tracker.cost_unit)

    def _why_unproven(self, termination: Termination) -> str:
        found = "is solved"
        if termination is Termination.INFEASIBLE:
            found = "has no solution, perhaps because of its own constraints,"
        return (
            f"the model `{self.spec.name}` {found} on the copies of bins that it was offered, but it "
            "may need more, even empty ones; give every bin type a small stock"
        )

    @contextmanager
    def _building(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.tracker.build_seconds += time.perf_counter() - started
