"""Loose items for a search that knows only of items on level 1.

Each loose item gets a wrapper on every level below its own. The wrappers are free, have no limits, and are
too large for any real bin, except that the outermost has the item's size. Each kind of item has a wrapper
size of its own, so the search has no choice in nesting them.
"""

from dataclasses import replace

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import ALLOWED_BINS, INTO_LEVEL
from ccmlbp_linopy.problem.scaled import NO_LIMIT, BinKinds, Scaled


def wrap_loose_items(selected: Scaled) -> Scaled:
    items = selected.items
    is_loose = items.into_level > 1
    if not is_loose.any():
        return selected
    n_levels, n_lists = len(selected.levels), selected.levels[0].admits.shape[1]
    largest = max(int(bins.capacity[bins.count > 0].max()) for bins in selected.levels[:-1])
    bulk = largest + np.cumsum(is_loose)
    levels = []
    for level, bins in enumerate(selected.levels, start=1):
        inside = np.flatnonzero(items.into_level > level)
        zeros, shape = np.zeros_like(inside), (len(inside), selected.n_measures)
        # Each level has its own copy of the lists of allowed bins, to keep objects of size 0 out of wrappers.
        wrappers = BinKinds(
            size=np.where(items.into_level == level + 1, items.size, bulk)[inside],
            count=items.count[inside],
            measures=np.zeros(shape, np.int64),
            capacity=bulk[inside],
            cost=zeros,
            class_limit=np.full(len(inside), selected.n_classes),
            limits=np.full(shape, NO_LIMIT),
            admits=np.arange(n_levels * n_lists) // n_lists == items.into_level[inside, None] - 1,
            group_cost=zeros,
        )
        levels.append(replace(bins, admits=np.tile(bins.admits, n_levels)).joined(wrappers))
    wrapped = replace(
        items,
        size=np.where(is_loose, bulk, items.size),
        into_level=np.ones(len(items), np.int64),
        access=items.access + n_lists * (items.into_level - 1),
    )
    rules = (*selected.without(INTO_LEVEL).rules, ALLOWED_BINS)
    return replace(selected, items=wrapped, levels=tuple(levels), rules=rules)


def unwrap(forest: Forest, selected: Scaled) -> Forest:
    into_level = selected.items.into_level[forest.kind[0]]
    parent = np.stack(list(forest.holders()))[into_level - 1, np.arange(len(into_level))]
    return Forest(forest.kind, (parent, *forest.parent[1:]), into_level).without_empty_bins()
