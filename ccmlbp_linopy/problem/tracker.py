"""The state of one solve: its clock, and the best packing and bound so far."""

import math
import threading
import time
from collections.abc import Callable

from ccmlbp_linopy.problem.amounts import Amount, from_fraction
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.result import Progress
from ccmlbp_linopy.problem.scaled import Scaled


class Tracker:
    """Methods report to it as they go, from any thread, so that a solve can end at any moment.

    Costs and bounds are whole numbers of `scaled.cost_unit`.
    """

    def __init__(
        self,
        scaled: Scaled,
        time_limit: float,
        on_progress: Callable[[Progress], None] | None = None,
        started: float | None = None,
    ) -> None:
        self.scaled = scaled
        self.time_limit = time_limit
        self.best: Forest | None = None
        self.cost: int | None = None
        self.bound: int | None = None
        self.infeasible = False
        self.interrupted = False
        self.failure: str | None = None  # set it to end the solve with the status `error`
        self.trace: list[Progress] = []

        # For the record; the method fills in those that it knows.
        self.message: str | None = None
        self.solver_status: str | None = None
        self.nodes: int | None = None
        self.build_seconds = 0.0
        self.model_size: tuple[int, int, int] | None = None  # variables, constraints, non-zeros
        self.presolved_size: tuple[int | None, int | None] = (None, None)  # variables, constraints
        self.root_bound: float | None = None  # in the user's units
        self.solver_log: str | None = None

        self._started = time.perf_counter() if started is None else started
        self._on_progress = on_progress
        self._lock = threading.RLock()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def proven(self) -> bool:
        return self.infeasible or (
            self.cost is not None and self.bound is not None and self.bound >= self.cost
        )

    @property
    def finished(self) -> bool:
        return self.proven or self.interrupted or self.remaining == 0

    def offer(self, forest: Forest) -> bool:
        """Keep a packing if it is the cheapest so far."""
        forest = forest.without_empty_bins()
        cost = forest.cost(self.scaled)
        with self._lock:
            if self.cost is not None and cost >= self.cost:
                return False
            self.best, self.cost = forest, cost
            self._record()
        return True

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound if it is the highest so far. An `int` is taken as exact."""
        if not math.isfinite(bound):
            return
        whole = max(0, bound if isinstance(bound, int) else round_bound_up(bound))
        with self._lock:
            if self.bound is None or whole > self.bound:
                self.bound = whole
                self._record()

    def in_user_units(self, cost: int | None) -> Amount | None:
        return None if cost is None else from_fraction(cost * self.scaled.cost_unit)

    def _record(self) -> None:
        progress = Progress(self.elapsed, self.in_user_units(self.cost), self.in_user_units(self.bound))
        self.trace.append(progress)
        if self._on_progress is not None:
            self._on_progress(progress)


def round_bound_up(bound: float) -> int:
    """Costs are whole, so a solver's bound may be rounded up, once its rounding noise is taken off."""
    return math.ceil(bound - min(0.5, 1e-4 + 1e-7 * abs(bound)))
