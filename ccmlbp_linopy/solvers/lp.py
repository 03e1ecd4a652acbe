"""An LP that is solved again and again under new bounds, with lower bounds that do not trust the solver."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix
from ccmlbp_linopy.solvers.run import load_adapter

_ROUNDING = 1e-13  # generous, relative to the sum of the terms' magnitudes
_TYPICAL_COST = 1024.0


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    PAUSED = auto()  # at the iteration limit or the cutoff; another run carries on
    FAILED = auto()


@dataclass(frozen=True, eq=False)
class Columns:
    """Non-negative variables. Entry e, sorted by column, has `value[e]` in `row[e]` of `column[e]`."""

    cost: Floats
    column: Ints
    row: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.cost)

    @cached_property
    def starts(self) -> Ints:
        return np.searchsorted(self.column, np.arange(len(self)))

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - np.bincount(self.column, self.value * duals[self.row], len(self))

    def where(self, is_kept: Bools) -> "Columns":
        entries, number = is_kept[self.column], np.cumsum(is_kept) - 1
        return Columns(
            self.cost[is_kept], number[self.column[entries]], self.row[entries], self.value[entries]
        )

    def joined(self, other: "Columns") -> "Columns":
        return Columns(
            np.append(self.cost, other.cost),
            np.append(self.column, len(self) + other.column),
            np.append(self.row, other.row),
            np.append(self.value, other.value),
        )


NO_COLUMNS = Columns(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Simplex(Protocol):
    """What each solver's `*_lp` module provides: its simplex method, warm-started."""

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None: ...
    def set_row_lower(self, rows: NDArray[np.int32], lower: Floats) -> None: ...
    def add_columns(self, columns: Columns) -> None: ...
    def delete_columns(self, columns: NDArray[np.int32]) -> None: ...
    def run(self, cutoff: float, max_iterations: int, is_primal: bool) -> tuple[Ending, int]: ...
    def solution(self) -> tuple[Floats, Floats]: ...  # column values, row duals
    def ray(self) -> Floats: ...  # row multipliers that show infeasibility
    def get_basis(self) -> Any: ...
    def set_basis(self, basis: Any) -> None: ...


@dataclass(frozen=True)
class Iterate:
    """Where the solver stopped, on its own word. For an infeasible LP, `duals` is its ray."""

    ending: Ending
    iterations: int
    values: Floats
    duals: Floats


def size_limit(solver: str) -> int | None:
    """The most rows, and the most columns, that the solver's licence allows."""
    load_adapter(solver)
    limit: int | None = import_module(f"{__package__}.{solver}_lp").size_limit()
    return limit


class Lp:
    """Every variable of the matrix must have finite bounds. Added columns come after those."""

    def __init__(self, matrix: Matrix, solver: str) -> None:
        load_adapter(solver)
        # A power of two, so that scaling loses nothing.
        self.cost_scale = 2.0 ** round(math.log2(max(matrix.cost.max(), 1) / _TYPICAL_COST))
        relaxed = replace(matrix, cost=matrix.cost / self.cost_scale, integral=np.zeros_like(matrix.integral))
        self.simplex: Simplex = import_module(f"{__package__}.{solver}_lp").WarmSimplex(relaxed)
        self.cost, self.lower, self.upper = matrix.cost, matrix.lower.copy(), matrix.upper.copy()
        self._columns = matrix.rows.T.tocsr()
        self._least_dual = np.where(np.isfinite(matrix.row_upper), -np.inf, 0)
        self._most_dual = np.where(np.isfinite(matrix.row_lower), np.inf, 0)
        self._sides = np.where(np.isfinite(matrix.row_lower), matrix.row_lower, matrix.row_upper)
        self._row_magnitudes = abs(matrix.rows) @ abs(matrix.upper) + abs(self._sides)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((self.lower[columns] != lower) | (self.upper[columns] != upper))
        if len(changed):
            columns = columns[changed]
            self.lower[columns], self.upper[columns] = lower[changed], upper[changed]
            self.simplex.set_bounds(columns, self.lower[columns], self.upper[columns])

    def set_row_lower(self, rows: Ints, lower: Ints) -> None:
        """For rows with no upper side."""
        if len(changed := np.flatnonzero(self._sides[rows] != lower)):
            rows = rows[changed]
            self._sides[rows] = lower[changed]
            self.simplex.set_row_lower(rows.astype(np.int32), self._sides[rows])

    def add_columns(self, columns: Columns) -> None:
        self.simplex.add_columns(replace(columns, cost=columns.cost / self.cost_scale))

    def run(self, cutoff: float, max_iterations: int, is_primal: bool = False) -> Iterate:
        ending, iterations = self.simplex.run(cutoff / self.cost_scale, max_iterations, is_primal)
        if ending in (Ending.OPTIMAL, Ending.PAUSED):
            values, duals = self.simplex.solution()
            duals *= self.cost_scale
        elif ending is Ending.INFEASIBLE:
            values, duals = self.lower, self.simplex.ray()
        else:
            values, duals = self.lower, np.zeros_like(self._sides)
        return Iterate(
            ending, iterations, values, np.minimum(np.maximum(duals, self._least_dual), self._most_dual)
        )

    def reduced_costs(self, duals: Floats) -> Floats:
        return self.cost - self._columns @ duals

    def dual_bound(self, duals: Floats) -> tuple[float, Floats]:
        """A bound and the reduced costs. By weak duality any duals of the right signs give one, however
        inexact they are, as long as no added column, present or future, has a negative reduced cost."""
        reduced = self.reduced_costs(duals)
        return self._bound(duals, reduced), reduced

    def scaled_dual_bound(self, duals: Floats) -> tuple[float, Floats]:
        """The same for the best fraction of the duals. Before column generation has converged, this is
        Farley's bound, where the full duals would give next to nothing."""
        earned = self._columns @ duals
        paying = np.flatnonzero(earned > self.cost)
        breaks = self.cost[paying] / earned[paying]
        order = np.argsort(breaks)
        slope = duals @ self._sides - earned @ self.lower
        slopes = slope - np.cumsum((earned * (self.upper - self.lower))[paying[order]])
        falling = breaks[order][slopes < 0]
        return self.dual_bound(duals * falling[0] if len(falling) else duals)

    def refutes(self, ray: Floats) -> bool:
        """Infeasibility is a positive bound on the objective 0."""
        return self._bound(ray, -(self._columns @ ray)) > 0

    def _bound(self, duals: Floats, reduced: Floats) -> float:
        bound = duals @ self._sides + reduced @ np.where(reduced > 0, self.lower, self.upper)
        return float(bound - _ROUNDING * (abs(duals) @ self._row_magnitudes + abs(bound)))
