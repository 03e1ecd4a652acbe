"""Which variables of a compact model belong to which bin."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

NO_BIN = -1


class BinColumns:
    """Bins are numbered through all levels. A column belongs to a bin if it is indexed by it.

    `as_bin` has each column's bin along `bin`, and `as_object` the bin that it has along `item`.
    """

    def __init__(self, spec: Spec, matrix: Matrix, axes: Axes) -> None:
        self._matrix = matrix
        self._bins_by_level = np.array([len(bins) for bins in axes.bins])
        self.first_bin = np.append(0, np.cumsum(self._bins_by_level))
        self.n_bins = int(self.first_bin[-1])
        self.as_bin = np.full(len(matrix.cost), NO_BIN)
        self.as_object = np.full(len(matrix.cost), NO_BIN)
        for name, variable in spec.variables.items():
            if "x" in spec.variables and "level" in variable.dims:
                exists = matrix.columns[name] >= 0
                positions = dict(zip(variable.dims, np.nonzero(exists), strict=True))
                for dim, bin_of_column in (("bin", self.as_bin), ("item", self.as_object)):
                    if dim in positions:
                        bin_of_column[matrix.columns[name][exists]] = self.bins_at(positions, dim)

    def bins_at(self, positions: Mapping[str, Ints], dim: str) -> Ints:
        """The bin that stands at each of these positions, or NO_BIN."""
        level = positions["level"] - 1 if dim.endswith("item") else positions["level"]
        is_bin = (level >= 0) & (positions[dim] < self._bins_by_level[level])
        return np.where(is_bin, self.first_bin[level] + positions[dim], NO_BIN)

    def most_without(self, rows: ExactRows, row: Ints, bin_: Ints) -> Floats:
        """The most that each of these rows can be, with all the columns of its bin at 0."""
        factor = rows.coefficient.astype(float)
        extreme = np.where(factor > 0, self._matrix.upper[rows.column], self._matrix.lower[rows.column])
        most = factor * extreme
        is_unbounded = np.isinf(most)
        rest = self.sum_without(rows, np.where(is_unbounded, 0, most), row, bin_)
        rest[self.sum_without(rows, most != 0, row, bin_) == 0] = 0  # and not the noise of a subtraction
        rest[self.sum_without(rows, is_unbounded, row, bin_) > 0] = np.inf
        return rest + rows.constant[row].astype(float)

    def sum_without(self, rows: ExactRows, by_term: NDArray, row: Ints, bin_: Ints) -> Floats:
        """For each of these rows, the sum of `by_term` over the terms that do not belong to its bin."""
        if not len(row):
            return np.zeros(0)
        values, shape = by_term.astype(float), (len(rows.constant), self.n_bins)
        rest = np.bincount(rows.row, values, len(rows.constant))[row].astype(float)
        for bin_of_term in (self.as_bin[rows.column], self.as_object[rows.column]):
            terms = np.flatnonzero(bin_of_term != NO_BIN)
            rest -= csr_array((values[terms], (rows.row[terms], bin_of_term[terms])), shape=shape)[row, bin_]
        return rest
