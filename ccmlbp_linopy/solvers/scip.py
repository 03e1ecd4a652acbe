"""SCIP, which is an optional extra. It searches on one thread, however many it is allowed."""

import math
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Expr, ExprCons, Model, Variable
from pyscipopt.scip import Event, Term

from ccmlbp_linopy.solvers.interface import Floats, Options, Outcome, SolverError, Termination
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.settings import Settings, Value

_INFINITY = 1e20
_LARGEST_SEED = 2**30  # SCIP adds to the seed for its subproblems, and fails if that overflows
_RANGE = re.compile(r"range: (?:\[(?P<least>\S+),(?P<most>\S+)\]|\{(?P<letters>\w+)\}).*\n(?P<name>\S+) = ")
_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.LPSOLVED | SCIP_EVENTTYPE.NODESOLVED
_FAILURES = {"unbounded", "inforunbd"}  # every other status but a proof is a limit of some kind


def run(matrix: Matrix, options: Options, monitor: Monitor) -> Outcome:
    model = _silent()
    try:
        with _logging(model, monitor) as read_log:
            variables = _load(model, matrix, monitor)
            if monitor.time_limit == 0:
                return monitor.close(Termination.LIMIT, "timelimit")
            _configure(model, variables, matrix, options)
            if matrix.integral.any():
                model.includeEventhdlr(_Events(variables, monitor, read_log), "ccmlbp", "reports progress")
            with monitor.hurried_by(lambda: model.setParam("limits/time", 0.0)):
                model.setParam("limits/time", min(monitor.time_limit, _INFINITY))
                model.optimizeNogil()
        return _conclude(model, variables, matrix, monitor)
    except Exception as error:
        if not str(error).startswith("SCIP:") or isinstance(error, MemoryError):  # it has no class of errors
            raise
        raise SolverError(f"SCIP failed:{str(error).removeprefix('SCIP:')}") from error
    finally:
        model.free()  # the handler and the model refer to each other, so it would linger


@cache
def option_defaults() -> Settings:
    return _silent().getParams()


def accepts(name: str, value: Value) -> bool:
    """Goes by the stated range, because SCIP would print its refusal."""
    if (allowed := _ranges().get(name)) is None:
        return True
    if allowed["letters"]:
        return value in list(allowed["letters"])
    return float(allowed["least"]) <= float(value) <= float(allowed["most"])


@cache
def _ranges() -> dict[str, re.Match[str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "all.set")
        _silent().writeParams(str(path), onlychanged=False, verbose=False)
        return {match["name"]: match for match in _RANGE.finditer(path.read_text())}


class _Events(Eventhdlr):
    def __init__(self, variables: list[Variable], monitor: Monitor, read_log: Callable[[], None]) -> None:
        self._variables, self._monitor, self._read_log = variables, monitor, read_log
        self._has_branched = False

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexec(self, event: Event) -> None:
        model = self.model
        self._read_log()
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self._monitor.found(_best_values(model, self._variables))
        elif model.getStage() == SCIP_STAGE.SOLVING:
            self._has_branched |= model.getMaxDepth() > 0
            nodes = model.getNTotalNodes() if self._has_branched else 0
            if self._monitor.progressed(_bound(model), nodes):
                model.interruptSolve()


def _silent() -> Model:
    model = Model()
    model.hideOutput()
    return model


@contextmanager
def _logging(model: Model, monitor: Monitor) -> Iterator[Callable[[], None]]:
    """SCIP logs only to a file. Yields the function that passes on what is new in it."""
    descriptor, path = tempfile.mkstemp(prefix="ccmlbp-scip-", suffix=".log")
    with os.fdopen(descriptor, encoding="utf-8", errors="replace") as file:
        model.setLogfile(path)
        with suppress(OSError):  # where an open file can be removed, not even a kill leaves it behind
            Path(path).unlink()
        try:
            yield lambda: monitor.log.write(file.read())
        finally:
            model.setLogfile(None)
            monitor.log.write(file.read())
    Path(path).unlink(missing_ok=True)


def _load(model: Model, matrix: Matrix, monitor: Monitor) -> list[Variable]:
    """SCIP takes a model piece by piece, which is slow, so this gives up when the time is over."""
    variables = []
    lower, upper = (np.clip(side, -_INFINITY, _INFINITY).tolist() for side in (matrix.lower, matrix.upper))
    for cost, least, most, is_whole in zip(matrix.cost.tolist(), lower, upper, matrix.integral, strict=True):
        if monitor.time_limit == 0:
            return []
        kind = "C" if not is_whole else "B" if (least, most) == (0, 1) else "I"
        variables.append(model.addVar(vtype=kind, lb=least, ub=most, obj=cost))
    terms = [Term(variable) for variable in variables]
    indices, data = matrix.rows.indices.tolist(), matrix.rows.data.tolist()
    lower, upper = (
        np.clip(side, -_INFINITY, _INFINITY).tolist() for side in (matrix.row_lower, matrix.row_upper)
    )
    for (first, end), least, most in zip(pairwise(matrix.rows.indptr.tolist()), lower, upper, strict=True):
        if monitor.time_limit == 0:
            return []
        row = Expr({terms[indices[entry]]: data[entry] for entry in range(first, end)})
        model.addCons(ExprCons(row, lhs=least, rhs=most))
    return variables


def _configure(model: Model, variables: list[Variable], matrix: Matrix, options: Options) -> None:
    settings: dict[str, Value] = {
        "misc/catchctrlc": False,
        "randomization/randomseedshift": int(options.seed) % _LARGEST_SEED,
    }
    if options.node_limit is not None:
        settings["limits/totalnodes"] = options.node_limit
    if options.start is not None:
        settings["heuristics/completesol/maxunknownrate"] = 1.0  # or a start that says little is ignored
    model.setParams({**settings, **options.settings})
    start = matrix.by_column(options.start or {})
    if matrix.integral.any() and len(given := np.flatnonzero(~np.isnan(start))):
        solution = model.createPartialSol()
        for column in given:
            model.setSolVal(solution, variables[column], start[column])
        model.addSol(solution)


def _conclude(model: Model, variables: list[Variable], matrix: Matrix, monitor: Monitor) -> Outcome:
    status, is_mip = model.getStatus(), bool(matrix.integral.any())
    nodes = model.getNTotalNodes() if is_mip else 0
    if status == "infeasible" or (status == "inforunbd" and matrix.is_bounded_below):
        return monitor.close(Termination.INFEASIBLE, status, nodes=nodes)
    if status in _FAILURES:
        raise SolverError(f"SCIP gave no usable answer; its status is {status!r}")
    if model.getNSols() and (is_mip or status == "optimal"):
        monitor.found(_best_values(model, variables))
    termination = Termination.OPTIMAL if status == "optimal" else Termination.LIMIT
    return monitor.close(termination, status, _bound(model), nodes)


def _best_values(model: Model, variables: list[Variable]) -> Floats:
    solution = model.getBestSol()
    return np.array([model.getSolVal(solution, variable) for variable in variables])


def _bound(model: Model) -> float:
    bound = model.getDualbound()
    return bound if abs(bound) < _INFINITY else -math.inf
