"""Whether a spec's own rows can do without empty bins.

A rule such as a least number of bins, or a least fill, can make a cheapest packing use one. Then neither may
empty bins be dropped from a solution, nor a stock be cut down to the bins that could hold something.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.modelling.exactness.bin_columns import NO_BIN, BinColumns
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.exactness.objective import ObjectiveStage
from ccmlbp_linopy.modelling.language.schema import Component
from ccmlbp_linopy.modelling.language.spec import Spec, mentions
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

_ZERO_WHEN_EMPTY = ("x", "inside")


class EmptyBinRemoval:
    """Taking out an empty bin sets to 0 each variable that belongs to it.

    The built-in constraints then hold again once their other variables, such as counts, are lowered.
    """

    def __init__(self, spec: Spec, own: dict[str, Component], matrix: Matrix, bins: BinColumns) -> None:
        self._matrix, self._bins = matrix, bins
        built_in = (part for name, part in spec.constraints.items() if f"constraints.{name}" not in own)
        lowered = set().union(*map(mentions, built_in)) - {"y", *_ZERO_WHEN_EMPTY}
        self._is_lowered = matrix.is_of(lowered if "x" in spec.variables else spec.variables)
        self._is_own = matrix.is_of([name for name in spec.variables if f"variables.{name}" in own])
        # The bin whose removal can change a column as one of `bin`. What goes into an empty bin is 0 already.
        self._changed_as_bin = np.where(matrix.is_of(_ZERO_WHEN_EMPTY), NO_BIN, bins.as_bin)

    def is_always_possible(
        self, rules: Sequence[ExactRows], costs: Sequence[ExactRows], objective: ObjectiveStage
    ) -> bool:
        """A sufficient test: no removal can break a row, or raise the cost."""
        may_change = self._is_lowered | (self._bins.as_bin != NO_BIN) | (self._bins.as_object != NO_BIN)
        return (
            self.can_be_tried([*rules, *costs])
            and not (may_change & self._is_own & (self._matrix.lower != 0)).any()
            and all(self._keeps(side) for rows in rules for side in rows.inequalities())
            and self._never_costs_more(objective)
        )

    def can_be_tried(self, rows: Sequence[ExactRows]) -> bool:
        """Whether these rows and the spec's own bounds are safe from the variables that are lowered."""
        if (self._is_lowered & self._is_own & (self._matrix.lower > 0)).any():
            return False
        sides = (side for some in rows for side in some.inequalities())
        return not any(self._is_lowered[side.column[side.coefficient < 0]].any() for side in sides)

    def applied(self, solution: Floats, holding: Sequence[Ints]) -> Floats | None:
        """Without all but the bins that hold an item, by level; None if that breaks a bound."""
        is_empty = np.append(np.ones(self._bins.n_bins, bool), False)  # the last is for NO_BIN
        for first, bins in zip(self._bins.first_bin, holding, strict=False):
            is_empty[first + bins] = False
        is_zeroed: Bools = is_empty[self._bins.as_bin] | is_empty[self._bins.as_object]
        if ((self._matrix.lower > 0) | (self._matrix.upper < 0))[is_zeroed].any():
            return None
        return np.where(is_zeroed, 0.0, solution)

    def _keeps(self, rows: ExactRows) -> bool:
        """A row that a removal can raise must hold whatever values its remaining variables have."""
        is_negative = rows.coefficient < 0
        row, column = rows.row[is_negative], rows.column[is_negative]
        for bin_ in (self._changed_as_bin[column], self._bins.as_object[column]):
            if (self._bins.most_without(rows, row[bin_ != NO_BIN], bin_[bin_ != NO_BIN]) > 0).any():
                return False
        return True

    def _never_costs_more(self, objective: ObjectiveStage) -> bool:
        """The price of each bin must make up for all the rebates that would go with it."""
        is_x, is_y = self._matrix.is_of(["x"]), self._matrix.is_of(["y"])
        saving: dict[int, Fraction] = defaultdict(Fraction)
        rebate_in_parent: dict[int, int] = defaultdict(int)  # a bin has only one parent
        for column, price in zip(objective.columns.tolist(), objective.prices.tolist(), strict=True):
            for bin_ in {int(self._changed_as_bin[column]), int(self._bins.as_object[column])} - {NO_BIN}:
                if is_y[column]:
                    saving[bin_] += price
                elif is_x[column]:
                    rebate_in_parent[bin_] = max(rebate_in_parent[bin_], -price)
                elif price < 0:
                    if np.isinf(upper := self._matrix.upper[column]):
                        return False
                    saving[bin_] += price * Fraction(upper)
        return all(saving[bin_] >= rebate_in_parent[bin_] for bin_ in {*saving, *rebate_in_parent})
