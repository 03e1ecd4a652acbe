"""HiGHS's dual simplex method, kept warm between solves."""

from collections.abc import Callable

import highspy
import numpy as np
from highspy import HighsModelStatus
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.highs import load
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Ending
from ccmlbp_linopy.solvers.matrix import Matrix

_ENDINGS = {
    HighsModelStatus.kOptimal: Ending.OPTIMAL,
    HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    HighsModelStatus.kObjectiveBound: Ending.PAUSED,
    HighsModelStatus.kIterationLimit: Ending.PAUSED,
}
_DEVEX = 1  # its weights need no costly set-up after a change of basis


def size_limit() -> None:
    return None


class DualSimplex:
    def __init__(self, matrix: Matrix) -> None:
        self._highs = load(matrix)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("parallel", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)  # the caller scales
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def run(self, cutoff: float, max_iterations: int) -> tuple[Ending, int]:
        highs = self._highs
        highs.setOptionValue("objective_bound", float(cutoff))
        highs.setOptionValue("simplex_iteration_limit", max_iterations)
        highs.run()
        ending = _ENDINGS.get(highs.getModelStatus(), Ending.FAILED)
        iterations = max(0, int(highs.getInfoValue("simplex_iteration_count")[1]))
        if ending is Ending.FAILED:
            highs.clearSolver()
        return ending, iterations

    def solution(self) -> tuple[Floats, Floats]:
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def ray(self) -> Floats:
        return np.array(self._highs.getDualRay()[2])  # type: ignore[attr-defined]

    def interior_duals(self, seconds: float, should_stop: Callable[[], bool]) -> Floats | None:
        highs = self._highs
        for name, value in (("solver", "ipm"), ("presolve", "on"), ("run_crossover", "off")):
            highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", float(seconds))
        highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
        highs.run()
        return self.solution()[1] if highs.getSolution().dual_valid else None

    def get_basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def set_basis(self, basis: highspy.HighsBasis) -> None:
        self._highs.setBasis(basis)
