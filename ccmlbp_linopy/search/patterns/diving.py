"""Packings from an LP over patterns or trees: round down, then dive with limited discrepancy search."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy import sparse

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.cover import FixedPatterns, PackableCover, Pattern, left_link, make_cover
from ccmlbp_linopy.search.patterns.master import Master, Relaxed
from ccmlbp_linopy.solvers.lp import size_limit
from ccmlbp_linopy.solvers.matrix import Matrix

_DIVE_PENALTY = 30  # the cost of an artificial column, in costs of the dearest bin
_DIVE_PATIENCE = 10_000  # rounds of pricing at one node
_MOST_DISCREPANCIES = 3
_FIRST_DIVE_SECONDS = 5.0  # the most work that `best_of_first` spends before it has a packing
_DIVES_PER_TURN = 8
_DIVE_NOISE = 0.2  # on the LP's values, in later dives
_WHOLE = 1e-6


@dataclass(frozen=True)
class _Partial:
    """What is left to pack after some patterns have been fixed."""

    demand: Ints
    stock: Ints
    cost: int = 0
    fixed: FixedPatterns = ()
    tabu: frozenset[bytes] = frozenset()
    n_discrepancies: int = 0


class Diver:
    """The LP and its columns are kept from dive to dive. Without a `cover`, the instance has one level."""

    def __init__(
        self, scaled: Scaled, solver: str, rng: np.random.Generator, cover: PackableCover | None = None
    ) -> None:
        self._scaled, self._rng = scaled, rng
        kinds = np.arange(len(scaled.items))
        self._cover = cover or make_cover(
            scaled, 1, scaled.items, scaled.levels[0], left_link(scaled, kinds, kinds)
        )
        self._is_required = scaled.required_counts > 0
        self._cost, self._fee = scaled.by_type("cost"), scaled.by_type("group_cost")
        self._types = np.arange(len(self._cost), dtype=np.int32)
        dearest = sum(float(bins.cost.max() + bins.group_cost.max()) for bins in scaled.levels) + 1
        penalty = _DIVE_PENALTY * dearest + scaled.cost_of_leaving(scaled.items.count)
        self._master = Master(_bare_model(scaled), [self._cover], solver, penalty, size_limit(solver))

    def best_of_first(self, seconds: float) -> Generator[float, None, Forest | None]:
        """The best packing of the first dive and of so much more work."""
        best, cost, left = None, math.inf, _FIRST_DIVE_SECONDS
        for step in self.dives(lambda: cost):  # noqa: B023
            if isinstance(step, Forest):
                if step.cost(self._scaled) < cost:
                    best, cost, left = step, step.cost(self._scaled), min(left, seconds)
            elif (left := left - step) < 0:
                break
            else:
                yield step
        return best

    def dives(self, to_beat: Callable[[], float]) -> Iterator[float | Forest]:
        """Yields its work, and each packing that it finds. It ends once the LP shows that none is cheaper."""
        demand, stock = self._scaled.items.count, self._scaled.by_type("count")
        for turn in count():
            open_nodes, is_root = [_Partial(demand, stock)], True
            most_discrepancies = min(turn, _MOST_DISCREPANCIES)
            for _ in range(1 + turn * _DIVES_PER_TURN):
                node: _Partial | None = open_nodes.pop()
                path = []
                while node is not None and node.demand.any():
                    relaxed = yield from self._solve(node, to_beat() - 1 - node.cost)
                    if relaxed is None and is_root:
                        return
                    children = self._children(node, relaxed, turn) if relaxed else []
                    open_nodes += [
                        child for child in children[1:] if child.n_discrepancies <= most_discrepancies
                    ]
                    node, is_root = next(iter(children), None), False
                    if node is not None:
                        path.append(node)
                    yield Work.dive_step
                ending = min(path, key=self._cost_of_ending, default=None)
                if ending is not None and self._cost_of_ending(ending) < math.inf:
                    yield self._cover.forest(ending.fixed)
                if not open_nodes:
                    break

    def _cost_of_ending(self, node: _Partial) -> float:
        """With the rest left; infinite if some of it must go."""
        if node.demand[self._is_required].any():
            return math.inf
        return node.cost + self._scaled.cost_of_leaving(node.demand)

    def _solve(self, node: _Partial, cutoff: float) -> Generator[float, None, Relaxed | None]:
        master, pool, n_objects = self._master, self._master.pool, len(node.demand)
        master.lp.set_row_lower(np.arange(n_objects), node.demand)
        master.lp.set_bounds(self._types, np.zeros(len(node.stock)), node.stock.astype(float))
        self._cover.limit_copies(node.demand)
        # A pattern with more copies than are left would weaken the LP.
        room = np.append(node.demand, np.full(len(self._cover.demand) - n_objects, math.inf))
        is_improper = np.bincount(pool.column, pool.value > room[pool.row], len(pool)) > 0
        master.remove(is_improper & (np.arange(len(pool)) >= master.n_permanent))
        relaxed = yield from master.solve(min(cutoff, self._dearest(node)) + _WHOLE, _DIVE_PATIENCE)
        is_lost = relaxed.bound > min(cutoff, self._dearest(node)) + _WHOLE
        return None if is_lost or relaxed.values is None else relaxed

    def _dearest(self, node: _Partial) -> float:
        bins = self._cost @ node.stock.astype(float) + self._fee.max() * float(node.demand.sum())
        return float(bins) + self._scaled.cost_of_leaving(node.demand)

    def _children(self, node: _Partial, relaxed: Relaxed, turn: int) -> list[_Partial]:
        """The first child fixes patterns. The second, a discrepancy, may not fix the first of those."""
        assert relaxed.values is not None
        values = relaxed.values[len(self._master.matrix.cost) :]
        used = self._master.n_permanent + np.flatnonzero(values[self._master.n_permanent :] > _WHOLE)
        noise = self._rng.uniform(1 - _DIVE_NOISE if turn > 1 else 1, 1, len(used))
        child, first = node, None
        for column in used[np.argsort(-values[used] * noise, kind="stable")].tolist():
            whole = int(values[column] + _WHOLE)
            if first is not None and whole == 0:
                break
            if (pattern := self._pattern(column)).key in node.tabu:
                continue
            # After a failure, a few of each pattern are left open, so that the rest has more freedom.
            n_uses = max(1, whole - 1 if turn > 0 else whole)
            if (fixed := self._fix(child, pattern, n_uses)) is not child:
                child, first = fixed, first or pattern
        if first is None:
            return []
        return [child, replace(node, tabu=node.tabu | {first.key}, n_discrepancies=node.n_discrepancies + 1)]

    def _pattern(self, column: int) -> Pattern:
        pool, n_objects = self._master.pool, len(self._scaled.items)
        entries = slice(*np.searchsorted(pool.column, [column, column + 1]))
        rows, values = pool.row[entries], pool.value[entries].astype(np.int64)
        is_object, is_type = rows < n_objects, (rows >= n_objects) & (rows < n_objects + len(self._types))
        return Pattern(rows[is_object], values[is_object], rows[is_type] - n_objects, -values[is_type])

    def _fix(self, node: _Partial, pattern: Pattern, n_uses: int) -> _Partial:
        n_uses = min(
            n_uses,
            int((node.stock[pattern.types] // pattern.n_bins).min()),
            int((node.demand[pattern.objects] // pattern.copies).min()),
        )
        if n_uses == 0:
            return node
        demand, stock = node.demand.copy(), node.stock.copy()
        demand[pattern.objects] -= n_uses * pattern.copies
        stock[pattern.types] -= n_uses * pattern.n_bins
        n_groups = len(set(self._scaled.items.group[pattern.objects].tolist()) - {-1})
        prices = self._cost[pattern.types] + n_groups * self._fee[pattern.types]
        cost = node.cost + n_uses * int(prices @ pattern.n_bins)
        return replace(node, demand=demand, stock=stock, cost=cost, fixed=(*node.fixed, (pattern, n_uses)))


def _bare_model(scaled: Scaled) -> Matrix:
    """The bins, the visits and the items that are left, with no rows."""
    n_types, least_fee = sum(map(len, scaled.levels)), scaled.levels[0].group_cost.min()
    optional, n_groups = scaled.items.take(scaled.optional_kinds), scaled.n_groups
    cost = np.concatenate(
        [scaled.by_type("cost"), [least_fee] * n_groups, optional.cost_if_left], dtype=float
    )
    upper = np.concatenate(
        [scaled.by_type("count"), [scaled.n_items] * n_groups, optional.count], dtype=float
    )
    columns = {
        "y": np.arange(n_types),
        "visits": n_types + np.arange(n_groups),
        "left": n_types + n_groups + np.arange(len(optional)),
    }
    return Matrix(
        cost=cost,
        lower=np.zeros(len(cost)),
        upper=upper,
        integral=np.zeros(len(cost), bool),
        rows=sparse.csr_array((0, len(cost))),
        row_lower=np.zeros(0),
        row_upper=np.zeros(0),
        columns=columns,
    )
