"""The rows by which whole trees must hold the items, and the pricing of those trees."""

from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Bools, Scaled
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.cover import Link, Priced, artificial_columns, exchanges, left_link
from ccmlbp_linopy.search.patterns.pricing import Effort
from ccmlbp_linopy.search.preprocess import dominance_pairs
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.kernels.cheapest import NONE, STATE, TYPE, WAY, Table, price_trees
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns

_FINEST_GRID = 1024  # steps in a level's largest capacity
ROUNDING = 1e-13  # relative to the profit of a content


class TreeBin(NamedTuple):
    """A tree is a list of these, each after its parent."""

    type: int  # counted through all levels
    parent: int  # a place in the list, or NONE
    content: int


class TreeCover:
    """A row for each kind of item, and then one for each bin type of any level."""

    wants_headroom: ClassVar = True

    def __init__(self, scaled: Scaled, contents: Contents) -> None:
        self._n_kinds, self._table = len(scaled.items), _empty_table(scaled, contents)
        self._levels, self._copies = scaled.levels, contents.copies.astype(float)
        self._is_possible: Bools = np.ones(len(self._copies), bool)
        types = np.arange(len(self._table.types))
        self.demand = np.append(scaled.items.count, np.zeros_like(types))
        kinds = np.arange(self._n_kinds)
        self.links = [Link("y", types, self._n_kinds + types, 1.0), left_link(scaled, kinds, kinds)]

    def first_columns(self, penalty: float) -> Columns:
        """A bin may also stand in for one that has no more room and takes no less, which steadies the duals
        (dual-optimal inequalities)."""
        columns = artificial_columns(self._n_kinds, penalty)
        for bins, first in zip(self._levels, self._table.level_start.tolist(), strict=False):
            better, worse = dominance_pairs(replace(bins, cost=np.zeros_like(bins.cost)))
            columns = columns.joined(exchanges(self._n_kinds + first + better, self._n_kinds + first + worse))
        return columns

    def price(self, duals: Floats, tolerance: float, effort: Effort) -> Priced:
        n_kinds, raised = self._n_kinds, duals.copy()
        profits = self._copies @ duals[:n_kinds]
        # An item that earns nothing can be taken out of a tree at no loss.
        is_wanted = self._is_possible & (self._copies @ (duals[:n_kinds] <= 0) == 0)
        seconds = self._fill_table(duals[n_kinds:], is_wanted)
        gains = profits[:, None] - self._table.price
        raised[-gains.shape[1] :] += np.maximum(gains.max(axis=0), 0) + ROUNDING * profits.max()
        trees = [self._tree(content, top) for content, top in self._diverse(gains, tolerance)]
        copies = self._copies[[tree[0].content for tree in trees]]
        return Priced(self._columns(copies, trees), raised, True, seconds)

    def _fill_table(self, prices: Floats, is_wanted: Bools) -> float:
        table = self._table
        table.types["price"], table.is_wanted[:], table.price[:] = prices, is_wanted, np.inf
        price_trees(table)
        if (n_ways := table.state[0]["n_ways"]) > len(table.ways):
            self._table = table._replace(ways=np.zeros(2 * n_ways, WAY))
            return self._fill_table(prices, is_wanted)
        return Work.tree_pricing_call + Work.tree_pricing_step * int(table.state[0]["work"])

    def _diverse(self, gains: Floats, tolerance: float) -> list[tuple[int, int]]:
        """The best content and top-level type with each kind of item, and the best under each such type."""
        tops, best = gains.argmax(axis=1), gains.max(axis=1)
        good = np.flatnonzero(best > tolerance)
        if not len(good):
            return []
        good = good[np.argsort(-best[good], kind="stable")]
        by_item, by_top = good[(self._copies[good] > 0).argmax(axis=0)], good[gains[good].argmax(axis=0)]
        pairs = {*zip(by_item.tolist(), tops[by_item].tolist(), strict=True)}
        pairs |= {(content, top) for top, content in enumerate(by_top.tolist())}
        return sorted(pair for pair in pairs if gains[pair] > tolerance)

    def _tree(self, content: int, top: int) -> list[TreeBin]:
        table = self._table
        tree = [TreeBin(int(table.level_start[-2]) + top, NONE, content)]
        waiting = [(table.inner[content, top], 0)]
        while waiting:
            index, parent = waiting.pop()
            if index != NONE:
                _, type_, held, inner, rest, _ = table.ways[index].item()
                if type_ == NONE:
                    waiting += [(inner, parent), (rest, parent)]
                else:
                    waiting.append((inner, len(tree)))
                    tree.append(TreeBin(type_, parent, held))
        return tree

    def _columns(self, copies: Floats, trees: list[list[TreeBin]]) -> Columns:
        entries = np.zeros((len(trees), len(self.demand)))
        entries[:, : self._n_kinds] = copies
        for entry, tree in zip(entries, trees, strict=True):
            for bin_ in tree:
                entry[self._n_kinds + bin_.type] -= 1
        column, row = np.nonzero(entries)
        return Columns(np.zeros(len(trees)), column, row, entries[column, row])


def inexact_levels(scaled: Scaled) -> list[int]:
    """Those on which a tree may break a limit, since its sizes are rounded or its tares left out."""
    return [
        level
        for level, shift in enumerate(_grid_shifts(scaled), start=1)
        if level > 1 and (shift or scaled.levels[level - 2].measures.any())
    ]


def _grid_shifts(scaled: Scaled) -> list[int]:
    return [(int(bins.capacity.max()) // _FINEST_GRID).bit_length() for bins in scaled.levels]


def _empty_table(scaled: Scaled, contents: Contents) -> Table:
    """Sizes and capacities are rounded down to a grid, so what fitted still fits."""
    n_contents, levels, shifts = len(contents.copies), scaled.levels, _grid_shifts(scaled)
    n_types = list(map(len, levels))
    types = np.zeros(sum(n_types), TYPE)
    types["capacity"] = scaled.by_type("capacity") >> np.repeat(shifts, n_types)
    types["size"] = scaled.by_type("size") >> np.repeat([*shifts[1:], 0], n_types)
    level_start = np.cumsum([0, *n_types])
    by_size = np.zeros(types["capacity"].max() + 1, WAY)
    by_size["price"] = np.inf
    return Table(
        split_start=contents.split_start,
        splits=contents.splits,
        fits=contents.fits,
        is_wanted=np.zeros(n_contents, bool),
        types=types,
        level_start=level_start,
        room=np.maximum.reduceat(types["capacity"], level_start[:-1])[1:],
        ways=np.zeros(n_contents, WAY),
        fronts=np.zeros((len(levels) - 1, n_contents, 2, 2), np.int64),
        by_size=by_size,
        state=np.zeros(1, STATE),
        price=np.empty((n_contents, n_types[-1])),
        inner=np.empty((n_contents, n_types[-1]), np.int64),
    )
