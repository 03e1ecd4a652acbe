"""`solve_model`: one call for any solver, which returns on time even when the solver does not."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ccmlbp_linopy.solvers.interface import Incumbent, Options, Outcome, SearchState, Termination
from ccmlbp_linopy.solvers.log import presolved_size
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.settings import adapter_module, leniency_of, native_settings
from ccmlbp_linopy.solvers.threads import POLL_SECONDS, SolverThread

if TYPE_CHECKING:
    import linopy

_GRACE_SECONDS = 0.3


def solve_model(
    model: linopy.Model | Matrix,
    solver: str,
    options: Options,
    *,
    on_incumbent: Callable[[Incumbent], object] | None = None,
    on_progress: Callable[[SearchState], bool | None] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Minimise, with no gap tolerance unless a setting asks for one.

    The solver calls `on_incumbent` for each better solution and `on_progress` (True stops it) at points of
    its search that do not depend on the clock. They run on its thread, one at a time; they may block, and
    what they raise is raised here. `should_stop` is polled by the clock, on the caller's thread.

    Raises `InputError` for a bad setting, `UnsupportedError` for a missing solver or licence, and
    `SolverError` for a breakdown.
    """
    adapter = load_adapter(solver)
    started = time.perf_counter()
    matrix = model if isinstance(model, Matrix) else to_matrix(model)
    if options.relax:
        matrix = replace(matrix, integral=np.zeros_like(matrix.integral))
    settings = native_settings(solver, options.settings)
    time_limit = options.time_limit - (time.perf_counter() - started)
    options = replace(options, time_limit=time_limit, settings=settings)
    monitor = Monitor(matrix, options, on_incumbent, on_progress, leniency_of(solver, settings))
    if len(matrix.cost) == 0:
        monitor.found(matrix.cost)
        outcome = monitor.close(Termination.OPTIMAL, "Empty", 0.0)
    elif (matrix.lower > matrix.upper).any():
        outcome = monitor.close(Termination.INFEASIBLE, "Inconsistent bounds")
    else:
        outcome = supervise(lambda: adapter(matrix, options, monitor), monitor, should_stop)
    if monitor.error is not None:
        raise monitor.error
    n_variables, n_constraints = presolved_size(solver, outcome.solver_log)
    return replace(outcome, n_presolved_variables=n_variables, n_presolved_constraints=n_constraints)


def load_adapter(solver: str) -> Callable[[Matrix, Options, Monitor], Outcome]:
    return adapter_module(solver).run


def supervise(work: Callable[[], Outcome], monitor: Monitor, should_stop: Callable[[], bool]) -> Outcome:
    """Solvers look at the clock only now and then. One that is late is left to wind down on its own."""
    thread = SolverThread(work)
    leave_at = math.inf
    try:
        thread.start()
        while not thread.done.wait(POLL_SECONDS) and time.perf_counter() < leave_at:
            if should_stop():
                monitor.stop()
                leave_at = min(leave_at, time.perf_counter() + _GRACE_SECONDS)
            elif monitor.remaining == 0:
                leave_at = min(leave_at, time.perf_counter() + _GRACE_SECONDS)
        if thread.done.is_set():
            return thread.result()
    finally:
        left = monitor.close(Termination.LIMIT, "Interrupted" if monitor.remaining else "Time limit overrun")
    return left
