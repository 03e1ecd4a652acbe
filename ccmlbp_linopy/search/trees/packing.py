"""A cover of trees that a dive can turn into a packing."""

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.patterns.cover import FixedPatterns, Pattern, artificial_columns
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.cover import TreeBin, TreeCover
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns


class PackableTrees(TreeCover):
    """It keeps every tree that it prices. Its forests may break a limit on the `inexact_levels`."""

    def __init__(self, scaled: Scaled, contents: Contents) -> None:
        super().__init__(scaled, contents)
        self._whole_copies = contents.copies
        self._trees: dict[bytes, list[TreeBin]] = {}

    def first_columns(self, penalty: float) -> Columns:
        """No bin stands in for another, since a dive takes the bins of its trees from the stock."""
        return artificial_columns(self._n_kinds, penalty)

    def limit_copies(self, demand: Ints) -> None:
        self._is_possible = np.all(self._whole_copies <= demand, axis=1)

    def forest(self, fixed: FixedPatterns) -> Forest:
        starts = self._table.level_start
        kinds: list[list[int]] = [[] for _ in starts]
        parents: list[list[int]] = [[] for _ in starts]
        for tree in (self._trees[pattern.key] for pattern, n_uses in fixed for _ in range(n_uses)):
            places: list[int] = []
            for bin_ in tree:
                level = int(np.searchsorted(starts, bin_.type, side="right"))
                places.append(len(kinds[level]))
                kinds[level].append(bin_.type - starts[level - 1])
                parents[level].append(places[bin_.parent])
                if level == 1:
                    items = np.repeat(np.arange(self._n_kinds), self._whole_copies[bin_.content]).tolist()
                    kinds[0] += items
                    parents[0] += places[-1:] * len(items)
        return Forest(tuple(map(np.array, kinds)), tuple(map(np.array, parents[:-1])))

    def _columns(self, copies: Floats, trees: list[list[TreeBin]]) -> Columns:
        for tree in trees:
            held = self._whole_copies[tree[0].content]
            types, n_bins = np.unique([bin_.type for bin_ in tree], return_counts=True)
            self._trees[Pattern(np.flatnonzero(held), held[held > 0], types, n_bins).key] = tree
        return super()._columns(copies, trees)
