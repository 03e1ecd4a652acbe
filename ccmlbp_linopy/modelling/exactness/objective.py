"""An objective in exact whole numbers, and the stages in which a solver can minimise it.

A solver's proof cannot be trusted to the last digit once a cost is vast, even if no good packing pays it. So
such an objective is minimised by its leading digits first. Their minimum then becomes a row, and what a
solution spends above that minimum is priced together with the remaining digits.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.limits import LARGEST_COEFFICIENT
from ccmlbp_linopy.modelling.exactness.digits import with_rows, with_whole_variables
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.problem.tracker import round_bound_up
from ccmlbp_linopy.solvers.matrix import Matrix

LARGEST_COST = 10**7


@dataclass(frozen=True, eq=False)
class ObjectiveStage:
    """A solution costs `offset` plus `prices` times the values of `columns`, all in Python's ints."""

    model: Matrix
    columns: NDArray[np.int64]
    prices: NDArray
    offset: int = 0

    @property
    def largest(self) -> int:
        return int(abs(self.prices).max(initial=0))

    @property
    def is_countable(self) -> bool:
        """Whether all that is priced is whole and not negative, so that digits can be told apart."""
        return bool((self.model.integral & (self.model.lower >= 0))[self.columns].all())

    @property
    def is_provable(self) -> bool:
        return self.largest <= LARGEST_COST or self.is_countable

    @property
    def step(self) -> int:
        """What the solver's 1 stands for."""
        if self.largest <= LARGEST_COST or not self.is_countable:
            return 1
        return -(-self.largest // LARGEST_COEFFICIENT)

    def matrix(self, step: int | None = None) -> Matrix:
        cost = np.zeros(len(self.model.cost))
        cost[self.columns] = self.prices // (step or self.step)
        return replace(self.model, cost=cost)

    def bound(self, solver_bound: float) -> int | None:
        if not (math.isfinite(solver_bound) and self.is_provable):
            return None
        return self.offset + self.step * round_bound_up(solver_bound, self.largest // self.step)

    def capped_at(self, cost: int) -> "ObjectiveStage":
        """With a packing of this cost at hand, a dearer variable need only count as dearer than that."""
        if not self.is_countable or (self.prices < 0).any():
            return self
        return replace(self, prices=np.minimum(self.prices, max(0, cost - self.offset) + 1))

    def after(self, bound: int) -> "ObjectiveStage":
        """The next stage, given this one's final bound."""
        step = self.step
        model, excess = with_whole_variables(self.model, 1)
        columns, least = np.append(self.columns, excess), (bound - self.offset) // step
        leading = np.append(self.prices // step, -1)
        row = ExactRows("objective", np.array([-least], object), np.zeros_like(columns), columns, leading)
        return ObjectiveStage(with_rows(model, row), columns, np.append(self.prices % step, step), bound)
