"""Shrink an instance without changing its optimum."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.limits import MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.scaled import NO_CLASS, BinKinds, Ints, Kinds, Scaled

AnyKinds = TypeVar("AnyKinds", bound=Kinds)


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
    """Every kind is usable and distinct. Items are sorted by class, then size; bins by capacity."""

    scaled: Scaled
    merges: tuple[Merge, ...]

    def restore(self, forest: Forest) -> Forest:
        kinds = (merge.split(kind) for merge, kind in zip(self.merges, forest.kind, strict=True))
        return Forest(tuple(kinds), forest.parent)


def preprocess(scaled: Scaled) -> Reduced | None:
    """None where a level is left with no usable bin, which proves that no packing exists."""
    levels = _drop_unusable_bins(scaled)
    if levels is None:
        return None
    levels = tuple(
        replace(bins, capacity=np.minimum(bins.capacity, min(below.total_size, MAX_TOTAL_SIZE)))
        for bins, below in zip(levels, (scaled.items, *levels), strict=False)
    )
    scaled = _drop_idle_class_limits(replace(scaled, levels=levels))
    items, item_merge = _merge_equal(scaled.items, ("item_class", "size"))
    merged, merges = [], [item_merge]
    most = scaled.n_items
    for bins in scaled.levels:
        bins, merge = _merge_equal(bins, ("capacity", "cost", "size", "class_limit"))
        merged.append(replace(bins, count=np.minimum(bins.count, most)))
        merges.append(merge)
        most = min(most, int(bins.count.sum()))
    return Reduced(replace(scaled, items=items, levels=tuple(merged)), tuple(merges))


def _drop_unusable_bins(scaled: Scaled) -> tuple[BinKinds, ...] | None:
    """Set the stock to 0 of bins that can hold nothing or fit nowhere; each may cause the other."""
    levels = list(scaled.levels)
    all_classed = bool((scaled.items.item_class[scaled.items.count > 0] != NO_CLASS).all())
    changed = True
    while changed:
        changed = False
        for index, bins in enumerate(levels):
            below = levels[index - 1] if index else scaled.items
            usable = (bins.count > 0) & (bins.capacity >= below.size[below.count > 0].min())
            usable &= (bins.class_limit > 0) | (not all_classed)
            if index + 1 < len(levels):
                above = levels[index + 1]
                usable &= bins.size <= above.capacity[above.count > 0].max(initial=-1)
            if not usable.any():
                return None
            changed |= bool((bins.count[~usable] > 0).any())
            levels[index] = replace(bins, count=bins.count * usable)
    return tuple(levels)


def _drop_idle_class_limits(scaled: Scaled) -> Scaled:
    """Lower each limit to what the bin can reach anyway, and forget the classes if no limit can bind."""
    items = scaled.items
    classed = (items.item_class != NO_CLASS) & (items.count > 0)
    smallest = np.full(scaled.n_classes, np.iinfo(np.int64).max)
    np.minimum.at(smallest, items.item_class[classed], items.size[classed])
    binds, levels = False, list(scaled.levels)
    for index, bins in enumerate(levels):
        if index == 0:
            reach = np.searchsorted(np.cumsum(np.sort(smallest)), bins.capacity, side="right")
        else:
            below = levels[index - 1].take(np.flatnonzero(levels[index - 1].count))
            least_size = below.size.min()
            children = bins.capacity // least_size if least_size else np.full(len(bins), scaled.n_classes)
            reach = np.minimum(children, scaled.n_classes) * below.class_limit.max()
        reach = np.minimum(reach, scaled.n_classes)
        binds |= bool(((bins.class_limit < reach) & (bins.count > 0)).any())
        levels[index] = replace(bins, class_limit=np.minimum(bins.class_limit, reach))
    if not binds:
        classless = replace(items, item_class=np.full(len(items), NO_CLASS))
        unlimited = tuple(replace(bins, class_limit=bins.class_limit * 0) for bins in levels)
        return Scaled(classless, unlimited, 0, scaled.cost_unit)
    for index in reversed(range(len(levels) - 1)):
        above = levels[index + 1]
        most_above = above.class_limit[above.count > 0].max()
        levels[index] = replace(levels[index], class_limit=np.minimum(levels[index].class_limit, most_above))
    return replace(scaled, levels=tuple(levels))


def _merge_equal(kinds: AnyKinds, order: tuple[str, ...]) -> tuple[AnyKinds, Merge]:
    present = np.flatnonzero(kinds.count)
    keys = np.stack([getattr(kinds, name)[present] for name in order])
    ranked = np.lexsort(keys[::-1])
    original, keys = present[ranked], keys[:, ranked]
    is_first = np.concatenate([[True], (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
    count = kinds.count[original]
    merged = replace(kinds.take(original[is_first]), count=np.add.reduceat(count, np.flatnonzero(is_first)))
    return merged, Merge(original, np.cumsum(is_first) - 1, count)
