"""The last nesting of a selection's bins that was found, most of which a restart keeps.

With many bins and no room to spare, finding any nesting takes a depth-first search longer than a restart
lasts. So a restart nests only a few bins of each level anew, as in large neighbourhood search.
"""

from collections.abc import Sequence

import numpy as np

from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search


class Nesting:
    def __init__(self, selected: Scaled, bins_nested_anew: Sequence[int]) -> None:
        self._selected, self._bins_nested_anew = selected, bins_nested_anew
        self._starts = np.cumsum([0, *(kinds.count.sum() for kinds in selected.kinds)])
        self._parent = np.full(self._starts[-1], NONE)  # by node of the search
        self._parts: dict[int, Forest] = {}
        n_bins = np.diff(self._starts)
        self._levels = [level for level in range(2, len(n_bins)) if n_bins[level] > min(bins_nested_anew)]

    @property
    def is_wanting(self) -> bool:
        return any(
            level not in self._parts and self._parent[self._starts[level - 1]] == NONE
            for level in self._levels
        )

    def suggest(self, level: int, part: Forest) -> None:
        """A packing of the level on its own."""
        self._parts[level] = part

    def impose(self, search: Search, rng: np.random.Generator) -> bool:
        """Returns whether the search is now restricted, so that its failure proves nothing."""
        nodes, n_free = search.nodes, rng.choice(self._bins_nested_anew)
        for level in self._levels:
            children, bins = (np.arange(*self._starts[k : k + 2]) for k in (level - 1, level))
            if self._parent[children[0]] == NONE and (part := self._parts.get(level)):
                child, bin_ = (self._nodes_of(search, level + k - 1, part.kind[k]) for k in (0, 1))
                self._parent[child] = bin_[part.parent[0]]
            nodes["is_fixed"][rng.permutation(bins)[n_free:]] = 1
            nodes["is_fixed"][np.setdiff1d(bins, self._parent[children])] = 0
            parent = self._parent[children]
            nodes["fixed_parent"][children] = np.where(
                (parent != NONE) & (nodes["is_fixed"][parent] > 0), parent, NONE
            )
        return bool(nodes["is_fixed"].any())

    def learn(self, search: Search) -> None:
        last = search.nodes["last_parent"]
        self._parent = np.where(last == NONE, self._parent, last)

    def _nodes_of(self, search: Search, level: int, kind: Ints) -> Ints:
        first, end = self._starts[level : level + 2]
        by_kind = first + np.argsort(search.nodes["kind"][first:end], kind="stable")
        return by_kind[places_in_stock(kind, self._selected.levels[level - 1].count)]


def places_in_stock(kind: Ints, stock: Ints) -> Ints:
    """Of some bins, in a list of the whole stock by kind."""
    return (np.cumsum(stock) - stock)[kind] + rank_among_equals(kind)
