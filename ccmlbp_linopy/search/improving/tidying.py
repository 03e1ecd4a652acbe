"""Choosing among packings of equal cost: few groups are short, and each product and class is in few bins."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.improving.annealing import run_annealing
from ccmlbp_linopy.search.improving.draft import (
    MOST_DRAFT_BYTES,
    TidyLabel,
    build_draft,
    draft_bytes,
    to_forest,
)
from ccmlbp_linopy.search.parameters import Schedule
from ccmlbp_linopy.search.preprocess import Merge, Reduced

_PRODUCT_WEIGHT = 4  # the disorder of each product in each bin, where a class has 1
_MOST_LABELS = 512  # more products, or classes, share bits
_LEAST_STEPS = 50_000
_SECONDS_PER_STEP = 1.3e-7
_SET_UP_SECONDS = 5e-6  # for each item
_NEGLIGIBLE_SECONDS = 0.1  # of setting up, which may run past the time limit
_MOST_SET_UP_SECONDS = 1.0
_MOST_SECONDS = 0.5  # so that a large order that is proven at once is not held up
_FEE_WEIGHT = 1e3  # in mean bin costs
_FEW_OBJECTS = 400  # with more, a lenient run would hardly ever come back to a valid packing
_MOST_LINES_VISITED = 1_000_000  # in choosing the short groups one by one
TIME_SHARE = 0.03  # the most of the time limit that tidying is planned to take

# Runs, each with its share of the steps. A strict one breaks no limit, so it is sure to gain.
_LENIENT = Schedule(frozen_stock=True, hot=0.12, cold=0.01, disorder=0.05, mixing=0, slack_reward=0, mates=55)
_STRICT = replace(_LENIENT, strictness=1e20, decay=0)
_SMALL_RUNS = ((_STRICT, 0.15), (_LENIENT, 0.85))
_LARGE_RUNS = ((replace(_STRICT, hot=0.03), 1.0),)


def tidying_seconds(scaled: Scaled, time_limit: float) -> float:
    """What to keep back for it, before the packing is known. It reckons with one bin for each item."""
    n_steps = _steps(2 * scaled.n_items, has_products=bool((scaled.items.count > 1).any()))
    return min(TIME_SHARE * time_limit, _MOST_SECONDS, n_steps * _SECONDS_PER_STEP)


def has_time_to_tidy(forest: Forest, tracker: Tracker) -> bool:
    """Setting it up cannot be interrupted, so a large packing stays as it is unless much time is left."""
    return _SET_UP_SECONDS * len(forest.kind[0]) < max(
        _NEGLIGIBLE_SECONDS, min(tracker.remaining, _MOST_SET_UP_SECONDS)
    )


def _steps(n_objects: int, has_products: bool) -> int:
    """Gathering products is worth far more steps than gathering classes alone."""
    return _LEAST_STEPS + (20_000 if has_products else 500) * n_objects


def tidy(
    forest: Forest,
    reduced: Reduced,
    original: Scaled,
    rng: np.random.Generator,
    seconds: float,
    should_stop: Callable[[], bool],
) -> Forest:
    """A packing of the original order that costs no more, by annealing with the bins at hand for so long."""
    groups = original.line_groups
    if groups is not None and groups.max() > 0 and forest.left(reduced.scaled).any():
        seconds /= 2
        forest, reduced = _short_few_groups(forest, reduced, groups, rng, seconds, should_stop)
    # Equal items of different products were merged. In this order, neighbours get the same product back.
    forest = forest.with_items(np.lexsort(tuple(forest.holders())))
    product = reduced.merges[0].split(forest.kind[0])
    weighted = ((product, _PRODUCT_WEIGHT), (original.items.item_class[product], 1))
    labels = [(_repeated(label), weight) for label, weight in weighted]
    if any(_is_spread(label, forest) for label, _ in labels):
        packed = reduced.scaled.with_exactly(reduced.scaled.items.count - forest.left(reduced.scaled))
        n_steps = _steps(sum(map(len, forest.kind)), has_products=_is_spread(labels[0][0], forest))
        n_steps = min(n_steps, int(seconds / _SECONDS_PER_STEP))
        forest = _lower_disorder(packed, forest, labels, None, n_steps, rng, should_stop)
    return reduced.restore(forest)


def _lower_disorder(
    scaled: Scaled,
    forest: Forest,
    labels: Sequence[TidyLabel],
    groups: Ints | None,
    n_steps: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
) -> Forest:
    selected, n_objects = scaled.with_stock(forest.selection(scaled)), sum(map(len, forest.kind))
    if not n_objects or draft_bytes(selected) > MOST_DRAFT_BYTES:
        return forest
    # Fees and costs of leaving must outweigh any gain in tidiness, however small they are beside the rest.
    fee_weight = _FEE_WEIGHT * max(1, forest.cost(selected)) / n_objects
    for schedule, share in _SMALL_RUNS if n_objects <= _FEW_OBJECTS else _LARGE_RUNS:
        draft = build_draft(selected, forest, labels, groups)
        run = run_annealing(draft, int(share * n_steps), replace(schedule, fee_weight=fee_weight), rng)
        is_stopped = any(should_stop() for _ in run)
        forest = to_forest(draft)
        if is_stopped:
            break
    return forest


def _short_few_groups(
    forest: Forest,
    reduced: Reduced,
    line_groups: Ints,
    rng: np.random.Generator,
    seconds: float,
    should_stop: Callable[[], bool],
) -> tuple[Forest, Reduced]:
    """Choose the order lines that are short. The `Reduced` that it returns restores just the packed ones."""
    scaled, merge = reduced.scaled, reduced.merges[0]
    groups = line_groups[merge.original]
    packed = merge.count - _left_by_line(merge, groups, forest.left(scaled))
    by_line = replace(scaled, items=replace(scaled.items.take(merge.merged), count=merge.count))
    lines = replace(merge, count=packed).places(forest.kind[0])
    forest = replace(forest, kind=(lines, *forest.kind[1:]))
    n_steps = min(_steps(scaled.n_items, has_products=True), int(seconds / _SECONDS_PER_STEP))
    forest = _lower_disorder(by_line, forest, (), groups, n_steps, rng, should_stop)
    chosen = replace(merge, count=merge.count - forest.left(by_line))
    forest = replace(forest, kind=(merge.merged[forest.kind[0]], *forest.kind[1:]))
    return forest, replace(reduced, merges=(chosen, *reduced.merges[1:]))


def _left_by_line(merge: Merge, groups: Ints, left: Ints) -> Ints:
    """Share out what is left of each merged kind, as in the greedy heuristic for set cover: first to the
    lines with no group, and then each time to the group that can take the most."""
    by_line, is_open = np.zeros(len(groups), np.int64), np.ones(len(groups), bool)
    is_next = groups < 0
    for turn in count():
        offered = np.where(is_next, merge.count, 0)
        before = np.cumsum(offered) - offered
        before -= before[np.searchsorted(merge.merged, merge.merged)]
        taken = np.clip(left[merge.merged] - before, 0, offered)
        by_line, is_open = by_line + taken, is_open & ~is_next
        left = left - np.bincount(merge.merged, taken, len(left)).astype(np.int64)
        if not left.any():
            break
        could_take = np.where(is_open, np.minimum(merge.count, left[merge.merged]), 0)
        is_next = groups == np.bincount(groups + 1, could_take).argmax() - 1
        if turn * len(groups) > _MOST_LINES_VISITED:
            is_next = is_open
    return by_line


def _repeated(label: Ints) -> Ints:
    """Numbers for the labels that several items have; -1 for the other items."""
    is_repeated = np.bincount(label + 1, minlength=1) > 1
    is_repeated[0] = False
    return np.where(is_repeated, (np.cumsum(is_repeated) - 1) % _MOST_LABELS, -1)[label + 1]


def _is_spread(label: Ints, forest: Forest) -> bool:
    """Whether the items of some label are in more than one bin."""
    places = np.column_stack([label, forest.item_levels, forest.parent[0]])[label >= 0]
    return len(np.unique(places, axis=0)) > len(np.unique(places[:, 0]))
