"""Where items may be left: empty the level-1 bins of a packing, and fill them again by diving.

Which items go is a knapsack problem over all those bins at once, on which patterns do far better than moves
of single items.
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
    scaled: Scaled, forest: Forest, solver: str, rng: np.random.Generator, seconds: float
) -> Generator[float, None, Forest | None]:
    """Each bin is held to what the bins above it allow, so the result is a packing.

    `seconds` is for further dives after the first.
    """
    rest, numbers = forest.with_items(np.flatnonzero(forest.item_levels > 1)), np.arange(len(forest.kind[1]))
    kinds = np.flatnonzero(scaled.items.into_level == 1)
    # Each distinct set of labels becomes a list of allowed bins.
    _, examples, access = np.unique(
        labels_of(scaled.items)[kinds], return_index=True, return_inverse=True, axis=0
    )
    items = replace(scaled.items.take(kinds), access=access.ravel())
    bins = _held_to_the_levels_above(scaled, forest, kinds[examples])
    alone = replace(scaled, items=items, levels=(bins,))
    return (yield from _filled(rest, numbers, kinds, alone, solver, rng, seconds))


def repack(
    scaled: Scaled, forest: Forest, counts: Ints, solver: str, rng: np.random.Generator, seconds: float
) -> Generator[float, None, Forest | None]:
    """Fill all the level-1 bins with at most so many items of each kind. This may break the limits above."""
    rest = forest.with_items(np.flatnonzero(forest.item_levels > 1))
    kinds = np.flatnonzero((counts > 0) & (scaled.items.into_level == 1))
    numbers = rng.permutation(len(forest.kind[1]))  # so that those that stay empty are spread evenly
    items = replace(scaled.items.take(kinds), count=counts[kinds])
    bins = replace(scaled.levels[0].take(forest.kind[1][numbers]), count=np.ones(len(numbers), np.int64))
    alone = replace(scaled, items=items, levels=(bins,))
    return (yield from _filled(rest, numbers, kinds, alone, solver, rng, seconds))


def _filled(
    rest: Forest,
    numbers: Ints,
    kinds: Ints,
    alone: Scaled,
    solver: str,
    rng: np.random.Generator,
    seconds: float,
) -> Generator[float, None, Forest | None]:
    """`alone` has these kinds of item, and a type for each of the empty bins of `rest` in `numbers`."""
    if not len(kinds):
        return None
    bins, merge = merge_equal(alone.levels[0], ("capacity",))
    yield Work.diver_set_up + Work.greedy_per_item * len(rest.kind[0])
    packed = yield from Diver(replace(alone, levels=(bins,)), solver, rng).best_of_first(seconds)
    if packed is None:
        return None
    kind = np.append(rest.kind[0], kinds[packed.kind[0]])
    parent = np.append(rest.parent[0], numbers[merge.split(packed.kind[1])][packed.parent[0]])
    into_level = np.append(rest.item_levels, packed.item_levels)
    return Forest((kind, *rest.kind[1:]), (parent, *rest.parent[1:]), into_level).without_empty_bins()


def _held_to_the_levels_above(scaled: Scaled, forest: Forest, kinds: Ints) -> BinKinds:
    """A type for each level-1 bin, with a column of `admits` for each of these kinds of item."""
    bins, packed = scaled.levels[0].take(forest.kind[1]), scaled.items.take(forest.kind[0])
    items, nested, holders = scaled.items.take(kinds), nested_measures(scaled, forest), list(forest.holders())
    admits, headroom = bins.admits[:, items.access], bins.limits - nested[0]
    above = own = np.arange(len(bins))
    for level, types in enumerate(scaled.levels[1:], start=2):
        above = forest.parent[level - 1][above]
        kind, holder = forest.kind[level][above], holders[level - 1]
        admits &= types.admits[kind][:, items.access]
        has_class_room = types.class_limit[kind] >= scaled.n_classes
        admits &= has_class_room[:, None] | _is_held(above, holder, packed.item_class, items.item_class)
        has_no_fee = types.group_cost[kind] == 0
        admits &= has_no_fee[:, None] | _is_held(above, holder, packed.group, items.group)
        # What the bin above has to spare is shared out among the level-1 bins in it.
        spare = types.limits[kind] - nested[level - 1][above]
        is_sibling = above[:, None] == above
        is_enough = (is_sibling @ headroom.astype(float) < 0.999 * spare) | (types.limits[kind] == NO_LIMIT)
        headroom = np.where(
            is_enough, headroom, np.minimum(headroom, spare // is_sibling.sum(axis=1)[:, None])
        )
    admits &= _is_held(above, holders[-1], packed.vertex, items.vertex)
    loops = scaled.conflicts[scaled.conflicts[:, 0] == scaled.conflicts[:, 1], 0]
    # An item that shuns its own kind may only come back to its own bin.
    admits &= ~np.isin(items.vertex, loops) | _is_held(own, holders[0], packed.vertex, items.vertex)
    return replace(bins, count=np.ones_like(own), limits=nested[0] + headroom, admits=admits)


def _is_held(bins: Ints, holder: Ints, held_label: Ints, label: Ints) -> Bools:
    """[bin, label]: whether an item with that label is nested in the bin, or the label is none."""
    n_labels = max(held_label.max(), label.max()) + 2
    held = holder * n_labels + held_label + 1
    return np.isin(bins[:, None] * n_labels + label + 1, held[holder >= 0]) | (label < 0)
