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
        return self.original[self.places(kind)]

    def places(self, kind: Ints) -> Ints:
        """The same, as places in `original`."""
        ends = np.cumsum(self.count)
        starts = (ends - self.count)[np.searchsorted(self.merged, kind)]
        return np.searchsorted(ends, starts + rank_among_equals(kind), side="right")

    def join(self, kind: Ints) -> Ints:
        """The merged kind of each object."""
        order = np.argsort(self.original)
        return self.merged[order[np.searchsorted(self.original, kind, sorter=order)]]


@dataclass(frozen=True)
class Reduced:
    """Every kind is usable. Items are sorted by ITEM_ORDER, and bins by capacity."""

    scaled: Scaled
    merges: tuple[Merge, ...]
    n_skipped: int  # the lowest levels, where no item goes
    fixed_cost: int  # of leaving the items that fit nowhere, which `scaled` lacks

    def restore(self, forest: Forest) -> Forest:
        items, *bins = (merge.split(kind) for merge, kind in zip(self.merges, forest.kind, strict=True))
        skipped = (np.zeros(0, np.int64),) * self.n_skipped
        into_level = forest.item_levels + self.n_skipped if skipped else forest.into_level
        return Forest((items, *skipped, *bins), (forest.parent[0], *skipped, *forest.parent[1:]), into_level)

    def reduce(self, forest: Forest) -> Forest:
        """The inverse of `restore`, for the packing that `preprocess` was given."""
        first = 1 + self.n_skipped
        original = (forest.kind[0], *forest.kind[first:])
        kinds = tuple(merge.join(kind) for merge, kind in zip(self.merges, original, strict=True))
        return Forest(kinds, (forest.parent[0], *forest.parent[first:]), forest.item_levels - self.n_skipped)


def preprocess(scaled: Scaled, start: Forest | None = None) -> Reduced | None:
    """None where a level is left with no usable bin, which proves that no packing exists.

    There must be `packable_counts`. The bin types of `start`, which has no empty bin, are kept.
    """
    counts = packable_counts(scaled)
    fixed_cost = scaled.cost_of_leaving(scaled.items.count - counts)
    in_use = start.selection(scaled) if start else [np.zeros(len(bins), np.int64) for bins in scaled.levels]
    n_skipped = int(scaled.items.into_level[counts > 0].min()) - 1
    items = replace(scaled.items, count=counts, into_level=scaled.items.into_level - n_skipped)
    scaled = with_labels_in_use(replace(scaled, items=items, levels=scaled.levels[n_skipped:]))
    if (items.into_level <= 1).all():
        scaled = scaled.without(INTO_LEVEL)
    if (scaled.required_counts == counts).all():
        scaled = scaled.with_exactly(counts)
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
    for level, (bins, used) in enumerate(zip(scaled.levels, in_use[n_skipped:], strict=True), start=1):
        most += int(items.count[items.into_level == level].sum())
        if scaled.allows(Reduction.SWAP_FOR_BETTER_BIN):
            bins = replace(bins, count=np.where(_is_outclassed(bins, most) & (used == 0), 0, bins.count))
        bins, merge = merge_equal(bins, _BIN_ORDER, merges_kinds)
        merged.append(replace(bins, count=np.minimum(bins.count, most)))
        merges.append(merge)
        most = min(most, int(bins.count.sum()))
    scaled = replace(scaled, items=items, levels=tuple(merged), line_groups=None)
    return Reduced(scaled, tuple(merges), n_skipped, fixed_cost)


def packable_counts(scaled: Scaled) -> Ints:
    """The items' counts, with 0 for each optional kind that no bins would take even on its own."""
    counts, optional = scaled.items.count.copy(), scaled.optional_kinds
    if not len(optional):
        return counts
    items, nowhere = scaled.items.take(optional), np.iinfo(np.int64).max
    size = items.size  # of the item, and then of the smallest bin that it can be in
    for level, bins in enumerate(scaled.levels, start=1):
        is_inside = items.into_level <= level
        smallest = np.where(is_inside, nowhere, size)
        for kind in np.flatnonzero(bins.count).tolist():
            fits = is_inside & (size <= bins.capacity[kind]) & bins.admits[kind, items.access]
            fits &= (items.measures <= bins.limits[kind]).all(axis=1)
            fits &= (items.item_class == NO_CLASS) | (bins.class_limit[kind] > 0)
            smallest[fits] = np.minimum(smallest[fits], bins.size[kind])
        size = smallest
    counts[optional[size == nowhere]] = 0
    return counts


def with_labels_in_use(scaled: Scaled) -> Scaled:
    """Number the classes and the groups anew, so that each has an item. The search counts on that."""
    items = scaled.items

    def renumbered(label: Ints) -> tuple[Ints, int]:
        is_labelled = (label >= 0) & (items.count > 0)
        in_use = np.unique(label[is_labelled])
        return np.where(is_labelled, np.searchsorted(in_use, label), -1), len(in_use)

    (item_class, n_classes), (group, n_groups) = renumbered(items.item_class), renumbered(items.group)
    if not n_classes:
        scaled = scaled.without(CLASSES)
    items = replace(items, item_class=item_class, group=group)
    return replace(scaled, items=items, n_classes=n_classes, n_groups=n_groups)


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


def dominance_pairs(bins: BinKinds) -> tuple[Ints, Ints]:
    """The pairs of types (better, worse) that follow from no others. Equal types make no pair."""
    is_no_worse = no_worse(bins)
    pairs = is_no_worse & ~is_no_worse.T
    paths = pairs.astype(np.float32)
    better, worse = np.nonzero(pairs & (paths @ paths == 0))
    return better, worse


def _is_outclassed(bins: BinKinds, most_bins: int) -> Bools:
    """For each type, whether it is strictly worse than one that cannot run out."""
    if len(bins) > MOST_TYPES_COMPARED:
        return np.zeros(len(bins), bool)
    pairs = no_worse(bins)
    is_strictly_better = pairs & ~pairs.T
    return np.asarray(is_strictly_better[bins.count >= most_bins].any(axis=0))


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
