"""Making forests from parts, and adding up what is in them."""

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled

_SCATTER = 7919  # a prime, to deal items out over bins


def empty_forest(scaled: Scaled) -> Forest:
    nothing = np.zeros(0, np.int64)
    return Forest((nothing,) * len(scaled.kinds), (nothing,) * len(scaled.levels))


def side_by_side(one: Forest, other: Forest) -> Forest:
    """The trees of both."""
    n_objects = np.array(list(map(len, one.kind)))
    offsets = [n_objects[other.item_levels], *n_objects[2:]]
    kinds = map(np.append, one.kind, other.kind)
    parents = map(np.append, one.parent, map(np.add, other.parent, offsets))
    return Forest(tuple(kinds), tuple(parents), np.append(one.item_levels, other.item_levels))


def cram(scaled: Scaled, forest: Forest, counts: Ints) -> Forest | None:
    """Add so many items of each kind with no regard for any limit, to bins with their class where there are
    such. None if the level of some item has no bin."""
    items, packed, added = scaled.items, forest.kind[0], np.repeat(np.arange(len(counts)), counts)
    n_bins = np.array(list(map(len, forest.kind)))[items.into_level[added]]
    if not n_bins.all():
        return None
    key = items.item_class * (len(forest.kind) + 1) + items.into_level
    order = np.argsort(key[packed], kind="stable")
    first, end = (np.searchsorted(key[packed][order], key[added], side) for side in ("left", "right"))
    scatter = np.arange(len(added)) * _SCATTER
    with_class = forest.parent[0][order[(first + scatter % np.maximum(end - first, 1)) % max(len(order), 1)]]
    parent = np.append(forest.parent[0], np.where(end > first, with_class, scatter % n_bins))
    kind = np.append(packed, added)
    return Forest((kind, *forest.kind[1:]), (parent, *forest.parent[1:]), items.into_level[kind])


def nested_measures(scaled: Scaled, forest: Forest) -> list[Ints]:
    """For each level, [bin, measure]: all that is nested in the bin, with tares."""
    amounts, by_level = scaled.items.measures[forest.kind[0]], list[Ints]()
    for level in range(1, len(forest.kind)):
        nested, is_here = (
            np.zeros((len(forest.kind[level]), scaled.n_measures), np.int64),
            forest.item_levels == level,
        )
        np.add.at(nested, forest.parent[0][is_here], amounts[is_here])
        if level > 1:
            tares = scaled.levels[level - 2].measures[forest.kind[level - 1]]
            np.add.at(nested, forest.parent[level - 1], by_level[-1] + tares)
        by_level.append(nested)
    return by_level
