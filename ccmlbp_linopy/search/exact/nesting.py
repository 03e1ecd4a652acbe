"""The last nesting of a selection's bins that was found, most of which a restart keeps.

With many bins and no room to spare, finding any nesting takes a depth-first search longer than a restart
lasts. So a restart nests only a few bins of each level anew, as in large neighbourhood search. In the same
way it may keep most of the trees that an earlier search has filled.
"""

from collections.abc import Sequence

import numpy as np

from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.scaled import Bools, Ints, Scaled
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search

_TREES_EMPTIED = (1, 2, 2, 3)  # by a restart that keeps the others: one of these
_SETBACK = 1.3  # the mean number of items that such a restart may lose, and still be built on


class Nesting:
    def __init__(self, selected: Scaled, bins_nested_anew: Sequence[int]) -> None:
        self._selected, self._bins_nested_anew = selected, bins_nested_anew
        self._starts = np.cumsum([0, *(kinds.count.sum() for kinds in selected.kinds)])
        self._parent = np.full(self._starts[-1], NONE)  # by node of the search
        self._parts: dict[int, Forest] = {}
        n_bins = np.diff(self._starts)
        self._levels = [level for level in range(2, len(n_bins)) if n_bins[level] > min(bins_nested_anew)]
        self._filled_parent = self._parent.copy()  # as a search that got far left it
        self._finished = np.zeros(0, np.int64)  # the top-level bins of those trees
        self._n_finished_items = 0

    @property
    def is_wanting(self) -> bool:
        return any(
            level not in self._parts and self._parent[self._starts[level - 1]] == NONE
            for level in self._levels
        )

    @property
    def has_trees_to_keep(self) -> bool:
        return len(self._finished) > 1

    def suggest(self, level: int, part: Forest) -> None:
        """A packing of the level on its own."""
        self._parts[level] = part

    def impose(self, search: Search, rng: np.random.Generator) -> bool:
        """Returns whether the search is now restricted, so that its failure proves nothing."""
        for level in self._levels:
            if self._parent[self._starts[level - 1]] == NONE and (part := self._parts.get(level)):
                child, bin_ = (self._nodes_of(search, level + k - 1, part.kind[k]) for k in (0, 1))
                self._parent[child] = bin_[part.parent[0]]
        self._fix_most(search, self._parent, np.zeros(len(self._parent), bool), rng)
        return bool(search.nodes["is_fixed"].any())

    def impose_trees(self, search: Search, rng: np.random.Generator) -> None:
        """Most finished trees stay as they are, with their items, and come first."""
        kept = rng.permutation(self._finished)[rng.choice(_TREES_EMPTIED) :]
        search.nodes["rank"][kept] -= len(search.nodes)
        self._fix_most(search, self._filled_parent, np.isin(self._tops(self._filled_parent), kept), rng)

    def learn(self, search: Search) -> None:
        last = search.nodes["last_parent"]
        self._parent = np.where(last == NONE, self._parent, last)

    def learn_trees(self, search: Search, rng: np.random.Generator) -> None:
        """From a search that was stopped."""
        nodes, depth = search.nodes, search.state[0]["depth"]
        if depth < 0 or (position := search.frames[depth]["position"]) < len(nodes) - self._starts[2]:
            return  # it is not yet filling level 1
        tops = np.arange(*self._starts[-2:])
        finished = tops[nodes["last_position"][tops] < position]
        n_items = int(np.isin(self._tops(nodes["parent"])[: self._starts[1]], finished).sum())
        if n_items >= self._n_finished_items - rng.exponential(_SETBACK):
            self._filled_parent = nodes["parent"].copy()
            self._finished, self._n_finished_items = finished, n_items

    def _fix_most(self, search: Search, parent: Ints, is_kept: Bools, rng: np.random.Generator) -> None:
        """Fix the bins that are kept, and all but a few of the other bins that hold bins."""
        is_fixed, n_free = is_kept.copy(), rng.choice(self._bins_nested_anew)
        for level in self._levels:
            children, bins = (np.arange(*self._starts[k : k + 2]) for k in (level - 1, level))
            is_fixed[rng.permutation(bins[~is_kept[bins]])[n_free:]] = True
            is_fixed[np.setdiff1d(bins, parent[children])] = False
        search.nodes["is_fixed"][self._starts[1] :] = is_fixed[self._starts[1] :]
        search.nodes["fixed_parent"] = np.where((parent != NONE) & is_fixed[parent], parent, NONE)

    def _tops(self, parent: Ints) -> Ints:
        """For each node, the highest one above it."""
        top = np.arange(len(parent))
        for _ in self._selected.levels:
            top = np.where(parent[top] == NONE, top, parent[top])
        return top

    def _nodes_of(self, search: Search, level: int, kind: Ints) -> Ints:
        first, end = self._starts[level : level + 2]
        by_kind = first + np.argsort(search.nodes["kind"][first:end], kind="stable")
        return by_kind[places_in_stock(kind, self._selected.levels[level - 1].count)]


def places_in_stock(kind: Ints, stock: Ints) -> Ints:
    """Of some bins, in a list of the whole stock by kind."""
    return (np.cumsum(stock) - stock)[kind] + rank_among_equals(kind)
