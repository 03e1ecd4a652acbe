"""CPLEX's simplex method, kept warm between solves."""

import numpy as np
from cplex.exceptions import CplexError
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.cplex import COMMUNITY_LIMIT, is_community_edition, load, silent
from ccmlbp_linopy.solvers.cplex_signals import solve
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns, Ending
from ccmlbp_linopy.solvers.matrix import Matrix

_ENDINGS = {1: Ending.OPTIMAL, 3: Ending.INFEASIBLE, 10: Ending.PAUSED, 12: Ending.PAUSED}
_INFINITY = 1e20
_DUAL_TOLERANCE = 1e-7  # that of HiGHS
_Basis = tuple[NDArray[np.int8], NDArray[np.int8]]


def size_limit() -> int | None:
    return COMMUNITY_LIMIT if is_community_edition() else None


class WarmSimplex:
    def __init__(self, matrix: Matrix) -> None:
        self._problem = silent()
        load(self._problem, matrix)
        parameters = self._problem.parameters
        parameters.threads.set(1)
        parameters.simplex.tolerances.optimality.set(_DUAL_TOLERANCE)
        parameters.preprocessing.presolve.set(0)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        self._problem.variables.set_lower_bounds(zip(columns.tolist(), lower.tolist(), strict=True))
        upper = np.minimum(upper, _INFINITY)
        self._problem.variables.set_upper_bounds(zip(columns.tolist(), upper.tolist(), strict=True))

    def set_row_lower(self, rows: NDArray[np.int32], lower: Floats) -> None:
        self._problem.linear_constraints.set_rhs(zip(rows.tolist(), lower.tolist(), strict=True))

    def add_columns(self, columns: Columns) -> None:
        rows, values = (np.split(entries, columns.starts[1:]) for entries in (columns.row, columns.value))
        entries = [[row.tolist(), value.tolist()] for row, value in zip(rows, values, strict=True)]
        self._problem.variables.add(obj=columns.cost.tolist(), columns=entries)

    def delete_columns(self, columns: NDArray[np.int32]) -> None:
        self._problem.variables.delete(columns.tolist())

    def run(self, cutoff: float, max_iterations: int, is_primal: bool) -> tuple[Ending, int]:
        problem, method = self._problem, self._problem.parameters.lpmethod
        method.set(method.values.primal if is_primal else method.values.dual)
        problem.parameters.simplex.limits.upperobj.set(min(float(cutoff), 1e75))
        problem.parameters.simplex.limits.iterations.set(max_iterations)
        try:
            solve(problem)
        except CplexError:
            return Ending.FAILED, 0
        solution = problem.solution
        return _ENDINGS.get(solution.get_status(), Ending.FAILED), solution.progress.get_num_iterations()

    def solution(self) -> tuple[Floats, Floats]:
        solution = self._problem.solution
        return np.array(solution.get_values()), np.array(solution.get_dual_values())

    def ray(self) -> Floats:
        try:
            return np.array(self._problem.solution.advanced.dual_farkas()[0])
        except CplexError:
            return np.zeros(self._problem.linear_constraints.get_num())

    def get_basis(self) -> _Basis:
        columns, rows = self._problem.solution.basis.get_basis()
        return np.array(columns, np.int8), np.array(rows, np.int8)

    def set_basis(self, basis: _Basis) -> None:
        self._problem.start.set_start(basis[0].tolist(), basis[1].tolist(), [], [], [], [])
