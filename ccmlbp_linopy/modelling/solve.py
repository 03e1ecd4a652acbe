"""Running a spec on an instance."""

import math
import time
from dataclasses import dataclass

from ccmlbp_linopy.modelling.build import BuildStopped, build_model
from ccmlbp_linopy.modelling.compact import CompactLayout
from ccmlbp_linopy.modelling.data import NotAPacking
from ccmlbp_linopy.modelling.rounding import Rounding
from ccmlbp_linopy.modelling.runnable import check_objective, lay_out, with_usual_axes
from ccmlbp_linopy.modelling.spec import Spec
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Refuted
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.interface import Incumbent, Options, Outcome, SearchState, SolverError, Termination
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix
from ccmlbp_linopy.solvers.run import load_adapter, solve_model
from ccmlbp_linopy.solvers.settings import Settings


@dataclass(frozen=True)
class ModelFigures:
    n_variables: int
    n_constraints: int
    n_nonzeros: int
    build_seconds: float
    lp_bound: float | None  # in the user's units; None if the LP is infeasible or was not solved in time


def solve_spec(
    spec: Spec, tracker: Tracker, *, solver: str, threads: int, seed: int, options: Settings | None = None
) -> None:
    """Solve until the tracker is finished, and report to it."""
    load_adapter(solver)
    try:
        run = _Run(spec, tracker, None)
        while run.solve_once(solver, threads, seed, options or {}) and not tracker.finished:
            pass
    except BuildStopped:
        tracker.message = tracker.message or "the time limit was reached while the model was being built"
    except NotAPacking as error:
        tracker.failure = f"{Refuted.SOLUTION} `{spec.name}` is not a packing: {error}"
    except SolverError as error:
        tracker.failure = str(error)


def measure_model(spec: Spec, instance: Instance, *, solver: str, time_limit: float) -> ModelFigures:
    """The model's size and LP bound. Raises `UnsupportedError` where it cannot be built."""
    tracker = Tracker(scale(instance), math.inf)
    matrix = _Run(spec, tracker, None).build()
    try:
        outcome = solve_model(matrix, solver, Options(time_limit=time_limit - tracker.elapsed, relax=True))
        is_solved = outcome.termination is Termination.OPTIMAL
    except (UnsupportedError, SolverError):
        is_solved = False
    lp_bound = outcome.bound * float(tracker.scaled.cost_unit) if is_solved else None
    return ModelFigures(*matrix.size, tracker.build_seconds, lp_bound)


class _Run:
    def __init__(self, spec: Spec, tracker: Tracker, start: Forest | None) -> None:
        started = time.perf_counter()
        self._layout = lay_out(spec, tracker.scaled, start)
        self._rounding = Rounding(self._layout) if isinstance(self._layout, CompactLayout) else None
        self._spec = with_usual_axes(spec)
        self._tracker = tracker
        self._start = start
        self._overloaded = False
        tracker.build_seconds += time.perf_counter() - started

    def build(self) -> Matrix:
        tracker, started = self._tracker, time.perf_counter()
        try:
            spec, data = (
                self._rounding.relaxation(self._spec) if self._rounding else (self._spec, self._layout.data())
            )
            matrix = to_matrix(build_model(spec, data, lambda: tracker.finished))
            check_objective(spec, data, matrix)
        finally:
            tracker.build_seconds += time.perf_counter() - started
        tracker.model_size = matrix.size
        return matrix

    def solve_once(self, solver: str, threads: int, seed: int, settings: Settings) -> bool:
        """Returns whether the model has gained a cut, and has to be solved again."""
        tracker, layout = self._tracker, self._layout
        matrix = self.build()
        start = layout.encode(self._start) if self._start and isinstance(layout, CompactLayout) else None
        self._overloaded = False
        outcome = solve_model(
            matrix,
            solver,
            Options(time_limit=tracker.remaining, threads=threads, seed=seed, start=start, settings=settings),
            on_incumbent=self._on_incumbent,
            on_progress=self._on_progress,
            should_stop=lambda: tracker.interrupted,
        )
        tracker.solver_status = outcome.native_status
        tracker.message = outcome.message or tracker.message
        tracker.solver_log = outcome.solver_log
        tracker.presolved_size = outcome.n_presolved_variables, outcome.n_presolved_constraints
        if outcome.root_bound is not None:
            tracker.root_bound = outcome.root_bound * float(tracker.scaled.cost_unit)
        tracker.nodes = (tracker.nodes or 0) + outcome.nodes
        tracker.raise_bound(_trusted(outcome.bound))
        if outcome.termination is Termination.INFEASIBLE:
            tracker.infeasible = True
        elif outcome.termination is Termination.OPTIMAL and not (tracker.proven or self._overloaded):
            self._explain_gap(outcome)
        return self._overloaded

    def _explain_gap(self, outcome: Outcome) -> None:
        """The solver is done, but its bound is not the packing's cost."""
        if outcome.objective == self._tracker.cost:
            self._tracker.message = "the costs have too many digits to prove the last of them; round them"
        else:
            self._tracker.failure = (
                f"{Refuted.OPTIMUM} `{self._spec.name}` is below the cost of its own packing; "
                "no constraint makes `y` 1 for every bin that holds something"
            )

    def _on_incumbent(self, incumbent: Incumbent) -> None:
        if self._rounding and self._rounding.record_overloads(incumbent.values):
            self._overloaded = True
        elif self._tracker.offer(forest := self._layout.decode(incumbent.values)):
            self._start = forest.without_empty_bins()

    def _on_progress(self, state: SearchState) -> bool:
        self._tracker.raise_bound(_trusted(state.bound))
        return self._overloaded


def _trusted(bound: float) -> float:
    """A solver's sums are good to about twelve digits."""
    return bound - bound // 1e12 if math.isfinite(bound) and bound > 0 else bound
