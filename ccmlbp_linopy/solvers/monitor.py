"""The link between a solver, which runs on a thread of its own, and the caller who waits for it."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ccmlbp_linopy.solvers.interface import Floats, Incumbent, Options, Outcome, SearchState, Termination
from ccmlbp_linopy.solvers.matrix import Matrix


class Monitor:
    """Keeps the best that the solver has reported, so that the caller can leave at any moment."""

    def __init__(
        self,
        matrix: Matrix,
        options: Options,
        on_incumbent: Callable[[Incumbent], object] | None,
        on_progress: Callable[[SearchState], bool | None] | None,
    ) -> None:
        self.stopping = False
        self.error: BaseException | None = None
        self.best_objective = math.inf
        self.hurry: Callable[[], object] = lambda: None  # an adapter's way to stop between its callbacks
        self._matrix = matrix
        self._deadline = time.perf_counter() + options.time_limit
        self._on_incumbent = on_incumbent
        self._on_progress = on_progress
        self._best: Incumbent | None = None
        self._state = SearchState()
        self._closed = False
        self._lock = threading.Lock()

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    def found(self, solution: Floats) -> None:
        solution = np.where(self._matrix.integral, np.rint(solution), solution)
        objective = float(self._matrix.cost @ solution)
        with self._lock:
            if objective < self.best_objective and not self._closed:
                self.best_objective = objective
                self._best = Incumbent(objective, self._matrix.by_name(solution))
                self._call(self._on_incumbent, self._best)

    def progressed(self, bound: float, nodes: int, iterations: int) -> bool:
        """Returns whether the solver should stop."""
        with self._lock:
            if not self._closed:
                self._state = SearchState(self._valid(bound), max(0, nodes), max(0, iterations))
                if not self.stopping and self._call(self._on_progress, self._state):
                    self.stopping = True
        return self.stopping

    def close(
        self, termination: Termination, status: str, bound: float = -math.inf, nodes: int = 0
    ) -> Outcome:
        """Waits for a callback in progress; none starts after this."""
        with self._lock:
            self._closed = self.stopping = True
        self.hurry()
        best = self._best
        if termination is not Termination.LIMIT and best is None:
            termination, bound = Termination.INFEASIBLE, math.inf
        elif termination is Termination.INFEASIBLE and best is not None:
            termination, bound = Termination.LIMIT, -math.inf  # its own solution refutes the claim
        objective, values = (best.objective, best.values) if best else (None, None)
        return Outcome(
            termination, status, self._valid(bound), max(nodes, self._state.nodes), objective, values
        )

    def _valid(self, bound: float) -> float:
        """A solver's bound is that of its open nodes, which can lie above the incumbent."""
        return min(self.best_objective, max(self._state.bound, bound))

    def _call(self, callback: Callable[[Any], Any] | None, argument: object) -> Any:
        # An exception must not unwind through the solver's own frames.
        try:
            return callback(argument) if callback and self.error is None else None
        except BaseException as error:
            self.error, self.stopping = error, True
            return None
