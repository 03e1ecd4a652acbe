"""What a kept plan leaves to do, as an ordinary instance that any method can solve.

Each kept bin that can take more becomes a bin type with a stock of 1. It costs nothing, takes no room in its
parent, and has only the capacity and the limits that are still free. An *anchor* is an item of size 0 that
is allowed only in such a bin and in the bins around it, so it holds the bin in its parent. Anchors also carry
the classes and groups that the bin shares with the new items. Kept bins that can take nothing are left out.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Context, localcontext
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from ccmlbp_linopy.methods.earlier.free_room import KeptBin, bins_with_room, kept_bins, stock_left
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.scaled import Ints

MOST_BINS_WITH_ROOM = 500  # past this, the search is offered only the emptiest

_EXACT = Context(prec=120)  # no sum of amounts is rounded


class Remainder:
    """`instance` has the order's lines and then the anchors, and on each level the types and then kept bins.

    It has the same packings as the problem with the kept plan, unless `is_exact` is false: then it has fewer.
    """

    def __init__(self, whole: Instance, kept: Forest) -> None:
        self._whole, self._kept = whole, kept
        packed = np.bincount(kept.kind[0], minlength=len(whole.items)).tolist()
        self._quantities = [item.quantity - n for item, n in zip(whole.items, packed, strict=True)]
        self._new = [item for item, n in zip(whole.items, self._quantities, strict=True) if n]
        has_class_limits = any(kind.max_classes is not None for kind in whole.bins)
        has_group_costs = any(kind.cost_per_group for kind in whole.bins)
        self._classes = {item.item_class for item in self._new if has_class_limits}
        self._groups = {item.group for item in self._new if has_group_costs}

        with localcontext(_EXACT):
            levels = kept_bins(whole, kept)
            with_room = bins_with_room(whole, levels, self._new)
            self.is_exact = len(with_room) <= MOST_BINS_WITH_ROOM
            with_room.sort(key=lambda bin_: -Fraction(bin_.free_capacity) / Fraction(bin_.kind.capacity or 1))
            needed = {outer for bin_ in with_room[:MOST_BINS_WITH_ROOM] for outer in bin_.and_around()}
            self._open = [[bin_ for bin_ in bins if bin_ in needed] for bins in levels]
            self._name_the_bins()
            self._anchors = self._make_anchors(needed)
            stock = stock_left(whole, levels)
            bins = [
                replace(
                    kind, name=self._type_names[kind.level, kind.name], available=stock[kind.level, kind.name]
                )
                for kind in whole.bins
            ]
            bins += [self._as_type(bin_) for open_bins in self._open for bin_ in open_bins]
        lines = map(self._line, whole.items, self._quantities)
        self.instance = replace(whole, items=[*lines, *(anchor for anchor, _ in self._anchors)], bins=bins)

    def _name_the_bins(self) -> None:
        """`allowed_bins` takes a name to mean every level that has it, so here no two bins share one."""
        used: set[str] = set()
        self._type_names = {(kind.level, kind.name): _unused(kind.name, used) for kind in self._whole.bins}
        self._names = {
            bin_: _unused(f"kept {bin_.kind.name} {bin_.index + 1}", used)
            for bins in self._open
            for bin_ in bins
        }

    def _make_anchors(self, open_bins: set[KeptBin]) -> list[tuple[Item, KeptBin]]:
        used = {name for item in self._whole.items for name in (item.name, item.item_class) if name}
        anchors = []
        self._n_anchors = dict.fromkeys(open_bins, 0)  # nested in each
        for bin_ in (bin_ for bins in self._open for bin_ in bins):
            inner = [one for one in bin_.inner if one in open_bins]
            classes = (bin_.classes & self._classes).difference(*(one.classes for one in inner))
            groups = (bin_.groups & self._groups).difference(*(one.groups for one in inner))
            labels = list(zip_longest(sorted(classes), sorted(groups)))
            if not labels and not inner and bin_.parent is not None:
                labels = [(None, None)]
            chain = [self._names[outer] for outer in bin_.and_around()]
            for number, (item_class, group) in enumerate(labels, start=1):
                name = _unused(f"load {number} of {chain[0]}", used)
                anchor = Item(
                    name, 0, item_class, group=group, into_level=bin_.kind.level, allowed_bins=chain
                )
                anchors.append((anchor, bin_))
            for outer in bin_.and_around():
                self._n_anchors[outer] += len(labels)
        return anchors

    def _as_type(self, bin_: KeptBin) -> Bin:
        kind = bin_.kind
        max_classes, max_items = kind.max_classes, kind.max_items
        if max_classes is not None:
            max_classes -= len(bin_.classes - self._classes)
        if max_items is not None:
            max_items += self._n_anchors[bin_] - len(bin_.items)
        return Bin(
            kind.level,
            self._names[bin_],
            capacity=bin_.free_capacity,
            size=0,
            cost=0,
            available=1,
            max_classes=max_classes,
            max_measures=bin_.free_measures,
            max_items=max_items,
            cost_per_group=kind.cost_per_group,
            data=kind.data,
        )

    def _line(self, item: Item, quantity: int) -> Item:
        """Its allowed bins gain the kept ones of those types, less any whose contents it clashes with."""
        if quantity == 0:
            return replace(item, quantity=0, allowed_bins=(), apart_from=())
        barred = {top for top in self._open[-1] if top.clashes_with(item)}
        if not barred and not item.allowed_bins:
            return item if quantity == item.quantity else replace(item, quantity=quantity)
        allowed = []
        for level, types in enumerate(self._whole.levels, start=1):
            names = {kind.name for kind in types if kind.name in item.allowed_bins}
            if not names and barred and level == self._whole.n_levels:
                names = {kind.name for kind in types}
            if level >= item.into_level:
                allowed += [self._type_names[level, name] for name in names]
                kept = (bin_ for bin_ in self._open[level - 1] if bin_.kind.name in names)
                allowed += [self._names[bin_] for bin_ in kept if bin_ not in barred]
        return replace(item, quantity=quantity, allowed_bins=allowed)

    def anchored(self) -> Forest:
        """The packing of `instance` that has only the anchors."""
        index = {bin_: number for bins in self._open for number, bin_ in enumerate(bins)}
        kinds = [len(self._whole.items) + np.arange(len(self._anchors))]
        kinds += [
            len(types) + np.arange(len(bins))
            for types, bins in zip(self._whole.levels, self._open, strict=True)
        ]
        parents = [[index[bin_] for _, bin_ in self._anchors]]
        parents += [[index[bin_.parent] for bin_ in bins if bin_.parent] for bins in self._open[:-1]]
        into_level = _ints([bin_.kind.level for _, bin_ in self._anchors])
        return Forest(tuple(kinds), tuple(map(_ints, parents)), into_level).without_empty_bins()

    def with_kept(self, forest: Forest) -> Forest:
        """From a packing of `instance` to one of the whole order."""
        whole, kept = self._whole, self._kept
        is_new = [forest.kind[0] < len(whole.items)]
        new_index = []  # by level from 1: where each bin of the forest is in the result
        for level, (types, open_bins) in enumerate(zip(whole.levels, self._open, strict=True), start=1):
            kind = forest.kind[level]
            is_new.append(kind < len(types))
            index = len(kept.kind[level]) + np.cumsum(is_new[level]) - 1
            index[~is_new[level]] = _ints([bin_.index for bin_ in open_bins])[
                kind[~is_new[level]] - len(types)
            ]
            new_index.append(index)
        first_bin = np.cumsum([0, *map(len, new_index)])
        parents = [np.concatenate(new_index)[first_bin[forest.item_levels - 1] + forest.parent[0]]]
        parents += [index[parent] for index, parent in zip(new_index[1:], forest.parent[1:], strict=True)]
        return Forest(
            tuple(
                np.append(old, new[mask])
                for old, new, mask in zip(kept.kind, forest.kind, is_new, strict=True)
            ),
            tuple(
                np.append(old, new[mask])
                for old, new, mask in zip(kept.parent, parents, is_new, strict=False)
            ),
            np.append(kept.item_levels, forest.item_levels[is_new[0]]),
        )


def _unused(name: str, used: set[str]) -> str:
    while name in used:
        name += "'"
    used.add(name)
    return name


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, np.int64)
