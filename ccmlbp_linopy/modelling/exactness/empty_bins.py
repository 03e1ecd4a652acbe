"""Whether a spec's own rows can do without empty bins.

A rule such as a least number of bins, or a least fill, can make a cheapest packing use one. Then neither may
empty bins be dropped from a solution, nor a stock be cut down to the bins that could hold something.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.language.schema import Component
from ccmlbp_linopy.modelling.language.spec import Spec, mentions
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

_ZERO_WHEN_EMPTY = ("x", "inside")


class EmptyBinRemoval:
    """Taking out an empty bin sets to 0 each variable that is indexed by it, as a bin or as an object.

    The built-in constraints then hold again once their other variables, such as counts, are lowered.
    """

    def __init__(self, spec: Spec, own: dict[str, Component], matrix: Matrix, axes: Axes) -> None:
        self._matrix = matrix
        n_columns, n_bins = len(matrix.cost), np.array([len(bins) for bins in axes.bins])
        self._first_bin = np.append(0, np.cumsum(n_bins))
        self._owners = np.full(
            (2, n_columns), -1
        )  # the bin that each column is indexed by, as a bin and as an object
        self._is_known_zero, self._is_lowered, self._is_own = np.zeros((3, n_columns), bool)
        built_in = (part for name, part in spec.constraints.items() if f"constraints.{name}" not in own)
        lowered = set().union(*map(mentions, built_in)) - {"y", *_ZERO_WHEN_EMPTY}
        for name, variable in spec.variables.items():
            exists = matrix.columns[name] >= 0
            columns = matrix.columns[name][exists]
            self._is_known_zero[columns] = name in _ZERO_WHEN_EMPTY
            self._is_lowered[columns] = name in lowered or "x" not in spec.variables
            self._is_own[columns] = f"variables.{name}" in own
            at = dict(zip(variable.dims, np.nonzero(np.atleast_1d(exists)), strict=False))
            for role, dim in enumerate(("bin", "item")):
                if "x" in spec.variables and {"level", dim} <= at.keys():
                    level = at["level"] - role
                    is_bin = (level >= 0) & (at[dim] < n_bins[level])
                    self._owners[role, columns[is_bin]] = (self._first_bin[level] + at[dim])[is_bin]

    def is_always_possible(self, rules: Sequence[ExactRows], costs: Sequence[ExactRows]) -> bool:
        """A sufficient test: no removal can break a row, or raise the cost."""
        changes = self._is_lowered | (self._owners >= 0).any(axis=0)
        return (
            self.can_be_tried([*rules, *costs])
            and not (changes & (self._matrix.lower != 0) & self._is_own).any()
            and all(self._survives(side) for rows in rules for side in rows.inequalities())
            and not any(len(self._threats(rows)[0]) for rows in costs)
        )

    def can_be_tried(self, rows: Sequence[ExactRows]) -> bool:
        """Whether these rows and the spec's own bounds are safe from the variables that are lowered."""
        sides = (side for some in rows for side in some.inequalities())
        return not (self._is_lowered & self._is_own & (self._matrix.lower > 0)).any() and not any(
            self._is_lowered[side.column[side.coefficient < 0]].any() for side in sides
        )

    def applied(self, solution: Floats, holding: Sequence[Ints]) -> Floats | None:
        """Without all but the bins that hold an item, by level; None if that breaks a bound."""
        is_empty = np.append(np.ones(self._first_bin[-1], bool), False)
        for first, bins in zip(self._first_bin, holding, strict=False):
            is_empty[first + bins] = False
        is_zeroed: Bools = is_empty[self._owners].any(axis=0)
        if ((self._matrix.lower > 0) | (self._matrix.upper < 0))[is_zeroed].any():
            return None
        return np.where(is_zeroed, 0.0, solution)

    def _threats(self, rows: ExactRows) -> tuple[Ints, Ints]:
        """Each row and bin such that removing the bin can raise the row."""
        is_negative = rows.coefficient < 0
        row, column = rows.row[is_negative], rows.column[is_negative]
        owners = self._owners[:, column]
        owners[0, self._is_known_zero[column]] = -1
        role, term = np.nonzero(owners >= 0)
        return row[term], owners[role, term]

    def _survives(self, rows: ExactRows) -> bool:
        """A threatened row must hold whatever values its remaining variables have."""
        row, owner = self._threats(rows)
        if not len(row):
            return True
        factor = rows.coefficient.astype(float)
        extreme = np.where(factor > 0, self._matrix.upper[rows.column], self._matrix.lower[rows.column])
        most = factor * extreme
        is_unbounded = np.isinf(most)

        def remaining(values: Floats) -> Floats:
            role, term = np.nonzero(self._owners[:, rows.column] >= 0)
            places = (rows.row[term], self._owners[role, rows.column[term]])
            removed = csr_array((values[term], places), shape=(len(rows.constant), self._first_bin[-1]))
            return np.bincount(rows.row, values)[row] - removed[row, owner]

        rest = np.where(remaining((most != 0) * 1.0) > 0, remaining(np.where(is_unbounded, 0, most)), 0)
        return not remaining(is_unbounded * 1.0).any() and bool(
            (rest + rows.constant[row].astype(float) <= 0).all()
        )
