"""A packing as arrays over the kinds of a `Scaled` instance: the form that solvers hand back."""

from dataclasses import dataclass

import numpy as np

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Packing, Placement
from ccmlbp_linopy.problem.scaled import Ints, Scaled


@dataclass(frozen=True, eq=False)
class Forest:
    """Object i of level k (0: items) has kind `kind[k][i]` and is in object `parent[k][i]` of level k + 1.

    The top level has no parents, so `parent` is one shorter than `kind`.
    """

    kind: tuple[Ints, ...]
    parent: tuple[Ints, ...]

    def cost(self, scaled: Scaled) -> int:
        return sum(
            int(bins.cost[kind].sum()) for bins, kind in zip(scaled.levels, self.kind[1:], strict=True)
        )

    def without_empty_bins(self) -> "Forest":
        kinds, parents = [self.kind[0]], []
        kept = np.arange(len(self.kind[0]))
        for kind, parent in zip(self.kind[1:], self.parent, strict=True):
            kept, renumbered = np.unique(parent[kept], return_inverse=True)
            kinds.append(kind[kept])
            parents.append(renumbered)
        return Forest(tuple(kinds), tuple(parents))

    def to_packing(self, instance: Instance) -> Packing:
        """Name every object. The kinds must be those of `scale(instance)`."""
        names = [
            [rows[index].name for index in kind.tolist()]
            for rows, kind in zip((instance.items, *instance.levels), self.kind, strict=True)
        ]
        copies = [rank_among_equals(kind).tolist() for kind in self.kind]
        placements = []
        for level, kind in enumerate(self.kind):
            parents = self.parent[level].tolist() if level < len(self.parent) else None
            for index in np.argsort(kind, kind="stable").tolist():
                name, copy = names[level][index], copies[level][index]
                if parents is None:
                    placements.append(Placement(level, name, copy, None, None))
                else:
                    up = parents[index]
                    placements.append(
                        Placement(level, name, copy, names[level + 1][up], copies[level + 1][up])
                    )
        return tuple(placements)


def rank_among_equals(values: Ints) -> Ints:
    """For each entry, how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks
