"""CPLEX's dual simplex method, kept warm between solves."""

from collections.abc import Callable

import numpy as np
from cplex.exceptions import CplexError
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.cplex import COMMUNITY_LIMIT, is_community_edition, load, silent
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Ending
from ccmlbp_linopy.solvers.matrix import Matrix

_ENDINGS = {1: Ending.OPTIMAL, 3: Ending.INFEASIBLE, 10: Ending.PAUSED, 12: Ending.PAUSED}
_Basis = tuple[NDArray[np.int8], NDArray[np.int8]]


def size_limit() -> int | None:
    return COMMUNITY_LIMIT if is_community_edition() else None


class DualSimplex:
    def __init__(self, matrix: Matrix) -> None:
        self._problem = silent()
        load(self._problem, matrix)
        parameters = self._problem.parameters
        parameters.threads.set(1)
        parameters.preprocessing.presolve.set(0)
        parameters.lpmethod.set(parameters.lpmethod.values.dual)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        self._problem.variables.set_lower_bounds(zip(columns.tolist(), lower.tolist(), strict=True))
        self._problem.variables.set_upper_bounds(zip(columns.tolist(), upper.tolist(), strict=True))

    def run(self, cutoff: float, max_iterations: int) -> tuple[Ending, int]:
        problem = self._problem
        problem.parameters.simplex.limits.upperobj.set(min(float(cutoff), 1e75))
        problem.parameters.simplex.limits.iterations.set(max_iterations)
        try:
            problem.solve()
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

    def interior_duals(self, seconds: float, should_stop: Callable[[], bool]) -> Floats | None:
        parameters = self._problem.parameters
        parameters.lpmethod.set(parameters.lpmethod.values.barrier)
        parameters.timelimit.set(0.0 if should_stop() else min(float(seconds), 1e75))
        try:
            self._problem.solve()
            return self.solution()[1]
        except CplexError:
            return None

    def get_basis(self) -> _Basis:
        columns, rows = self._problem.solution.basis.get_basis()
        return np.array(columns, np.int8), np.array(rows, np.int8)

    def set_basis(self, basis: _Basis) -> None:
        self._problem.start.set_start(basis[0].tolist(), basis[1].tolist(), [], [], [], [])
