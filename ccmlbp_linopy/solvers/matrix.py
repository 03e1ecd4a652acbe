"""A linopy model as the arrays that a solver is handed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.interface import Floats, Values

if TYPE_CHECKING:  # both are slow to import, and `auto` can do without them
    import linopy
    from scipy.sparse import csr_array

_FEASIBILITY_TOLERANCE = 1e-6  # what the solvers allow a row by default


@dataclass(frozen=True, eq=False)
class Matrix:
    cost: Floats
    lower: Floats
    upper: Floats
    integral: NDArray[np.bool_]
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    columns: Mapping[str, NDArray[np.int64]]  # shaped like each variable; -1 where it does not exist

    @property
    def size(self) -> tuple[int, int, int]:
        """Variables, constraints and non-zeros."""
        return len(self.cost), len(self.row_lower), int(self.rows.nnz)

    @property
    def is_bounded_below(self) -> bool:
        """By the variables' bounds alone, so that "unbounded or infeasible" means infeasible."""
        return bool(
            np.isfinite(self.lower[self.cost > 0]).all() and np.isfinite(self.upper[self.cost < 0]).all()
        )

    def one_sided(self, at_most: str, at_least: str, equal: str) -> tuple[NDArray[np.str_], Floats]:
        """Each row's sense, in a solver's own letters, and its right-hand side."""
        is_at_most = np.isinf(self.row_lower)
        senses = np.select([is_at_most, np.isinf(self.row_upper)], [at_most, at_least], equal)
        return senses, np.where(is_at_most, self.row_upper, self.row_lower)

    def admits(self, solution: Floats) -> bool:
        activity = self.rows @ solution
        excesses = (
            self.lower - solution,
            solution - self.upper,
            self.row_lower - activity,
            activity - self.row_upper,
        )
        return all((excess <= _FEASIBILITY_TOLERANCE).all() for excess in excesses)

    def is_of(self, variables: Iterable[str]) -> NDArray[np.bool_]:
        """Which columns are of these variables. A name that the model lacks has none."""
        padded = np.zeros(len(self.cost) + 1, bool)
        for name in variables:
            if name in self.columns:
                padded[self.columns[name]] = True
        return padded[:-1]

    def by_name(self, solution: Floats) -> Values:
        padded = np.append(solution, 0.0)
        return {name: padded[columns] for name, columns in self.columns.items()}

    def by_column(self, values: Values) -> Floats:
        """NaN where no value is given."""
        padded = np.full(len(self.cost) + 1, np.nan)
        for name, given in values.items():
            padded[self.columns[name]] = given
        return padded[:-1]


def to_matrix(model: linopy.Model) -> Matrix:
    from scipy.sparse import csr_array

    labels = {name: variable.labels.values for name, variable in model.variables.items()}
    if not any((variable >= 0).any() for variable in labels.values()):
        nothing = np.zeros(0)
        return Matrix(nothing, nothing, nothing, nothing > 0, csr_array((0, 0)), nothing, nothing, labels)
    arrays = model.matrices
    column_of = np.full(arrays.vlabels.max() + 2, -1)
    column_of[arrays.vlabels] = np.arange(len(arrays.vlabels))
    return Matrix(
        cost=arrays.c,
        lower=arrays.lb,
        upper=arrays.ub,
        integral=arrays.vtypes != "C",
        rows=csr_array((0, len(arrays.lb))) if arrays.A is None else arrays.A,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        columns={name: column_of[variable] for name, variable in labels.items()},
    )
