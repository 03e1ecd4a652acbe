"""HiGHS's simplex method, kept warm between solves."""

import highspy
import numpy as np
from highspy import HighsModelStatus
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.highs import load
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns, Ending
from ccmlbp_linopy.solvers.matrix import Matrix

_ENDINGS = {
    HighsModelStatus.kOptimal: Ending.OPTIMAL,
    HighsModelStatus.kInfeasible: Ending.INFEASIBLE,
    HighsModelStatus.kObjectiveBound: Ending.PAUSED,
    HighsModelStatus.kIterationLimit: Ending.PAUSED,
}
_DUAL, _PRIMAL = 1, 4
_DEVEX = 1  # its weights need no costly set-up after a change of basis


def size_limit() -> None:
    return None


class WarmSimplex:
    def __init__(self, matrix: Matrix) -> None:
        self._highs = load(matrix)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("parallel", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)  # the caller scales
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_lower(self, rows: NDArray[np.int32], lower: Floats) -> None:
        upper = np.full(len(rows), np.inf)
        self._highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]

    def add_columns(self, columns: Columns) -> None:
        n_columns, rows = len(columns), columns.row.astype(np.int32)
        lower, upper, starts = (
            np.zeros(n_columns),
            np.full(n_columns, np.inf),
            columns.starts.astype(np.int32),
        )
        self._highs.addCols(n_columns, columns.cost, lower, upper, len(rows), starts, rows, columns.value)

    def delete_columns(self, columns: NDArray[np.int32]) -> None:
        self._highs.deleteCols(len(columns), columns)

    def run(self, cutoff: float, max_iterations: int, is_primal: bool) -> tuple[Ending, int]:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", _PRIMAL if is_primal else _DUAL)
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
        return np.array(solution.col_value, float), np.array(solution.row_dual, float)

    def ray(self) -> Floats:
        return np.array(self._highs.getDualRay()[2])  # type: ignore[attr-defined]

    def get_basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def set_basis(self, basis: highspy.HighsBasis) -> None:
        self._highs.setBasis(basis)
