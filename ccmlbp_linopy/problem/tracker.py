"""The state of one solve: its clock, and the best packing and bound so far."""

import math
import numbers
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount, from_fraction
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES
from ccmlbp_linopy.problem.result import Progress
from ccmlbp_linopy.problem.scaled import Scaled

_ABSOLUTE_NOISE = 1e-4
_RELATIVE_NOISE = 1e-7
_EXACT_UP_TO = 1e10  # past this, a double's last digits reach the solvers' tolerances


class Tracker:
    """Methods report to it as they go, from any thread, so that a solve can end at any moment.

    Costs and bounds are whole numbers of `cost_unit`, which is that of `scaled` unless a spec adds costs.
    """

    def __init__(
        self,
        scaled: Scaled,
        time_limit: float,
        on_progress: Callable[[Progress], None] | None = None,
        started: float | None = None,
    ) -> None:
        self.scaled = scaled
        self.cost_unit = scaled.cost_unit
        self.time_limit = time_limit
        self.patience = math.inf  # the solve also ends after so many seconds if it has no packing by then
        self.best: Forest | None = None
        self.cost: int | None = None
        self.bound: int | None = None
        self.infeasible = False
        self.failure: str | None = None  # set it to end the solve with the status `error`
        self.is_first_aim_open = False  # with `pack_what_fits`: a packing might leave less behind
        self.trace: list[Progress] = []

        # For the record; the method fills in those that it knows.
        self.message: str | None = None
        self.solver_status: str | None = None
        self.nodes: int | None = None
        self.build_seconds = self.compile_seconds = 0.0
        self.paused_seconds = self.paused_cpu_seconds = 0.0
        self.model_size: tuple[int, int, int] | None = None  # variables, constraints, non-zeros
        self.presolved_size: tuple[int | None, int | None] = (None, None)  # variables, constraints
        self.root_bound: float | None = None  # in the user's units
        self.solver_log: str | None = None

        self._started = time.perf_counter() if started is None else started
        self._on_progress = on_progress
        self._lock = threading.RLock()
        self._interrupted = False
        self._paused_at: float | None = None
        self._main = self

    def for_side_solve(
        self, scaled: Scaled, time_limit: float, on_progress: Callable[[Progress], None] | None = None
    ) -> "Tracker":
        """A tracker for a related problem. It shares only Ctrl-C, pauses and the deadline with this one."""
        started = time.perf_counter() - self._main.paused_seconds
        side = Tracker(scaled, min(time_limit, self.remaining), on_progress, started)
        side._main = self._main
        return side

    def take_record(self, side: "Tracker") -> None:
        """Take over what a side solve has noted, where that one stands for this solve."""
        self.failure = self.failure or side.failure
        self.message, self.solver_status = side.message, side.solver_status
        self.model_size, self.presolved_size = side.model_size, side.presolved_size
        self.build_seconds += side.build_seconds
        self.compile_seconds += side.compile_seconds
        if side.nodes is not None:
            self.nodes = (self.nodes or 0) + side.nodes
        if side.solver_log is not None:
            self.solver_log = (self.solver_log or "") + side.solver_log

    @property
    def interrupted(self) -> bool:
        return self._main._interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._main._interrupted = value

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, for loading a library in mid-solve."""
        main = self._main
        with main._lock:
            if is_outermost := main._paused_at is None:
                main._paused_at = time.perf_counter()
        started, cpu_started = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            if is_outermost:
                with main._lock:
                    main.paused_seconds += time.perf_counter() - started
                    main.paused_cpu_seconds += time.process_time() - cpu_started
                    main._paused_at = None

    @property
    def elapsed(self) -> float:
        main = self._main
        with main._lock:
            return (main._paused_at or time.perf_counter()) - main.paused_seconds - self._started

    @property
    def remaining(self) -> float:
        own = max(0.0, self.time_limit - self.elapsed)
        return own if self._main is self else min(own, self._main.remaining)

    @property
    def proven(self) -> bool:
        return self.infeasible or (
            self.cost is not None and self.bound is not None and self.bound >= self.cost
        )

    @property
    def finished(self) -> bool:
        return self.proven or self.interrupted or self.remaining == 0 or self.has_given_up

    @property
    def has_given_up(self) -> bool:
        return self.best is None and self.elapsed > self.patience

    def offer(self, forest: Forest) -> bool:
        """Keep a packing, less its empty bins, if it is the cheapest so far."""
        forest = forest.without_empty_bins()
        return self.offer_as_it_is(forest, forest.cost(self.scaled))

    def offer_as_it_is(self, forest: Forest, cost: int) -> bool:
        """For a spec, whose own rules may need empty bins and whose own terms add to the cost."""
        with self._lock:
            if self.cost is not None and cost >= self.cost:
                return False
            self.best, self.cost = forest, cost
            self._record()
        return True

    def put(self, forest: Forest, cost: int, bound: int | None) -> None:
        """Set the packing and the bound outright, for a solve whose first aim is not the cost."""
        with self._lock:
            is_news = (cost, bound) != (self.cost, self.bound)
            self.best, self.cost, self.bound = forest, cost, bound
            if is_news:
                self._record()

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound if it is the highest so far. A whole type is taken as exact."""
        if not math.isfinite(bound):
            return
        whole = max(0, int(bound) if isinstance(bound, numbers.Integral) else round_bound_up(bound))
        with self._lock:
            if self.bound is None or whole > self.bound:
                self.bound = whole
                self._record()

    def refine_unit(self, amount: Fraction) -> None:
        """Count in a unit that also divides this amount."""
        with self._lock:
            factor = (amount / self.cost_unit).denominator
            self.cost_unit /= factor
            self.cost, self.bound = (
                None if value is None else value * factor for value in (self.cost, self.bound)
            )

    def in_user_units(self, cost: int | None) -> Amount | None:
        """Only a spec's own cost terms, such as thirds, can have more places than an amount."""
        return None if cost is None else from_fraction(round(cost * self.cost_unit, MAX_DECIMAL_PLACES))

    def _record(self) -> None:
        progress = Progress(self.elapsed, self.in_user_units(self.cost), self.in_user_units(self.bound))
        self.trace.append(progress)
        if self._on_progress is not None:
            self._on_progress(progress)


def round_bound_up(bound: float, largest_cost: float = 0.0) -> int:
    """Costs are whole, so a solver's bound may be rounded up, once its rounding noise is taken off.

    The noise follows the largest number in the objective, even if no good solution pays that.
    """
    magnitude = max(abs(bound), largest_cost)
    noise = min(0.5, _ABSOLUTE_NOISE + _RELATIVE_NOISE * magnitude)
    return math.ceil(Fraction(bound) - Fraction(noise)) - int(magnitude / _EXACT_UP_TO)
