"""HiGHS, handed the matrix in memory."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus
from highspy.highs import HighsCallbackEvent

from ccmlbp_linopy.solvers.interface import Floats, Options, Outcome, SolverError, Termination
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.settings import Settings, Value

_NODES_TO_COMPLETE_A_START = 200

_TERMINATIONS = {
    HighsModelStatus.kOptimal: Termination.OPTIMAL,
    HighsModelStatus.kInfeasible: Termination.INFEASIBLE,
    HighsModelStatus.kTimeLimit: Termination.LIMIT,
    HighsModelStatus.kIterationLimit: Termination.LIMIT,
    HighsModelStatus.kSolutionLimit: Termination.LIMIT,
    HighsModelStatus.kInterrupt: Termination.LIMIT,
    HighsModelStatus.kObjectiveBound: Termination.LIMIT,
    HighsModelStatus.kObjectiveTarget: Termination.LIMIT,
}


def run(matrix: Matrix, options: Options, monitor: Monitor) -> Outcome:
    with own_scheduler():
        return _run(matrix, options, monitor)


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Wrap every use of HiGHS in this, on the thread that runs it.

    A thread's pool of workers keeps the size that it was first given, and a run that asks for another size
    fails. So we neither take over the caller's pool nor leave ours behind.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


@cache
def option_defaults() -> Settings:
    highs = _silent()
    # Neither list is whole: the file lacks the advanced options, and the class lacks the newest.
    with TemporaryDirectory() as folder:
        highs.writeOptions(str(path := Path(folder, "options.txt")))
        names = [line.partition(" =")[0] for line in path.read_text().splitlines() if line[:1].isalpha()]
    answers = {name: highs.getOptionValue(name) for name in (*names, *dir(highs.getOptions()))}
    return {name: value for name, (status, value) in answers.items() if status == HighsStatus.kOk}


def accepts(name: str, value: Value) -> bool:
    return _silent().setOptionValue(name, value) == HighsStatus.kOk


def _silent() -> highspy.Highs:
    highs = highspy.Highs()
    _set(highs, "output_flag", False)
    return highs


def load(matrix: Matrix) -> highspy.Highs:
    highs = _silent()
    status = highs.passModel(
        *matrix.size,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        matrix.rows.indptr.astype(np.int32, copy=False),
        matrix.rows.indices.astype(np.int32, copy=False),
        matrix.rows.data,
        matrix.integral.astype(np.int32),
    )
    if status == HighsStatus.kError:
        raise SolverError("HiGHS refuses the model; its coefficients must be below 1e15")
    return highs


def _run(matrix: Matrix, options: Options, monitor: Monitor) -> Outcome:
    is_mip = bool(matrix.integral.any())
    highs = _configured(matrix, options)
    _set(highs, "log_to_console", False)
    _set(highs, "output_flag", True)
    highs.cbLogging.subscribe(lambda event: monitor.log.write(event.message))
    start = _completed_start(matrix, options, monitor) if is_mip and options.start is not None else None
    if start is not None:
        monitor.found(start)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def on_progress(event: HighsCallbackEvent) -> None:
        out = event.data_out
        bound = min(out.mip_dual_bound, out.mip_primal_bound)
        event.interrupt(monitor.progressed(bound, out.mip_node_count))

    if is_mip:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: monitor.found(np.array(event.data_out.mip_solution))
        )
        highs.cbMipInterrupt.subscribe(on_progress)
    solution = _solve(highs, monitor)
    if solution is not None and (is_mip or highs.getModelStatus() == HighsModelStatus.kOptimal):
        monitor.found(solution)

    status, info = highs.getModelStatus(), highs.getInfo()
    text = highs.modelStatusToString(status)
    if status == HighsModelStatus.kUnboundedOrInfeasible and matrix.is_bounded_below:
        status = HighsModelStatus.kInfeasible
    if status == HighsModelStatus.kMemoryLimit:
        raise MemoryError
    if status not in _TERMINATIONS or (status == HighsModelStatus.kOptimal and solution is None):
        raise SolverError(f"HiGHS gave no usable answer; its status is {text!r}")
    if is_mip:
        bound = info.mip_dual_bound if info.valid and info.mip_node_count >= 0 else -math.inf
    else:
        bound = info.objective_function_value if status == HighsModelStatus.kOptimal else -math.inf
    return monitor.close(_TERMINATIONS[status], text, bound, max(0, info.mip_node_count))


def _completed_start(matrix: Matrix, options: Options, monitor: Monitor) -> Floats | None:
    """HiGHS would do this itself, but report the bounds of the restricted model as if they were global."""
    start = matrix.by_column(options.start or {})
    restricted = replace(matrix, lower=np.fmax(matrix.lower, start), upper=np.fmin(matrix.upper, start))
    if (restricted.lower > restricted.upper).any():
        return None
    highs = _configured(restricted, replace(options, node_limit=_NODES_TO_COMPLETE_A_START))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(monitor.stopping))
    return _solve(highs, monitor)


def _configured(matrix: Matrix, options: Options) -> highspy.Highs:
    highs = load(matrix)
    settings = {"threads": int(options.threads), "random_seed": int(options.seed), "mip_rel_gap": 0.0}
    if options.node_limit is not None:
        settings["mip_max_nodes"] = options.node_limit
    for name, value in {**settings, **options.settings}.items():
        _set(highs, name, value)
    return highs


def _solve(highs: highspy.Highs, monitor: Monitor) -> Floats | None:
    # Presolve makes no callbacks, but it does read the time limit again.
    with monitor.hurried_by(lambda: highs.setOptionValue("time_limit", 0.0)):
        _set(highs, "time_limit", monitor.time_limit)
        highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)


def _set(highs: highspy.Highs, name: str, value: Value) -> None:
    # HiGHS itself raises nothing for a misspelt option.
    if highs.setOptionValue(name, value) != HighsStatus.kOk:
        raise ValueError(f"HiGHS has no option {name!r} that takes {value!r}")
