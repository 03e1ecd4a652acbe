"""Branch and bound over the selection model, which lists the selections cheaper than the best packing.

A MIP solver would stop at the cheapest selection, and start afresh for each one that cannot be packed.
This tree cuts a selection off where it is found and goes on, under a cutoff that falls as packings improve.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.search.selection import SelectionModel
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Ending, Lp, Relaxed

_WHOLE = 1e-6
_PROBES_PER_NODE = 8
_PROBE_ITERATIONS = 16
_DIVING_SHARE = 0.15  # of the nodes; dives find selections early, the other nodes raise the bound
_NODES_BEFORE_DIVING = 40
_MOST_OPEN_NODES = 300_000  # past this, dives run to their end, so that memory stops growing
_MOST_STORED_BASES = 20_000
_SECONDS_PER_SLICE = 0.05
_SECONDS_PER_LP = 1.5e-4
_SECONDS_PER_COLUMN = 2.5e-7
_SECONDS_PER_ITERATION_AND_COLUMN = 1.5e-8


@dataclass(order=True, slots=True)
class _Node:
    bound: float
    newest_first: int
    lower: Any = field(compare=False)
    upper: Any = field(compare=False)
    basis: Any = field(compare=False, default=None)
    branch: tuple[int, int, float] | None = field(compare=False, default=None)  # up?, variable, distance


class SelectionTree:
    """`best_cost` gives the cost to beat. `on_selection` gets the number of bins of each type."""

    def __init__(
        self,
        model: SelectionModel,
        solver: str,
        best_cost: Callable[[], float],
        on_selection: Callable[[Ints], None],
    ) -> None:
        matrix = model.matrix
        self.n_nodes = self._n_dived = 0
        self._is_diving = False
        self.guide: Floats | None = None  # the bins of each type, in the latest LP with whole level counts
        self._lp = Lp(matrix, solver)
        self._best_cost, self._on_selection = best_cost, on_selection
        self._columns = np.flatnonzero(matrix.integral).astype(np.int32)
        self._types = np.searchsorted(self._columns, matrix.columns["y"])
        self._is_level_count = np.isin(self._columns, model.level_counts)
        self._cost = matrix.cost[self._columns]
        self._gains = np.zeros((2, len(self._columns)))
        self._trials = np.zeros((2, len(self._columns)))
        self._seconds_per_lp = _SECONDS_PER_LP + _SECONDS_PER_COLUMN * len(matrix.cost)
        self._seconds_per_iteration = _SECONDS_PER_ITERATION_AND_COLUMN * (len(matrix.cost) + 500)
        self._order = count(0, -1)
        self._open: list[_Node] = []
        upper = matrix.upper[self._columns]
        self._dearest = float(self._cost @ upper)
        self._compact = np.min_scalar_type(int(upper.max()) + 1)
        self._current: _Node | None = self._node(0.0, matrix.lower[self._columns], upper)

    @property
    def bound(self) -> float:
        """No selection that is still to be listed costs less; infinite when the tree is exhausted."""
        return min((node.bound for node in (self._current, *self._open[:1]) if node), default=math.inf)

    def explore(self) -> Iterator[float]:
        """Yields the work done, in nominal seconds, after each slice of it."""
        while self._current or self._open:
            if self._current is None:
                self._current = heapq.heappop(self._open)
                if self._current.bound > self._cutoff():
                    break
                if self._current.basis is not None:
                    self._lp.simplex.set_basis(self._current.basis)
                is_due = self._n_dived < _DIVING_SHARE * (self.n_nodes - _NODES_BEFORE_DIVING)
                self._is_diving = is_due or len(self._open) > _MOST_OPEN_NODES
            self._n_dived += self._is_diving
            self._current = yield from self._expand(self._current)
        self._current, self._open = None, []

    def _cutoff(self) -> float:
        """Finite even before there is a packing, so that an infeasible node's bound exceeds it."""
        return min(self._best_cost() - 1, self._dearest) + _WHOLE

    def _node(self, bound: float, lower: Floats, upper: Floats, *rest: Any) -> _Node:
        return _Node(
            bound, next(self._order), lower.astype(self._compact), upper.astype(self._compact), *rest
        )

    def _solve(self, lower: Floats, upper: Floats, is_probe: bool = False) -> Generator[float, None, Relaxed]:
        self._lp.set_bounds(self._columns, lower, upper)
        max_iterations = 20 + int(_SECONDS_PER_SLICE / self._seconds_per_iteration)
        max_iterations = min(max_iterations, _PROBE_ITERATIONS) if is_probe else max_iterations
        stop_at = self._cutoff() + 0.01
        while True:
            relaxed = self._lp.run(stop_at, max_iterations)
            yield self._seconds_per_lp + self._seconds_per_iteration * relaxed.iterations
            if is_probe or relaxed.ending is not Ending.PAUSED or relaxed.bound > self._cutoff():
                return relaxed
            if relaxed.iterations < max_iterations:
                # The solver saw the cutoff, but its duals do not prove it.
                stop_at = math.inf

    def _expand(self, node: _Node) -> Generator[float, None, _Node | None]:
        """Returns the child to dive into, if any."""
        lower, upper = node.lower.astype(float), node.upper.astype(float)
        relaxed = yield from self._solve(lower, upper)
        self.n_nodes += 1
        if node.branch is not None:
            self._learn(*node.branch, relaxed.bound - node.bound, node.bound)
        node.bound = bound = max(node.bound, relaxed.bound)
        if bound > self._cutoff():
            return None
        values = np.clip(relaxed.values[self._columns], lower, upper)
        if relaxed.ending is not Ending.OPTIMAL:
            values = (lower + upper) / 2  # halve the box blindly: slow, but still exact
        lower, upper = self._tightened(relaxed, lower, upper)
        values = np.clip(values, lower, upper)
        fractional = np.flatnonzero(abs(values - np.round(values)) > _WHOLE)
        basis = None
        if relaxed.ending is Ending.OPTIMAL and len(self._open) < _MOST_STORED_BASES:
            basis = self._lp.simplex.get_basis()
        if self._is_level_count[fractional].any():
            fractional = fractional[self._is_level_count[fractional]]
        else:
            self.guide = values[self._types]
        if not len(fractional):
            self._on_selection(np.round(values[self._types]).astype(np.int64))
            self._cut_off(np.round(values), bound, lower, upper, basis)
            return None

        variable = yield from self._choose(fractional, values, bound, lower, upper, basis)
        children = [
            self._node(bound, *_branch(lower, upper, variable, values, up), basis, (up, variable, distance))
            for up, distance in enumerate((values[variable] % 1, -values[variable] % 1))
        ]
        dive = children.pop(int(values[variable] % 1 > 0.3))
        heapq.heappush(self._open, children[0])
        if self._is_diving or bound <= self._open[0].bound:
            return dive
        heapq.heappush(self._open, dive)
        return None

    def _tightened(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A variable can leave its cheaper end only as far as its reduced cost allows below the cutoff."""
        reduced = relaxed.reduced_costs[self._columns]
        steps = np.floor(max(0, self._cutoff() - relaxed.bound) / np.maximum(abs(reduced), 1e-12) + _WHOLE)
        return (
            np.where(reduced < 0, np.maximum(lower, upper - steps), lower),
            np.where(reduced > 0, np.minimum(upper, lower + steps), upper),
        )

    def _cut_off(self, values: Floats, bound: float, lower: Floats, upper: Floats, basis: Any) -> None:
        """Replace a node by boxes that hold all its other selections: each first differs in one type."""
        lower, upper = lower.copy(), upper.copy()
        for up in (0, 1):
            for variable in self._types[(values != (upper if up else lower))[self._types]].tolist():
                box = _branch(lower, upper, variable, values + (up - 0.5), up)
                if (least := max(bound, float(self._cost @ box[0]))) <= self._cutoff():
                    heapq.heappush(self._open, self._node(least, *box, basis))
                (upper if up else lower)[variable] = values[variable]

    def _choose(
        self, fractional: Ints, values: Floats, bound: float, lower: Floats, upper: Floats, basis: Any
    ) -> Generator[float, None, int]:
        """By pseudo-costs, which start from a trial of both branches."""
        distances = np.stack([values % 1, -values % 1])
        if len(fractional) > 1 and not self._is_diving:
            untried = fractional[self._trials[:, fractional].min(axis=0) == 0]
            for variable in untried[:_PROBES_PER_NODE].tolist():
                for up in (0, 1):
                    probe = yield from self._solve(*_branch(lower, upper, variable, values, up), True)
                    if basis is not None:
                        self._lp.simplex.set_basis(basis)
                    self._learn(up, variable, distances[up, variable], probe.bound - bound, bound)
        typical = (self._gains.sum() + 1) / (self._trials.sum() + 1)
        rates = (self._gains[:, fractional] + 0.01 * typical) / (self._trials[:, fractional] + 0.01)
        gains = np.maximum(rates * distances[:, fractional], 1e-5 * typical)
        return int(fractional[gains.prod(axis=0).argmax()])

    def _learn(self, up: int, variable: int, distance: float, gain: float, bound: float) -> None:
        finite_gain = max(0, min(gain, self._best_cost() - bound, 1 + bound))
        self._gains[up, variable] += finite_gain / max(distance, 0.01)
        self._trials[up, variable] += 1


def _branch(lower: Floats, upper: Floats, variable: int, values: Floats, up: int) -> tuple[Floats, Floats]:
    lower, upper = lower.copy(), upper.copy()
    if up:
        lower[variable] = math.ceil(values[variable])
    else:
        upper[variable] = math.floor(values[variable])
    return lower, upper
