"""The link between a solver, which runs on a thread of its own, and the caller who waits for it."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ccmlbp_linopy.solvers.interface import Floats, Incumbent, Options, Outcome, SearchState, Termination
from ccmlbp_linopy.solvers.log import Log
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.settings import STRICT, Leniency


class Monitor:
    """Keeps the best that the solver has reported, so that the caller can leave at any moment.

    Every claim of a solver passes through here, and is held back if its settings make it unsafe.
    """

    def __init__(
        self,
        matrix: Matrix,
        options: Options,
        on_incumbent: Callable[[Incumbent], object] | None,
        on_progress: Callable[[SearchState], bool | None] | None,
        leniency: Leniency = STRICT,
    ) -> None:
        self.stopping = False
        self.error: BaseException | None = None
        self.best_objective = math.inf
        self.log = Log()
        self.leniency = leniency
        self._matrix = matrix
        self._has_settings = bool(options.settings)
        self._deadline = time.perf_counter() + options.time_limit
        self._on_incumbent = on_incumbent
        self._on_progress = on_progress
        self._best: Incumbent | None = None
        self._state = SearchState()
        self._root_bound = -math.inf
        self._closed = False
        self._lock = threading.Lock()
        self._hurry: Callable[[], object] | None = None
        self._hurry_lock = threading.Lock()

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    @property
    def time_limit(self) -> float:
        """For a solver that is about to start."""
        return 0.0 if self.stopping else self.remaining

    @contextmanager
    def hurried_by(self, hurry: Callable[[], object]) -> Iterator[None]:
        """`hurry` stops the solver between its callbacks. It is never called once the block is left."""
        self._hurry = hurry
        try:
            yield
        finally:
            with self._hurry_lock:
                self._hurry = None

    def stop(self) -> None:
        self.stopping = True
        with self._hurry_lock:
            if self._hurry is not None:
                self._hurry()

    def found(self, solution: Floats, *, is_doubtful: bool = False) -> None:
        solution = np.where(self._matrix.integral, np.rint(solution), solution)
        if (is_doubtful or self.leniency.unsound) and not self._matrix.admits(solution):
            return
        objective = float(self._matrix.cost @ solution)
        with self._lock:
            if objective < self.best_objective and not self._closed:
                self.best_objective = objective
                self._best = Incumbent(objective, self._matrix.by_name(solution))
                self._call(self._on_incumbent, self._best)

    def progressed(self, bound: float, nodes: int) -> bool:
        """Returns whether the solver should stop. `nodes` is 0 until the root node is done."""
        with self._lock:
            if not self._closed:
                self._state = SearchState(self._valid(bound), max(0, nodes))
                if nodes <= 0:
                    self._root_bound = self._state.bound
                if not self.stopping and self._call(self._on_progress, self._state):
                    self.stopping = True
        return self.stopping

    def close(
        self,
        termination: Termination,
        status: str,
        bound: float = -math.inf,
        nodes: int = 0,
        message: str | None = None,
    ) -> Outcome:
        """Waits for a callback in progress; none starts after this."""
        with self._lock:
            was_cut_short = self.stopping or self.remaining == 0
            self._closed = True
        self.stop()
        termination, bound = self._upheld(termination, bound)
        nodes = max(nodes, self._state.nodes)
        if self.leniency.unsound:
            names = ", ".join(f"`{name}`" for name in self.leniency.unsound)
            message = f"the solver's bounds are no proof with this value of {names}, so none is reported"
        elif termination is Termination.LIMIT and self._has_settings and not was_cut_short:
            message = message or f"the solver stopped early under its options, with the status {status!r}"
        objective, values = (self._best.objective, self._best.values) if self._best else (None, None)
        return Outcome(
            termination,
            status,
            bound,
            nodes,
            objective,
            values,
            message=message,
            solver_log=self.log.text,
            root_bound=self._finished_root_bound(termination, bound, nodes),
        )

    def _upheld(self, termination: Termination, bound: float) -> tuple[Termination, float]:
        """What may be claimed, of what the solver claims."""
        if termination is Termination.INFEASIBLE:
            if self._best is None and not self.leniency.unsound:
                return termination, math.inf
            return Termination.LIMIT, self._valid(-math.inf)
        bound = self._valid(bound)
        has_gap = bool(self.leniency.gaps) and bound < self.best_objective
        if self._best is None or self.leniency.unsound or has_gap:
            return Termination.LIMIT, bound
        return termination, bound

    def _finished_root_bound(self, termination: Termination, bound: float, nodes: int) -> float | None:
        """None if the solve was stopped within the root node, whose cuts were then not all made."""
        if nodes > 1:
            root_bound = min(self._root_bound, bound)
        else:
            root_bound = bound if termination is Termination.OPTIMAL else math.nan
        return root_bound if math.isfinite(root_bound) else None

    def _valid(self, bound: float) -> float:
        """A solver's bound is that of its open nodes, which can lie above the incumbent."""
        if self.leniency.unsound:
            return -math.inf
        return min(self.best_objective, max(self._state.bound, bound))

    def _call(self, callback: Callable[[Any], Any] | None, argument: object) -> Any:
        # An exception must not unwind through the solver's own frames.
        try:
            return callback(argument) if callback and self.error is None else None
        except BaseException as error:
            self.error, self.stopping = error, True
            return None
