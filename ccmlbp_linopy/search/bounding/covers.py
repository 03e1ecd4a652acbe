"""Which covers of patterns the selection model gets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccmlbp_linopy.problem.scaled import MUST_GO, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search.patterns.cover import Cover, Link, left_link, make_cover
from ccmlbp_linopy.search.preprocess import ITEM_ORDER, merge_equal
from ccmlbp_linopy.search.simple_bounds import most_volume, packed_volume


def direct_cover(scaled: Scaled, level: int, most_objects: int) -> Cover | None:
    """Of what goes straight into the level. With too many kinds, the labels are left out, and then it all."""
    objects, bins = scaled.objects(level), scaled.levels[level - 1]
    if level > 1:  # the nested cover charges for the groups
        objects = replace(objects, group=np.full(len(objects), -1))
    n_below = len(scaled.levels[level - 2]) if level > 1 else 0
    for relaxed in (objects, _without_labels(objects)):
        merged, row = _merged(relaxed)
        if len(merged) <= most_objects:
            supply = None
            if level > 1:
                first_type = sum(map(len, scaled.levels[: level - 2]))
                supply = Link("y", first_type + np.arange(n_below), row[:n_below], -1.0)
            left = left_link(scaled, np.flatnonzero(scaled.items.into_level == level), row[n_below:])
            return make_cover(scaled, level, merged, bins, left, supply)
    return None


def nested_covers(scaled: Scaled, most_objects: int) -> Iterator[Cover]:
    """Above level 1, of the items that are nested in each bin, where conflicts or groups act on those."""
    for level, (bins, most) in enumerate(zip(scaled.levels, most_volume(scaled), strict=True), start=1):
        if level > 1 and (len(scaled.conflicts) or (scaled.n_groups and bins.group_cost.any())):
            kinds = np.flatnonzero(scaled.items.into_level <= level)
            objects, row = _merged(replace(scaled.items, size=packed_volume(scaled)).take(kinds))
            if len(objects) <= most_objects:
                roomy = replace(bins, capacity=most.astype(np.int64))
                yield make_cover(scaled, level, objects, roomy, left_link(scaled, kinds, row))


def _merged(objects: ItemKinds) -> tuple[ItemKinds, Ints]:
    """The objects that a pattern can tell apart, and the one that each given kind became."""
    merged, merge = merge_equal(replace(objects, cost_if_left=np.full(len(objects), MUST_GO)), ITEM_ORDER)
    row = np.zeros(len(objects), np.int64)
    row[merge.original] = merge.merged
    return merged, row


def _without_labels(objects: ItemKinds) -> ItemKinds:
    none = np.full(len(objects), -1)
    return replace(objects, item_class=none, group=none, vertex=none)
