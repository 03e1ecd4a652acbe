"""Gurobi, which is an optional extra."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

import gurobipy
import numpy as np
from gurobipy import GRB

from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.solvers.interface import Options, Outcome, SolverError, Termination
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.settings import Settings, Value

_LARGEST_SEED = 2_000_000_000
_STATUS_NAMES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}
_LIMITS = {
    *(GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.ITERATION_LIMIT, GRB.SOLUTION_LIMIT, GRB.WORK_LIMIT),
    *(GRB.MEM_LIMIT, GRB.USER_OBJ_LIMIT, GRB.CUTOFF, GRB.INTERRUPTED),
}
_LICENCE_ADVICE = "use `--solver highs`, or name a full licence's file in GRB_LICENSE_FILE"


def run(matrix: Matrix, options: Options, monitor: Monitor) -> Outcome:
    try:
        with _silent() as model:
            variables = _load(model, matrix)
            _configure(model, variables, matrix, options)
            with monitor.hurried_by(model.terminate):
                model.setParam("TimeLimit", monitor.time_limit)
                model.optimize(partial(_on_event, variables, monitor))
            if model.Status == GRB.INTERRUPTED and not monitor.stopping:
                signal.raise_signal(signal.SIGINT)  # Gurobi 13 keeps a Ctrl-C to itself
            return _conclude(model, variables, matrix, monitor)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            n_variables, n_constraints, _ = matrix.size
            raise UnsupportedError(
                f"this model, with {n_variables:,} variables and {n_constraints:,} constraints, is too large "
                f"for Gurobi's size-limited licence; {_LICENCE_ADVICE}"
            ) from error
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from error
        raise SolverError(f"Gurobi failed: {error}") from error


@cache
def option_defaults() -> Settings:
    with _silent() as model:
        described = (model.getParamInfo(name) for name in dir(GRB.Param) if not name.startswith("_"))
        return {name: kind(default) for name, kind, *_, default in filter(None, described)}


def accepts(name: str, value: Value) -> bool:
    """Gurobi itself would move a value into its range."""
    with _silent() as model:
        _, kind, _, least, most, _ = model.getParamInfo(name)
    return kind is str or least <= value <= most


@contextmanager
def _silent() -> Iterator[gurobipy.Model]:
    with gurobipy.Env(empty=True) as environment:
        environment.setParam("OutputFlag", 0)
        try:
            environment.start()
        except gurobipy.GurobiError as error:
            raise UnsupportedError(f"Gurobi has no usable licence ({error}); {_LICENCE_ADVICE}") from error
        with gurobipy.Model(env=environment) as model:
            yield model


def _load(model: gurobipy.Model, matrix: Matrix) -> gurobipy.MVar:
    kinds = np.where(matrix.integral, GRB.INTEGER, GRB.CONTINUOUS)
    variables = model.addMVar(len(matrix.cost), matrix.lower, matrix.upper, matrix.cost, kinds)
    senses, sides = matrix.one_sided(GRB.LESS_EQUAL, GRB.GREATER_EQUAL, GRB.EQUAL)
    model.addMConstr(matrix.rows, variables, senses, sides)
    return variables


def _configure(model: gurobipy.Model, variables: gurobipy.MVar, matrix: Matrix, options: Options) -> None:
    settings: dict[str, Value] = {
        "LogToConsole": 0,
        "OutputFlag": 1,
        "Threads": int(options.threads),
        "Seed": int(options.seed) % _LARGEST_SEED,
        "MIPGap": 0.0,
        "IntFeasTol": 1e-7,
    }
    if options.node_limit is not None:
        settings["NodeLimit"] = options.node_limit
    for name, value in {**settings, **options.settings}.items():
        model.setParam(name, value)
    if options.start is not None and matrix.integral.any():
        variables.setAttr("Start", np.nan_to_num(matrix.by_column(options.start), nan=GRB.UNDEFINED))


def _on_event(variables: gurobipy.MVar, monitor: Monitor, model: gurobipy.Model, where: int) -> None:
    events, read = GRB.Callback, model.cbGet
    if where == events.MESSAGE:
        monitor.log.write(read(events.MSG_STRING))
    elif where == events.MIPSOL:
        monitor.found(model.cbGetSolution(variables))
    elif where == events.MIP:
        monitor.progressed(_bound(read(events.MIP_OBJBND)), int(read(events.MIP_NODCNT)))
    if monitor.stopping:
        model.terminate()


def _conclude(model: gurobipy.Model, variables: gurobipy.MVar, matrix: Matrix, monitor: Monitor) -> Outcome:
    status, is_mip = model.Status, bool(matrix.integral.any())
    text = f"{_STATUS_NAMES.get(status, 'UNKNOWN')} ({status})"
    nodes = int(model.NodeCount) if is_mip else 0
    if status == GRB.INFEASIBLE or (status == GRB.INF_OR_UNBD and matrix.is_bounded_below):
        return monitor.close(Termination.INFEASIBLE, text, nodes=nodes)
    if status != GRB.OPTIMAL and status not in _LIMITS:
        raise SolverError(f"Gurobi gave no usable answer; its status is {text!r}")
    if model.SolCount and (is_mip or status == GRB.OPTIMAL):
        monitor.found(np.array(variables.X))
    if is_mip:
        bound = _bound(getattr(model, "ObjBound", -math.inf))
    else:
        bound = model.ObjVal if status == GRB.OPTIMAL else -math.inf
    return monitor.close(
        Termination.OPTIMAL if status == GRB.OPTIMAL else Termination.LIMIT, text, bound, nodes
    )


def _bound(value: float) -> float:
    return value if abs(value) < GRB.INFINITY else -math.inf
