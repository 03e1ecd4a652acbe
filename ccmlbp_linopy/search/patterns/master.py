"""The master LP: a model over the bin types, and the columns that its sources generate for it."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from ccmlbp_linopy.problem.scaled import Bools
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.cover import ColumnSource
from ccmlbp_linopy.search.patterns.pricing import EFFORTS
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import NO_COLUMNS, Columns, Ending, Iterate, Lp
from ccmlbp_linopy.solvers.matrix import Matrix

_SMOOTHING = 0.5  # the weight of the best duals so far in those that are priced (Wentges)
_SPARE_COLUMNS = 500  # the pool has room for these, and for some more for each row
_COLUMNS_PER_ROW = 6
_TOLERANCE = 1e-6  # on a reduced cost, in the solver's scale: ten times its own
_PAST_CUTOFF = 0.01


@dataclass(frozen=True)
class Relaxed:
    """`bound` and `reduced_costs` are always valid. `values` solve the LP over the columns known so far."""

    bound: float
    reduced_costs: Floats
    estimate: float  # of the LP's optimum; it proves nothing
    values: Floats | None = None


class Master:
    """With no sources, this is a plain LP. `penalty` is the cost of an artificial column."""

    def __init__(
        self,
        base: Matrix,
        sources: Sequence[ColumnSource],
        solver: str,
        penalty: float,
        size_limit: int | None,
    ) -> None:
        self.matrix, self.sources = _with_rows(base, sources), sources
        self.lp = Lp(self.matrix, solver)
        ends = np.cumsum([len(base.row_lower), *(len(source.demand) for source in sources)]).tolist()
        self._rows = [slice(*pair) for pair in pairwise(ends)]
        self.pool = NO_COLUMNS
        self.version = 0  # of the pool; a basis holds for one version only
        for source, rows in zip(sources, self._rows, strict=True):
            self.add(_shifted(source.first_columns(penalty), rows))
        self.n_permanent = len(self.pool)
        self._most_columns = _SPARE_COLUMNS + _COLUMNS_PER_ROW * (ends[-1] - ends[0])
        if size_limit is not None:
            self._most_columns = min(self._most_columns, size_limit - len(base.cost) - self.n_permanent)
        self._size_limit = size_limit
        self._effort, self._penalty = 0, penalty

    def add(self, columns: Columns) -> None:
        if len(columns):
            self.lp.add_columns(columns)
            self.pool, self.version = self.pool.joined(columns), self.version + 1

    def remove(self, is_removed: Bools) -> None:
        if is_removed.any():
            self.lp.simplex.delete_columns(
                len(self.matrix.cost) + np.flatnonzero(is_removed).astype(np.int32)
            )
            self.pool, self.version = self.pool.where(~is_removed), self.version + 1

    def save_basis(self) -> Any:
        return self.version, self.lp.simplex.get_basis()

    def restore_basis(self, saved: Any) -> None:
        if saved is not None and saved[0] == self.version:
            self.lp.simplex.set_basis(saved[1])

    def probe(self, cutoff: float, max_iterations: int) -> Generator[float, None, float]:
        """A quick estimate of the optimum, with no pricing."""
        iterate = self.lp.run(cutoff + _PAST_CUTOFF, max_iterations)
        yield self._seconds(iterate)
        return math.inf if iterate.ending is Ending.INFEASIBLE else self._objective(iterate)

    def solve(
        self,
        cutoff: float,
        patience: int,
        on_bound: Callable[[float], object] = lambda _: None,
        is_enough: Callable[[float, float], bool] = lambda bound, objective: False,
    ) -> Generator[float, None, Relaxed]:
        """Until the bound passes the cutoff, or cannot rise to the next whole number, or `is_enough`, or for
        `patience` rounds of pricing. `on_bound` hears of each better bound on the way."""
        if not self.sources:
            return (yield from self._solve_plain(cutoff))
        best, best_duals = Relaxed(-math.inf, self.lp.cost, -math.inf), np.zeros(0)
        for turn in range(patience + 1):
            iterate = yield from self._optimise(is_primal=turn > 0)
            if iterate.ending is not Ending.OPTIMAL:
                return self._unsolved(iterate, best)
            objective = self._objective(iterate)
            best = replace(best, estimate=objective, values=iterate.values)
            if turn == patience:
                break
            columns, smoothing = NO_COLUMNS, _SMOOTHING if len(best_duals) else 0
            while not len(columns):
                point = iterate.duals
                if smoothing:
                    point = smoothing * best_duals + (1 - smoothing) * iterate.duals
                columns, raised, is_exact = yield from self._price(point)
                bound, reduced = self.lp.scaled_dual_bound(raised)
                if bound > best.bound:
                    best, best_duals = replace(best, bound=bound, reduced_costs=reduced), point
                    on_bound(bound)
                if best.bound > cutoff or best.bound > math.ceil(objective - _TOLERANCE) - 1 + _TOLERANCE:
                    return best
                if is_enough(best.bound, objective):
                    return best
                columns = columns.where(
                    columns.reduced_costs(iterate.duals) < -_TOLERANCE * self.lp.cost_scale / 2
                )
                if not (len(columns) or smoothing):
                    if is_exact or self._effort + 1 == len(EFFORTS):
                        return best
                    self._effort += 1
                smoothing = 0
            self._make_room(iterate, columns)
        return best

    def _solve_plain(self, cutoff: float) -> Generator[float, None, Relaxed]:
        stop_at, max_iterations = cutoff + _PAST_CUTOFF, self._iterations_per_slice()
        while True:
            iterate = self.lp.run(stop_at, max_iterations)
            yield self._seconds(iterate)
            if iterate.ending in (Ending.INFEASIBLE, Ending.FAILED):
                return self._unsolved(iterate, Relaxed(-math.inf, self.lp.cost, -math.inf))
            bound, reduced = self.lp.dual_bound(iterate.duals)
            if iterate.ending is Ending.OPTIMAL or bound > cutoff:
                return Relaxed(bound, reduced, bound, iterate.values)
            if iterate.iterations < max_iterations:
                # The solver saw the cutoff, but its duals do not prove it.
                stop_at = math.inf

    def _optimise(self, is_primal: bool) -> Generator[float, None, Iterate]:
        while True:
            iterate = self.lp.run(math.inf, self._iterations_per_slice(), is_primal)
            yield self._seconds(iterate)
            if iterate.ending is not Ending.PAUSED:
                return iterate

    def _unsolved(self, iterate: Iterate, best: Relaxed) -> Relaxed:
        """The sources' rows can always be met, at a penalty, so only the others can refute a node."""
        ray = iterate.duals.copy()
        ray[self._rows[0].start if self._rows else len(ray) :] = 0
        if iterate.ending is Ending.INFEASIBLE and self.lp.refutes(ray):
            return Relaxed(math.inf, self.lp.cost, math.inf)
        bound, reduced = self.lp.dual_bound(np.zeros_like(ray))
        return replace(best, values=None) if best.bound > bound else Relaxed(bound, reduced, bound)

    def _price(self, duals: Floats) -> Generator[float, None, tuple[Columns, Floats, bool]]:
        columns, raised, is_exact = NO_COLUMNS, duals.copy(), True
        for source, rows in zip(self.sources, self._rows, strict=True):
            own = self._with_headroom(duals, source, rows) if source.wants_headroom else duals[rows]
            priced = source.price(own, _TOLERANCE * self.lp.cost_scale, EFFORTS[self._effort])
            columns, raised[rows] = columns.joined(_shifted(priced.columns, rows)), priced.duals
            is_exact &= priced.is_exact
            yield priced.seconds
        return columns, raised, is_exact

    def _with_headroom(self, duals: Floats, source: ColumnSource, rows: slice) -> Floats:
        """A source's duals, with those of its bin types raised as far as leaves the bound as it is.

        The dual of an unused type may be far below its cost, and columns that only this makes attractive
        would enter to no effect.
        """
        lp, link, raised = self.lp, source.links[0], duals[rows].copy()
        spare = np.where(lp.lower == 0, np.maximum(lp.reduced_costs(duals), 0), 0)
        spare[lp.upper == 0] += self._penalty
        raised[link.row] += spare[self.matrix.columns[link.variable][link.column]]
        return raised

    def _make_room(self, iterate: Iterate, columns: Columns) -> None:
        """Add columns. When the pool is full, first drop the half that is furthest from entering."""
        if len(self.pool) + len(columns) > self.n_permanent + self._most_columns:
            reduced = self.pool.reduced_costs(iterate.duals)
            reduced[: self.n_permanent] = -np.inf
            median = np.median(reduced[self.n_permanent :]) if len(self.pool) > self.n_permanent else 0
            self.remove(reduced > max(median, _TOLERANCE * self.lp.cost_scale))
        if self._size_limit is not None:
            columns = columns.where(
                np.arange(len(columns)) < self.n_permanent + self._most_columns - len(self.pool)
            )
        self.add(columns)

    def _objective(self, iterate: Iterate) -> float:
        values, n_static = iterate.values, len(self.matrix.cost)
        generated = self.pool.cost @ values[n_static:] if len(values) > n_static else 0
        return float(self.matrix.cost @ values[:n_static] + generated)

    def _seconds_per_iteration(self) -> float:
        n_columns = len(self.matrix.cost) + len(self.pool)
        return (
            Work.iteration
            + Work.iteration_per_column * n_columns
            + Work.iteration_per_entry * len(self.pool.row)
        )

    def _iterations_per_slice(self) -> int:
        return 20 + int(Work.longest_step / self._seconds_per_iteration())

    def _seconds(self, iterate: Iterate) -> float:
        set_up = Work.lp_call + Work.lp_call_per_column * (len(self.matrix.cost) + len(self.pool))
        return set_up + self._seconds_per_iteration() * iterate.iterations


def _shifted(columns: Columns, rows: slice) -> Columns:
    return replace(columns, row=columns.row + rows.start)


def _with_rows(base: Matrix, sources: Sequence[ColumnSource]) -> Matrix:
    blocks = [base.rows]
    for source in sources:
        rows = np.concatenate([link.row for link in source.links])
        columns = np.concatenate([base.columns[link.variable].ravel()[link.column] for link in source.links])
        values = np.concatenate([np.full(len(link.row), link.sign) for link in source.links])
        blocks.append(sparse.csr_array((values, (rows, columns)), shape=(len(source.demand), len(base.cost))))
    row_lower = np.concatenate([base.row_lower, *(source.demand for source in sources)], dtype=float)
    row_upper = np.append(base.row_upper, np.full(len(row_lower) - len(base.row_lower), np.inf))
    return replace(base, rows=sparse.vstack(blocks, format="csr"), row_lower=row_lower, row_upper=row_upper)
