"""Where items may be left: empty some level-1 bins of a packing, and fill them again by diving.

Which items go is a knapsack problem over all those bins at once, on which patterns do far better than moves
of single items. Each bin is held to what the bins above it allow, so the result is always a packing.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ccmlbp_linopy.compiled.labels import labels_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import NO_LIMIT, BinKinds, Bools, Ints, Scaled
from ccmlbp_linopy.search.constructing.forests import nested_measures
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import merge_equal


def refill(
    scaled: Scaled, forest: Forest, chosen: Ints, solver: str, rng: np.random.Generator, seconds: float
) -> Generator[float, None, Forest | None]:
    """`chosen` are level-1 bins of the forest. `seconds` is for further dives after the first."""
    rest = forest.with_items(np.flatnonzero((forest.item_levels > 1) | ~np.isin(forest.parent[0], chosen)))
    kinds = np.flatnonzero((rest.left(scaled) > 0) & (scaled.items.into_level == 1))
    # Each distinct set of labels becomes a list of allowed bins.
    _, examples, access = np.unique(
        labels_of(scaled.items)[kinds], return_index=True, return_inverse=True, axis=0
    )
    items = replace(scaled.items.take(kinds), count=rest.left(scaled)[kinds], access=access.ravel())
    bins, merge = merge_equal(
        _held_to_the_levels_above(scaled, forest, chosen, kinds[examples]), ("capacity",)
    )
    yield Work.diver_set_up + Work.greedy_per_item * scaled.n_items
    packed = yield from Diver(replace(scaled, items=items, levels=(bins,)), solver, rng).best_of_first(
        seconds
    )
    if packed is None:
        return None
    kind = np.append(rest.kind[0], kinds[packed.kind[0]])
    parent = np.append(rest.parent[0], chosen[merge.split(packed.kind[1])][packed.parent[0]])
    refilled = Forest((kind, *forest.kind[1:]), (parent, *forest.parent[1:]), scaled.items.into_level[kind])
    return refilled.without_empty_bins()


def _held_to_the_levels_above(scaled: Scaled, forest: Forest, chosen: Ints, kinds: Ints) -> BinKinds:
    """A type for each chosen bin, with a column of `admits` for each of these kinds of item."""
    bins, packed = scaled.levels[0].take(forest.kind[1][chosen]), scaled.items.take(forest.kind[0])
    items, nested, holders = scaled.items.take(kinds), nested_measures(scaled, forest), list(forest.holders())
    admits, headroom = bins.admits[:, items.access], bins.limits - nested[0][chosen]
    above = chosen
    for level, types in enumerate(scaled.levels[1:], start=2):
        above = forest.parent[level - 1][above]
        kind, holder = forest.kind[level][above], holders[level - 1]
        admits &= types.admits[kind][:, items.access]
        has_class_room = types.class_limit[kind] >= scaled.n_classes
        admits &= has_class_room[:, None] | _is_held(above, holder, packed.item_class, items.item_class)
        has_no_fee = types.group_cost[kind] == 0
        admits &= has_no_fee[:, None] | _is_held(above, holder, packed.group, items.group)
        # What the bin above has to spare is shared out among the chosen bins in it.
        spare = types.limits[kind] - nested[level - 1][above]
        is_sibling = above[:, None] == above
        is_enough = (is_sibling @ headroom.astype(float) < 0.999 * spare) | (types.limits[kind] == NO_LIMIT)
        headroom = np.where(
            is_enough, headroom, np.minimum(headroom, spare // is_sibling.sum(axis=1)[:, None])
        )
    admits &= _is_held(above, holders[-1], packed.vertex, items.vertex)
    loops = scaled.conflicts[scaled.conflicts[:, 0] == scaled.conflicts[:, 1], 0]
    # An item that shuns its own kind may only come back to its own bin.
    admits &= ~np.isin(items.vertex, loops) | _is_held(chosen, holders[0], packed.vertex, items.vertex)
    return replace(
        bins, count=np.ones(len(chosen), np.int64), limits=nested[0][chosen] + headroom, admits=admits
    )


def _is_held(bins: Ints, holder: Ints, held_label: Ints, label: Ints) -> Bools:
    """[bin, label]: whether an item with that label is nested in the bin, or the label is none."""
    n_labels = max(held_label.max(), label.max()) + 2
    held = holder * n_labels + held_label + 1
    return np.isin(bins[:, None] * n_labels + label + 1, held[holder >= 0]) | (label < 0)
