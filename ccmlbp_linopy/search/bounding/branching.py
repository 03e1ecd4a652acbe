"""Branch and bound over the selection model, which lists the selections cheaper than the best packing.

A MIP solver would stop at the cheapest selection, and start afresh for each one that cannot be packed.
This search cuts a selection off where it is found and goes on, under a cutoff that falls as packings improve.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.search.bounding.selection import SelectionModel
from ccmlbp_linopy.search.parameters import DEFAULTS, Branching
from ccmlbp_linopy.search.patterns.master import Master, Relaxed
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import size_limit
from ccmlbp_linopy.solvers.matrix import Matrix

_WHOLE = 1e-6


class _Branch(NamedTuple):
    up: int  # 1 if the variable was rounded up, and 0 if down
    variable: int
    distance: float  # by which that moved it


@dataclass(order=True, slots=True)
class _Node:
    bound: float
    newest_first: int
    lower: Any = field(compare=False)
    upper: Any = field(compare=False)
    basis: Any = field(compare=False, default=None)
    branch: _Branch | None = field(compare=False, default=None)  # that led to it
    estimate: float = field(compare=False, default=0.0)  # of the parent's LP

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)


class BranchAndPrice:
    """`best_cost` gives the cost to beat. `on_selection` gets a selection, and a bound on its packings in the
    node at hand. A selection is the number of bins of each type, and then the number left of each optional
    kind of item.
    """

    def __init__(
        self,
        model: SelectionModel,
        solver: str,
        best_cost: Callable[[], float],
        on_selection: Callable[[Ints, float], None],
        parameters: Branching = DEFAULTS.branching,
        known_bound: float = 0.0,
    ) -> None:
        self._parameters, self._known_bound = parameters, known_bound
        matrix = _without_dear_choices(model.matrix, best_cost())
        self.n_nodes = self._n_dived = 0
        self._is_diving, self._n_backtracks = False, 0
        self._siblings: list[_Node] = []  # of the nodes of a dive that has found no selection yet
        self.guide: Floats | None = None  # the selection of the latest LP with whole level counts
        self._dearest = float(matrix.cost @ matrix.upper) + model.most_extra_cost
        penalty = min(best_cost(), self._dearest) + 1
        self._master = Master(matrix, model.sources, solver, penalty, size_limit(solver))
        self._best_cost, self._on_selection = best_cost, on_selection
        self._columns = np.flatnonzero(matrix.integral).astype(np.int32)
        self._selection = np.searchsorted(self._columns, _selection_columns(matrix))
        self._is_left = np.isin(self._columns, matrix.columns["left"])
        self._is_first_branched = np.isin(self._columns, model.first_branched)
        self._cost = matrix.cost[self._columns]
        self._gains = np.zeros((2, len(self._columns)))
        self._trials = np.zeros((2, len(self._columns)))
        self._order = count(0, -1)
        self._open: list[_Node] = []
        upper = matrix.upper[self._columns]
        self._compact = np.min_scalar_type(int(upper.max()) + 1)
        self._current: _Node | None = self._node(0.0, matrix.lower[self._columns], upper)

    @property
    def bound(self) -> float:
        """No selection that is still to be listed costs less; infinite when all are listed."""
        return min((node.bound for node in (self._current, *self._open[:1]) if node), default=math.inf)

    def explore(self) -> Iterator[float]:
        """Yields the work done, in nominal seconds, after each slice of it."""
        while self._current or self._open:
            if self._current is None and self._siblings and self._n_backtracks < self._parameters.backtracks:
                self._backtrack()
            if self._current is None:
                self._siblings, self._n_backtracks = [], 0
                self._current = heapq.heappop(self._open)
                if self._current.bound > self._cutoff():
                    break
                self._master.restore_basis(self._current.basis)
                is_due = self._n_dived < self._parameters.diving_share * (
                    self.n_nodes - self._parameters.nodes_before_diving
                )
                self._is_diving = is_due or len(self._open) > self._parameters.most_open_nodes
            if self._is_diving:
                self._n_dived += 1
            self._current = yield from self._expand(self._current)
        self._current, self._open = None, []

    def _backtrack(self) -> None:
        """A dive that has been pruned goes on at the other branch of its latest node."""
        self._current, self._n_backtracks = self._siblings.pop(), self._n_backtracks + 1
        self._open = [node for node in self._open if node is not self._current]
        heapq.heapify(self._open)
        self._master.restore_basis(self._current.basis)

    def _cutoff(self) -> float:
        """Finite even before there is a packing, so that an infeasible node's bound exceeds it."""
        return min(self._best_cost() - 1, self._dearest) + _WHOLE

    def _horizon(self) -> float:
        """A node whose bound passes this is put back half solved, since it may never be needed."""
        if self._best_cost() == math.inf or not 0 < len(self._open) < self._parameters.most_stored_bases:
            return self._cutoff()
        share = self._parameters.diving_horizon if self._is_diving else self._parameters.horizon
        return min(self._cutoff(), self.bound + share * (self._cutoff() - self.bound))

    def _node(self, bound: float, lower: Floats, upper: Floats, *rest: Any) -> _Node:
        return _Node(
            bound, next(self._order), lower.astype(self._compact), upper.astype(self._compact), *rest
        )

    def _expand(self, node: _Node) -> Generator[float, None, _Node | None]:
        """Returns the child to dive into, if any."""
        lower, upper = node.lower.astype(float), node.upper.astype(float)
        self._master.lp.set_bounds(self._columns, lower, upper)
        horizon = self._horizon()
        relaxed = yield from self._master.solve(
            horizon,
            self._parameters.pricing_rounds,
            on_bound=node.raise_bound,
            is_enough=self._is_priced_enough,
        )
        self.n_nodes += 1
        if node.branch is not None:
            self._learn(*node.branch, max(relaxed.bound, relaxed.estimate) - node.estimate, node.estimate)
        node.raise_bound(relaxed.bound)
        if (bound := node.bound) > self._cutoff():
            return None
        if bound > horizon:
            node.basis, node.branch = self._master.save_basis(), None
            heapq.heappush(self._open, node)
            return None
        # If the solver failed, halve the box blindly: slow, but still exact.
        values = (lower + upper) / 2 if relaxed.values is None else relaxed.values[self._columns]
        lower, upper = self._tightened(relaxed, lower, upper)
        values = np.clip(values, lower, upper)
        fractional = np.flatnonzero(abs(values - np.round(values)) > _WHOLE)
        has_basis = relaxed.values is not None and len(self._open) < self._parameters.most_stored_bases
        basis = self._master.save_basis() if has_basis else None
        if self._is_first_branched[fractional].any():
            fractional = fractional[self._is_first_branched[fractional]]
        else:
            self.guide = values[self._selection]
            if not self._is_left[fractional].all():
                fractional = fractional[~self._is_left[fractional]]
        # Once the bins are whole, the exact search settles the class tokens sooner than branching would.
        if (abs(values - np.round(values))[self._selection] <= _WHOLE).all():
            self._on_selection(np.round(values[self._selection]).astype(np.int64), bound)
            self._siblings = []
            self._cut_off(np.round(values), bound, lower, upper, basis)
            return None

        variable = yield from self._choose(fractional, values, relaxed.estimate, lower, upper, basis)
        children = [
            self._node(
                bound,
                *_box_after(lower, upper, variable, values, up),
                basis,
                _Branch(up, variable, distance),
                relaxed.estimate,
            )
            for up, distance in enumerate((values[variable] % 1, -values[variable] % 1))
        ]
        dive = children.pop(int(values[variable] % 1 > self._parameters.dive_up_from))
        heapq.heappush(self._open, children[0])
        if self._is_diving and len(self._open) < self._parameters.most_stored_bases:
            self._siblings += children
        if self._is_diving or bound <= self._open[0].bound:
            return dive
        heapq.heappush(self._open, dive)
        return None

    def _is_priced_enough(self, bound: float, objective: float) -> bool:
        """Branch early where the LP is below a bound that is known already, or pricing has tailed off."""
        to_cutoff = self._best_cost() - objective
        has_tailed_off = to_cutoff < math.inf and objective - bound < self._parameters.tailing_off * to_cutoff
        return has_tailed_off or objective < self._known_bound - 1

    def _tightened(self, relaxed: Relaxed, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """A variable can leave its cheaper end only as far as its reduced cost allows below the cutoff."""
        reduced = relaxed.reduced_costs[self._columns]
        steps = np.floor(max(0, self._cutoff() - relaxed.bound) / np.maximum(abs(reduced), 1e-12) + _WHOLE)
        return (
            np.where(reduced < 0, np.maximum(lower, upper - steps), lower),
            np.where(reduced > 0, np.minimum(upper, lower + steps), upper),
        )

    def _cut_off(self, values: Floats, bound: float, lower: Floats, upper: Floats, basis: Any) -> None:
        """Replace a node by boxes that hold all its other selections: each first differs in one count."""
        lower, upper = lower.copy(), upper.copy()
        for up, ends in enumerate((lower, upper)):
            for variable in self._selection[values[self._selection] != ends[self._selection]].tolist():
                box = _box_after(lower, upper, variable, values + (0.5 if up else -0.5), up)
                if (least := max(bound, float(self._cost @ box[0]))) <= self._cutoff():
                    heapq.heappush(self._open, self._node(least, *box, basis))
                ends[variable] = values[variable]

    def _choose(
        self, fractional: Ints, values: Floats, bound: float, lower: Floats, upper: Floats, basis: Any
    ) -> Generator[float, None, int]:
        """By pseudo-costs, which start from a trial of both branches."""
        distances = np.stack([values % 1, -values % 1])
        if len(fractional) > 1:
            untried = fractional[self._trials[:, fractional].min(axis=0) == 0]
            for variable in untried[: self._parameters.probes_per_node].tolist():
                for up in (0, 1):
                    self._master.lp.set_bounds(self._columns, *_box_after(lower, upper, variable, values, up))
                    estimate = yield from self._master.probe(
                        self._cutoff(), self._parameters.probe_iterations
                    )
                    self._master.restore_basis(basis)
                    self._learn(up, variable, distances[up, variable], estimate - bound, bound)
        typical = (self._gains.sum() + 1) / (self._trials.sum() + 1)
        rates = (self._gains[:, fractional] + 0.01 * typical) / (self._trials[:, fractional] + 0.01)
        gains = np.maximum(rates * distances[:, fractional], 1e-5 * typical)
        return int(fractional[gains.prod(axis=0).argmax()])

    def _learn(self, up: int, variable: int, distance: float, gain: float, bound: float) -> None:
        finite_gain = max(0, min(gain, self._best_cost() - bound, 1 + bound))
        self._gains[up, variable] += finite_gain / max(distance, 0.01)
        self._trials[up, variable] += 1


def _box_after(lower: Floats, upper: Floats, variable: int, values: Floats, up: int) -> tuple[Floats, Floats]:
    lower, upper = lower.copy(), upper.copy()
    if up:
        lower[variable] = math.ceil(values[variable])
    else:
        upper[variable] = math.floor(values[variable])
    return lower, upper


def _selection_columns(matrix: Matrix) -> Ints:
    return np.append(matrix.columns["y"], matrix.columns["left"])


def _without_dear_choices(matrix: Matrix, best_cost: float) -> Matrix:
    """Without what alone costs too much, since such costs would drown the others in the solver's scale."""
    columns = _selection_columns(matrix)
    too_dear = columns[matrix.cost[columns] >= best_cost]
    cost, upper = matrix.cost.copy(), matrix.upper.copy()
    cost[too_dear] = upper[too_dear] = 0
    return replace(matrix, cost=cost, upper=upper)
