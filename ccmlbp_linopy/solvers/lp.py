"""An LP that is solved again and again under new bounds, with lower bounds that do not trust the solver."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from importlib import import_module
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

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


class Simplex(Protocol):
    """What each solver's `*_lp` module provides: its dual simplex method, warm-started."""

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None: ...
    def run(self, cutoff: float, max_iterations: int) -> tuple[Ending, int]: ...
    def solution(self) -> tuple[Floats, Floats]: ...  # column values, row duals
    def ray(self) -> Floats: ...  # row multipliers that show infeasibility
    def interior_duals(self, seconds: float, should_stop: Callable[[], bool]) -> Floats | None: ...
    def get_basis(self) -> Any: ...
    def set_basis(self, basis: Any) -> None: ...


@dataclass(frozen=True)
class Relaxed:
    """`bound` and `reduced_costs` are valid whatever the ending; `values` are optimal only if it says so."""

    ending: Ending
    iterations: int
    bound: float
    values: Floats
    reduced_costs: Floats


def size_limit(solver: str) -> int | None:
    """The most rows, and the most columns, that the solver's licence allows."""
    load_adapter(solver)
    limit: int | None = import_module(f"{__package__}.{solver}_lp").size_limit()
    return limit


class Lp:
    """Every variable must have finite bounds."""

    def __init__(self, matrix: Matrix, solver: str) -> None:
        load_adapter(solver)
        # A power of two, so that scaling loses nothing.
        self._cost_scale = 2.0 ** round(math.log2(max(matrix.cost.max(), 1) / _TYPICAL_COST))
        relaxed = replace(matrix, cost=matrix.cost / self._cost_scale, integral=matrix.integral & False)
        self.simplex: Simplex = import_module(f"{__package__}.{solver}_lp").DualSimplex(relaxed)
        self._matrix = matrix
        self._columns = matrix.rows.T.tocsr()
        self._lower, self._upper = matrix.lower.copy(), matrix.upper.copy()
        self._least_dual = np.where(np.isfinite(matrix.row_upper), -np.inf, 0)
        self._most_dual = np.where(np.isfinite(matrix.row_lower), np.inf, 0)
        self._sides = np.where(np.isfinite(matrix.row_lower), matrix.row_lower, matrix.row_upper)
        self._row_magnitudes = abs(matrix.rows) @ abs(matrix.upper) + abs(self._sides)

    def set_bounds(self, columns: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
        changed = np.flatnonzero((self._lower[columns] != lower) | (self._upper[columns] != upper))
        if len(changed):
            columns = columns[changed]
            self._lower[columns], self._upper[columns] = lower[changed], upper[changed]
            self.simplex.set_bounds(columns, self._lower[columns], self._upper[columns])

    def run(self, cutoff: float, max_iterations: int) -> Relaxed:
        ending, iterations = self.simplex.run(cutoff / self._cost_scale, max_iterations)
        cost = self._matrix.cost
        if ending in (Ending.OPTIMAL, Ending.PAUSED):
            values, duals = self.simplex.solution()
            bound, reduced = self._dual_bound(cost, duals * self._cost_scale)
            return Relaxed(ending, iterations, bound, values, reduced)
        # Infeasibility is a positive bound on the objective 0.
        if ending is Ending.INFEASIBLE and self._dual_bound(0 * cost, self.simplex.ray())[0] > 0:
            return Relaxed(ending, iterations, np.inf, self._lower, cost)
        bound, reduced = self._dual_bound(cost, 0 * self._sides)
        return Relaxed(Ending.FAILED, iterations, bound, self._lower, reduced)

    def interior_bound(self, seconds: float, should_stop: Callable[[], bool]) -> float:
        """One solve by an interior-point method, which is far quicker on a large LP but cannot be resumed."""
        duals = self.simplex.interior_duals(seconds, should_stop)
        return (
            -math.inf if duals is None else self._dual_bound(self._matrix.cost, duals * self._cost_scale)[0]
        )

    def _dual_bound(self, cost: Floats, duals: Floats) -> tuple[float, Floats]:
        """By weak duality any row multipliers give a bound, however inexact they are."""
        duals = np.minimum(np.maximum(duals, self._least_dual), self._most_dual)
        reduced = cost - self._columns @ duals
        bound = duals @ self._sides + reduced @ np.where(reduced > 0, self._lower, self._upper)
        return float(bound - _ROUNDING * (abs(duals) @ self._row_magnitudes + abs(bound))), reduced
