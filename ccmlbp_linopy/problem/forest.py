"""A packing as arrays over the kinds of a `Scaled` instance: the form that solvers hand back."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Packing, Placement
from ccmlbp_linopy.problem.scaled import Ints, Scaled


@dataclass(frozen=True, eq=False)
class Forest:
    """Object i of level k (0: items) has kind `kind[k][i]` and is in object `parent[k][i]` of level k + 1.

    The top level has no parents, so `parent` is one shorter than `kind`. Where some items are loose,
    `into_level` has the level of each item's parent.
    """

    kind: tuple[Ints, ...]
    parent: tuple[Ints, ...]
    into_level: Ints | None = None

    @property
    def item_levels(self) -> Ints:
        return np.ones(len(self.kind[0]), np.int64) if self.into_level is None else self.into_level

    def holders(self) -> Iterator[Ints]:
        """For each level, the bin that each item is nested in; -1 below a loose item's own level."""
        holder, into = np.full(len(self.kind[0]), -1), self.item_levels
        for level, parent in enumerate(self.parent, start=1):
            holder = np.where(into == level, self.parent[0], np.append(parent, -1)[holder])
            yield holder

    def cost(self, scaled: Scaled) -> int:
        pairs = list(zip(scaled.levels, self.kind[1:], strict=True))
        total = sum(int(bins.cost[kind].sum()) for bins, kind in pairs)
        if scaled.n_groups:
            group = scaled.items.group[self.kind[0]]
            for (bins, kind), holder in zip(pairs, self.holders(), strict=True):
                visits = np.unique((holder * scaled.n_groups + group)[(holder >= 0) & (group >= 0)])
                total += int(bins.group_cost[kind[visits // scaled.n_groups]].sum())
        return total

    def selection(self, scaled: Scaled) -> list[Ints]:
        """For each level, the number of bins of each type."""
        pairs = zip(scaled.levels, self.kind[1:], strict=True)
        return [np.bincount(kind, minlength=len(bins)) for bins, kind in pairs]

    def with_items(self, index: Ints) -> "Forest":
        kind, parent = self.kind[0][index], self.parent[0][index]
        return Forest((kind, *self.kind[1:]), (parent, *self.parent[1:]), self.item_levels[index])

    def without_empty_bins(self) -> "Forest":
        kinds, parents, into = [self.kind[0]], [self.parent[0].copy()], self.item_levels
        kept = np.zeros(0, np.int64)
        for level, (kind, parent) in enumerate(zip(self.kind[1:], self.parent, strict=True), start=1):
            of_bins, is_here = parent[kept], into == level
            kept, renumbered = np.unique(np.append(of_bins, self.parent[0][is_here]), return_inverse=True)
            parents[0][is_here] = renumbered[len(of_bins) :]
            kinds.append(kind[kept])
            parents += [renumbered[: len(of_bins)]] * (level > 1)
        return Forest(tuple(kinds), tuple(parents), self.into_level)

    def to_packing(self, instance: Instance) -> Packing:
        """Name every object. The kinds must be those of `scale(instance)`."""
        names = [
            [rows[index].name for index in kind.tolist()]
            for rows, kind in zip((instance.items, *instance.levels), self.kind, strict=True)
        ]
        copies = [rank_among_equals(kind).tolist() for kind in self.kind]
        placements, into = [], self.item_levels.tolist()
        for level, kind in enumerate(self.kind):
            parents = self.parent[level].tolist() if level < len(self.parent) else None
            for index in np.argsort(kind, kind="stable").tolist():
                name, copy = names[level][index], copies[level][index]
                if parents is None:
                    placements.append(Placement(level, name, copy, None, None))
                else:
                    above, up = level + 1 if level else into[index], parents[index]
                    placements.append(Placement(level, name, copy, names[above][up], copies[above][up]))
        return tuple(placements)


def rank_among_equals(values: Ints) -> Ints:
    """For each entry, how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks
