"""The paper's flow model with classes, written out row by row: the yardstick for the spec builder.

It takes the paper's instances only: every item has a class and a positive size, and every bin is single.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import highspy
import numpy as np
from scipy.sparse import csr_array

from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.solvers.highs import load
from ccmlbp_linopy.solvers.matrix import Matrix

_INFINITY = highspy.kHighsInf
Row = tuple[float, float, list[int], list[float]]  # lower, upper, columns, coefficients


def build_row_by_row(scaled: Scaled) -> highspy.Highs:
    """As a solver's API is commonly used: one call for each variable and each constraint."""
    columns = _Columns(scaled)
    highs = highspy.Highs()
    highs.silent()
    for index, (cost, upper) in enumerate(zip(columns.cost, columns.upper, strict=True)):
        highs.addCol(cost, 0, upper, 0, np.zeros(0, np.int32), np.zeros(0))
        highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
    for lower, upper, indices, values in _rows(scaled, columns):
        highs.addRow(lower, upper, len(indices), np.array(indices, np.int32), np.array(values, float))
    return highs


def build_from_lists(scaled: Scaled) -> highspy.Highs:
    """As fast as loops get: they only fill lists, which HiGHS is handed at once."""
    columns = _Columns(scaled)
    lowers, uppers, starts = [], [], [0]
    all_indices: list[int] = []
    all_values: list[float] = []
    for lower, upper, indices, values in _rows(scaled, columns):
        lowers.append(lower)
        uppers.append(upper)
        all_indices += indices
        all_values += values
        starts.append(len(all_indices))
    n = len(columns.cost)
    rows = csr_array((np.array(all_values, float), all_indices, starts), shape=(len(lowers), n))
    cost, most, row_lower, row_upper = (
        np.array(a, float) for a in (columns.cost, columns.upper, lowers, uppers)
    )
    return load(Matrix(cost, np.zeros(n), most, np.ones(n, bool), rows, row_lower, row_upper, {}))


@dataclass
class _Columns:
    scaled: Scaled
    cost: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        n = [len(kinds) for kinds in self.scaled.kinds]
        bins = [(k, j) for k in range(1, len(n)) for j in range(n[k])]
        pairs = [(k, i, j) for k in range(1, len(n)) for i in range(n[k - 1]) for j in range(n[k])]
        self.x = {pair: self._add(0, 1) for pair in pairs}
        self.y = {(k, j): self._add(int(self.scaled.levels[k - 1].cost[j]), 1) for k, j in bins}
        self.c = {(k, r, j): self._add(0, 1) for r in range(self.scaled.n_classes) for k, j in bins}
        n_items = self.scaled.n_items
        self.f = {pair: self._add(0, n_items) for pair in pairs}

    def _add(self, cost: float, upper: float) -> int:
        self.cost.append(cost)
        self.upper.append(upper)
        return len(self.cost) - 1


def _rows(scaled: Scaled, columns: _Columns) -> Iterator[Row]:
    x, y, c, f = columns.x, columns.y, columns.c, columns.f
    n = [len(kinds) for kinds in scaled.kinds]
    m, classes, item_class = len(scaled.levels), range(scaled.n_classes), scaled.items.item_class.tolist()
    for k, bins in enumerate(scaled.levels, start=1):
        below, here = range(n[k - 1]), range(n[k])
        sizes = scaled.kinds[k - 1].size.tolist()
        for i in below:
            if k == 1:
                yield 1, 1, [x[k, i, j] for j in here], [1] * n[k]  # (12)
                yield 1, 1, [f[k, i, j] for j in here], [1] * n[k]  # (15)
            else:
                yield 0, 0, [*(x[k, i, j] for j in here), y[k - 1, i]], [*[1] * n[k], -1]  # (13)
            for j in here:
                yield -_INFINITY, 0, [f[k, i, j], x[k, i, j]], [1, -n[0]]  # (18)
                yield -_INFINITY, 0, [x[k, i, j], f[k, i, j]], [1, -1]  # (19)
                if k == 1:
                    yield -_INFINITY, 0, [x[k, i, j], c[k, item_class[i], j]], [1, -1]  # (23)
                else:
                    for r in classes:
                        yield -_INFINITY, 1, [x[k, i, j], c[k - 1, r, i], c[k, r, j]], [1, 1, -1]  # (24)
        for j in here:
            yield -_INFINITY, 0, [*(x[k, i, j] for i in below), y[k, j]], [*sizes, -bins.capacity[j]]  # (14)
            held = [*(c[k, r, j] for r in classes), y[k, j]]
            yield -_INFINITY, 0, held, [*[1] * len(classes), -bins.class_limit[j]]  # (25)
            yield -_INFINITY, 0, held, [*[-1] * len(classes), 1]  # (26)
            if k < m:
                through = [*(f[k, i, j] for i in below), *(f[k + 1, j, p] for p in range(n[k + 1]))]
                yield 0, 0, through, [*[1] * n[k - 1], *[-1] * n[k + 1]]  # (16)
    top = [f[m, i, j] for i in range(n[m - 1]) for j in range(n[m])]
    yield n[0], n[0], top, [1] * len(top)  # (17)
