"""A packing as arrays over the kinds of a `Scaled` instance: the form that solvers hand back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import repeat

import numpy as np

from ccmlbp_linopy.problem.amounts import from_fraction
from ccmlbp_linopy.problem.garbage import collection_paused
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Packing, Placement, Position, Positions
from ccmlbp_linopy.problem.scaled import Ints, Scaled


@dataclass(frozen=True, eq=False)
class Forest:
    """Object i of level k (0: items) has kind `kind[k][i]` and is in object `parent[k][i]` of level k + 1.

    The top level has no parents, so `parent` is one shorter than `kind`. Where some items are loose,
    `into_level` has the level of each item's parent. Items that are left are not in it.

    With shapes, `positions[k][i]` has the seven numbers of a `Position`, with lengths in `length_unit`. They
    are all 0 for an object whose parent is filled by size.
    """

    kind: tuple[Ints, ...]
    parent: tuple[Ints, ...]
    into_level: Ints | None = None
    positions: tuple[Ints, ...] | None = None
    length_unit: Fraction = Fraction(1)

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
        if (scaled.items.cost_if_left > 0).any():
            total += scaled.cost_of_leaving(self.left(scaled))
        return total

    def left(self, scaled: Scaled) -> Ints:
        """For each kind of item, how many are not packed."""
        return scaled.items.count - np.bincount(self.kind[0], minlength=len(scaled.items))

    def selection(self, scaled: Scaled) -> list[Ints]:
        """For each level, the number of bins of each type."""
        pairs = zip(scaled.levels, self.kind[1:], strict=True)
        return [np.bincount(kind, minlength=len(bins)) for bins, kind in pairs]

    def with_items(self, index: Ints) -> "Forest":
        kind, parent = self.kind[0][index], self.parent[0][index]
        positions = self.positions and (self.positions[0][index], *self.positions[1:])
        kinds, parents = (kind, *self.kind[1:]), (parent, *self.parent[1:])
        return Forest(kinds, parents, self.item_levels[index], positions, self.length_unit)

    def without_empty_bins(self) -> "Forest":
        kinds, parents, into = [self.kind[0]], [self.parent[0].copy()], self.item_levels
        kept, positions = np.zeros(0, np.int64), self.positions and self.positions[:1]
        for level, (kind, parent) in enumerate(zip(self.kind[1:], self.parent, strict=True), start=1):
            of_bins, is_here = parent[kept], into == level
            kept, renumbered = np.unique(np.append(of_bins, self.parent[0][is_here]), return_inverse=True)
            parents[0][is_here] = renumbered[len(of_bins) :]
            kinds.append(kind[kept])
            if level > 1:
                parents.append(renumbered[: len(of_bins)])
            if positions and self.positions and level < len(self.positions):
                positions += (self.positions[level][kept],)
        return Forest(tuple(kinds), tuple(parents), self.into_level, positions, self.length_unit)

    def to_packing(self, instance: Instance, copies: Sequence[Ints] | None = None) -> Packing:
        """Name every object. The kinds must be those of `scale(instance)`.

        `copies` has each object's copy number, by level. Without it, equal objects count up from 0.
        """
        if copies is None:
            copies = [rank_among_equals(kind) for kind in self.kind]
        tables: list[Sequence[Item | Bin]] = [instance.items, *instance.levels]
        names = [
            np.array([row.name for row in rows], object)[kind]
            for rows, kind in zip(tables, self.kind, strict=True)
        ]
        # The bins of all levels in one row, and then an entry for the parent that the top level lacks.
        bin_names, bin_copies = (np.concatenate([*column[1:], [None]]) for column in (names, copies))
        first_bin = np.cumsum([0, *map(len, self.kind[1:])])
        parents = [first_bin[self.item_levels - 1] + self.parent[0]]
        parents += [first_bin[level] + self.parent[level] for level in range(1, len(self.parent))]
        parents.append(np.full(len(self.kind[-1]), -1))

        placements: list[Placement] = []
        make = partial(tuple.__new__, Placement)  # three times as fast as calling the class
        with collection_paused():
            for level, kind in enumerate(self.kind):
                order = np.argsort(kind, kind="stable")
                parent = parents[level][order]
                columns = (names[level][order], copies[level][order], bin_names[parent], bin_copies[parent])
                placements += map(make, zip(repeat(level), *(column.tolist() for column in columns)))
            return tuple(placements)

    def to_positions(self) -> Positions | None:
        """One for each row of `to_packing`."""
        if self.positions is None:
            return None
        pairs = zip(self.positions, self.kind, strict=False)
        rows = np.concatenate([positions[np.argsort(kind, kind="stable")] for positions, kind in pairs])
        amounts = {
            steps: from_fraction(steps * self.length_unit) for steps in np.unique(rows[:, :6]).tolist()
        }
        placed = [
            Position(amounts[x], amounts[y], amounts[z], amounts[dx], amounts[dy], amounts[dz], step)
            if dx
            else None
            for x, y, z, dx, dy, dz, step in rows.tolist()
        ]
        return (*placed, *[None] * len(self.kind[-1]))


def rank_among_equals(values: Ints) -> Ints:
    """For each entry, how many equal ones come before it."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return ranks
