"""CPLEX, which is an optional extra."""

import math
from functools import cache, reduce
from itertools import pairwise

import cplex
import numpy as np
from cplex.callbacks import Context
from cplex.exceptions import CplexError, CplexSolverError

from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.solvers.cplex_signals import solve
from ccmlbp_linopy.solvers.interface import Options, Outcome, SolverError, Termination
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.settings import Settings, Value

COMMUNITY_LIMIT = 1000
_COMMUNITY_ERROR = 1016
_LARGEST_SEED = 2_100_000_000
_NO_BOUND = 1e19
_STREAMS = ("log", "results", "warning", "error")

_OPTIMAL = {1, 101, 102}
_INFEASIBLE = {3, 103}
_INFEASIBLE_OR_UNBOUNDED = {4, 119}
# Of these, 108 is out of time with no solution, and not infeasible.
_LIMIT = {10, 11, 12, 13, 25, 104, 105, 106, 107, 108, 113, 114, 131, 132}
_OUT_OF_MEMORY = {111, 112}  # for the tree, whose bound holds
_BROKE_DOWN_WITH_A_SOLUTION = {109, 115, 116}  # 115 is optimal only before scaling is undone
_INFINITY = 1e75


def run(matrix: Matrix, options: Options, monitor: Monitor) -> Outcome:
    n_variables, n_constraints, _ = matrix.size
    if max(n_variables, n_constraints) > COMMUNITY_LIMIT and is_community_edition():
        raise UnsupportedError(
            f"the CPLEX Community Edition takes {COMMUNITY_LIMIT:,} variables and constraints, but this "
            f"model has {n_variables:,} and {n_constraints:,}; use `--solver highs`, or a full licence: "
            "install IBM ILOG CPLEX Optimization Studio, then `pip install docplex` and "
            "`docplex config --upgrade STUDIO_FOLDER`"
        )
    try:
        with silent() as problem:
            load(problem, matrix)
            _configure(problem, matrix, options, monitor)
            with monitor.hurried_by(problem.use_aborter(cplex.Aborter()).abort):
                _set(problem, "timelimit", min(monitor.time_limit, _INFINITY))
                solve(problem)
            return _conclude(problem, matrix, monitor)
    except CplexError as error:
        raise SolverError(f"CPLEX failed: {str(error).strip()}") from error


class _Callback:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def invoke(self, context: Context) -> None:
        info = context.info
        if (
            context.get_int_info(info.feasible)
            and context.get_incumbent_objective() < self._monitor.best_objective
        ):
            self._monitor.found(np.array(context.get_incumbent()))
        nodes = context.get_long_info(info.node_count)
        if self._monitor.progressed(_bound(context.get_double_info(info.best_bound)), nodes):
            context.abort()


def silent() -> cplex.Cplex:
    problem = cplex.Cplex()
    for stream in _STREAMS:
        getattr(problem, f"set_{stream}_stream")(None)
    return problem


@cache
def option_defaults() -> Settings:
    with silent() as problem:
        return {repr(name).removeprefix("parameters."): value for name, value in problem.parameters.get_all()}


def accepts(name: str, value: Value) -> bool:
    with silent() as problem:
        try:
            _set(problem, name, value)
        except (TypeError, OverflowError, CplexError):
            return False
    return True


def _set(problem: cplex.Cplex, name: str, value: Value) -> None:
    reduce(getattr, name.split("."), problem.parameters).set(value)


@cache
def is_community_edition() -> bool:
    """Asked with a trivial model, so that a large one is refused before it is copied."""
    with silent() as problem:
        problem.variables.add(obj=[1.0] * (COMMUNITY_LIMIT + 1))
        try:
            solve(problem)
        except CplexSolverError as error:
            return bool(error.args[2] == _COMMUNITY_ERROR)
    return False


def load(problem: cplex.Cplex, matrix: Matrix) -> None:
    problem.variables.add(
        obj=matrix.cost.tolist(),
        lb=np.maximum(matrix.lower, -cplex.infinity).tolist(),
        ub=np.minimum(matrix.upper, cplex.infinity).tolist(),
        types="".join(np.where(matrix.integral, "I", "C")) if matrix.integral.any() else "",
    )
    indices, data = matrix.rows.indices.tolist(), matrix.rows.data.tolist()
    senses, sides = matrix.one_sided("L", "G", "E")
    problem.linear_constraints.add(
        lin_expr=[
            [indices[first:end], data[first:end]] for first, end in pairwise(matrix.rows.indptr.tolist())
        ],
        senses="".join(senses),
        rhs=sides.tolist(),
    )


def _configure(problem: cplex.Cplex, matrix: Matrix, options: Options, monitor: Monitor) -> None:
    settings: dict[str, Value] = {
        "threads": int(options.threads),
        "randomseed": int(options.seed) % _LARGEST_SEED,
        "mip.tolerances.mipgap": 0.0,
        "mip.tolerances.integrality": 1e-7,
    }
    if options.node_limit is not None:
        settings["mip.limits.nodes"] = options.node_limit
    for name, value in {**settings, **options.settings}.items():
        _set(problem, name, value)
    for stream in _STREAMS:
        getattr(problem, f"set_{stream}_stream")(monitor.log)
    if matrix.integral.any():
        problem.set_callback(_Callback(monitor), Context.id.global_progress)
        start = matrix.by_column(options.start or {})
        if len(given := np.flatnonzero(~np.isnan(start))):
            effort = problem.MIP_starts.effort_level.solve_MIP
            problem.MIP_starts.add([given.tolist(), start[given].tolist()], effort)


def _conclude(problem: cplex.Cplex, matrix: Matrix, monitor: Monitor) -> Outcome:
    solution, is_mip = problem.solution, bool(matrix.integral.any())
    status = solution.get_status()
    text = f"{solution.get_status_string()} ({status})"
    nodes = solution.progress.get_num_nodes_processed() if is_mip else 0
    if status in _INFEASIBLE or (status in _INFEASIBLE_OR_UNBOUNDED and matrix.is_bounded_below):
        return monitor.close(Termination.INFEASIBLE, text, nodes=nodes)
    if status in _BROKE_DOWN_WITH_A_SOLUTION:
        monitor.found(np.array(solution.get_values()), is_doubtful=True)
        return monitor.close(Termination.LIMIT, text, nodes=nodes, message=f"CPLEX gave no proof: {text}")
    if status not in _OPTIMAL | _LIMIT | _OUT_OF_MEMORY:
        raise SolverError(f"CPLEX gave no usable answer; its status is {text!r}")
    if status in _OPTIMAL or (is_mip and solution.is_primal_feasible()):
        monitor.found(np.array(solution.get_values()))
    if status in _OPTIMAL and not (is_mip and monitor.leniency.gaps):
        # Its best bound can stay lower, when it knows that costs are whole.
        bound = solution.get_objective_value()
    else:
        bound = _bound(solution.MIP.get_best_objective()) if is_mip else -math.inf
    message = f"CPLEX ran out of memory for its tree: {text}" if status in _OUT_OF_MEMORY else None
    termination = Termination.OPTIMAL if status in _OPTIMAL else Termination.LIMIT
    return monitor.close(termination, text, bound, nodes, message)


def _bound(value: float) -> float:
    return value if abs(value) < _NO_BOUND else -math.inf
