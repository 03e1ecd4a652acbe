"""Shrink an instance without changing its optimum.

Dropping what no packing can use holds under every rule. Every other step is a `Reduction`, and asks the
rules first.
"""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.limits import MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.rules import CLASSES, INTO_LEVEL, Reduction
from ccmlbp_linopy.problem.scaled import NO_CLASS, BinKinds, Bools, Ints, Kinds, Scaled

AnyKinds = TypeVar("AnyKinds", bound=Kinds)

MOST_TYPES_COMPARED = 400  # for dominance, which takes cubic time
ITEM_ORDER = ("item_class", "group", "vertex", "access", "into_level", "size")
_BIN_ORDER = ("capacity", "cost", "size")


@dataclass(frozen=True)
class Merge:
    """The original kinds in the order of the kinds that they were merged into, and their counts."""

    original: Ints
    merged: Ints
    count: Ints

    def split(self, kind: Ints) -> Ints:
        """Hand the objects of each merged kind out to its original kinds."""
        ends = np.cumsum(self.count)
        starts = (ends - self.count)[np.searchsorted(self.merged, kind)]
        return self.original[np.searchsorted(ends, starts + rank_among_equals(kind), side="right")]


@dataclass(frozen=True)
class Reduced:
    """Every kind is usable. Items are sorted by ITEM_ORDER, and bins by capacity."""

    scaled: Scaled
    merges: tuple[Merge, ...]
    n_skipped: int  # the lowest levels, where no item goes

    def restore(self, forest: Forest) -> Forest:
        items, *bins = (merge.split(kind) for merge, kind in zip(self.merges, forest.kind, strict=True))
        skipped = (np.zeros(0, np.int64),) * self.n_skipped
        into_level = forest.item_levels + self.n_skipped if skipped else forest.into_level
        return Forest((items, *skipped, *bins), (forest.parent[0], *skipped, *forest.parent[1:]), into_level)


def preprocess(scaled: Scaled) -> Reduced | None:
    """None where a level is left with no usable bin, which proves that no packing exists."""
    n_skipped = int(scaled.items.into_level[scaled.items.count > 0].min()) - 1
    items = replace(scaled.items, into_level=scaled.items.into_level - n_skipped)
    scaled = replace(scaled, items=items, levels=scaled.levels[n_skipped:])
    if (items.into_level <= 1).all():
        scaled = scaled.without(INTO_LEVEL)
    if (usable := _drop_unusable_bins(scaled)) is None:
        return None
    levels = tuple(
        replace(
            bins, capacity=np.minimum(bins.capacity, min(usable.objects(level).total_size, MAX_TOTAL_SIZE))
        )
        for level, bins in enumerate(usable.levels, start=1)
    )
    scaled = _drop_idle_class_limits(replace(scaled, levels=levels))
    merges_kinds = scaled.allows(Reduction.EXCHANGE_EQUALS)
    items, item_merge = merge_equal(scaled.items, ITEM_ORDER, merges_kinds)
    merged, merges, most = [], [item_merge], 0
    for level, bins in enumerate(scaled.levels, start=1):
        most += int(items.count[items.into_level == level].sum())
        if scaled.allows(Reduction.SWAP_FOR_BETTER_BIN):
            bins = _drop_outclassed(bins, most)
        bins, merge = merge_equal(bins, _BIN_ORDER, merges_kinds)
        merged.append(replace(bins, count=np.minimum(bins.count, most)))
        merges.append(merge)
        most = min(most, int(bins.count.sum()))
    return Reduced(replace(scaled, items=items, levels=tuple(merged)), tuple(merges), n_skipped)


def _drop_unusable_bins(scaled: Scaled) -> Scaled | None:
    """Set the stock to 0 of bins that can hold nothing or fit nowhere; each may cause the other."""
    items = scaled.items.take(np.flatnonzero(scaled.items.count))
    all_classed = bool((items.item_class != NO_CLASS).all())
    changed = True
    while changed:
        changed = False
        for index, bins in enumerate(scaled.levels):
            below = scaled.objects(index + 1)
            usable = (bins.count > 0) & (bins.capacity >= below.size[below.count > 0].min())
            usable &= (bins.class_limit > 0) | (not all_classed)
            usable &= (bins.limits >= items.measures.min(axis=0)).all(axis=1)
            usable &= bins.admits[:, np.unique(items.access)].any(axis=1)
            if index + 1 < len(scaled.levels):
                above = scaled.levels[index + 1]
                usable &= bins.size <= above.capacity[above.count > 0].max(initial=-1)
            if not usable.any():
                return None
            changed |= bool((bins.count[~usable] > 0).any())
            scaled = scaled.with_level(index + 1, replace(bins, count=np.where(usable, bins.count, 0)))
    return scaled


def no_worse(bins: BinKinds) -> Bools:
    """[a, b]: a bin of type b can be swapped for one of type a."""
    burdens = (-getattr(bins, name) for name in bins.BURDENS)
    merits = np.column_stack([*(getattr(bins, name) for name in bins.MERITS), *burdens])
    return np.array([(row >= merits).all(axis=1) for row in merits])


def _drop_outclassed(bins: BinKinds, most_bins: int) -> BinKinds:
    """Drop each type that is strictly worse than one that cannot run out."""
    if len(bins) > MOST_TYPES_COMPARED:
        return bins
    pairs = no_worse(bins)
    is_strictly_better = pairs & ~pairs.T
    is_outclassed = is_strictly_better[bins.count >= most_bins].any(axis=0)
    return replace(bins, count=np.where(is_outclassed, 0, bins.count))


def _drop_idle_class_limits(scaled: Scaled) -> Scaled:
    """Lower each limit to what the bin can reach anyway, and forget the classes if no limit can bind."""
    items = scaled.items
    binds, levels = False, list(scaled.levels)
    for index, bins in enumerate(levels):
        direct = (items.item_class != NO_CLASS) & (items.count > 0) & (items.into_level == index + 1)
        smallest = np.full(scaled.n_classes, np.iinfo(np.int64).max)
        np.minimum.at(smallest, items.item_class[direct], items.size[direct])
        smallest = np.sort(smallest[np.unique(items.item_class[direct])])
        reach = np.searchsorted(np.cumsum(smallest), bins.capacity, side="right")
        if index > 0:
            reach += _classes_in_children(bins, levels[index - 1], scaled.n_classes)
        reach = np.minimum(reach, scaled.n_classes)
        binds |= bool(((bins.class_limit < reach) & (bins.count > 0)).any())
        levels[index] = replace(bins, class_limit=np.minimum(bins.class_limit, reach))
    if not binds:
        classless = replace(items, item_class=np.full(len(items), NO_CLASS))
        unlimited = tuple(replace(bins, class_limit=np.zeros_like(bins.class_limit)) for bins in levels)
        return replace(scaled.without(CLASSES), items=classless, levels=unlimited, n_classes=0)
    for index in reversed(range(len(levels) - 1)):
        above = levels[index + 1]
        most_above = above.class_limit[above.count > 0].max()
        levels[index] = replace(levels[index], class_limit=np.minimum(levels[index].class_limit, most_above))
    return replace(scaled, levels=tuple(levels))


def _classes_in_children(bins: BinKinds, below: BinKinds, n_classes: int) -> Ints:
    below = below.take(np.flatnonzero(below.count))
    least_size = below.size.min()
    children = bins.capacity // least_size if least_size else np.full(len(bins), n_classes)
    return np.minimum(children, n_classes) * int(below.class_limit.max())


def merge_equal(kinds: AnyKinds, order: tuple[str, ...], merges: bool = True) -> tuple[AnyKinds, Merge]:
    """Sort the kinds, and unless `merges` is off, merge those that are equal in all their columns."""
    present = np.flatnonzero(kinds.count)
    names = [*order, *(column.name for column in fields(kinds) if column.name not in (*order, "count"))]
    keys = np.column_stack([getattr(kinds, name)[present] for name in names]).T
    ranked = np.lexsort(keys[::-1])
    original, keys = present[ranked], keys[:, ranked]
    is_first = np.concatenate([[True], (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
    if not merges:
        is_first[:] = True
    count = kinds.count[original]
    merged = replace(kinds.take(original[is_first]), count=np.add.reduceat(count, np.flatnonzero(is_first)))
    return merged, Merge(original, np.cumsum(is_first) - 1, count)
