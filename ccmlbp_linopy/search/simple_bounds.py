"""Bounds that need no solver."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, Kinds, Scaled
from ccmlbp_linopy.search.preprocess import MOST_TYPES_COMPARED
from ccmlbp_linopy.solvers.interface import Floats

_VOLUME_GRID = 4096  # steps in the knapsack for the most volume that a bin can have nested in it

# Floats here only add, multiply and divide positive numbers, so their relative error stays far below this.
NOISE = 1e-9


def simple_bound(scaled: Scaled) -> int:
    """Each level costs at least its cheapest fractional cover of the least volume, or of any measure.

    That is for the items that must go. On any one level, all items may be counted instead, with leaving
    them as a further way to cover them.
    """
    costs = list(_level_costs(scaled.with_exactly(scaled.required_counts)))
    bound = sum(costs)
    if len(scaled.optional_kinds):
        for level, most in enumerate(most_volume(scaled), start=1):
            bound = max(bound, sum(costs) - costs[level - 1] + _cost_with_leaving(scaled, level, most))
    return bound


def _level_costs(scaled: Scaled) -> Iterator[int]:
    volume, items = Fraction(0), scaled.items
    for level, (bins, visits) in enumerate(zip(scaled.levels, least_visits(scaled), strict=True), start=1):
        volume += exact_total(items.size, items.count * (items.into_level == level))
        nested = items.count * (items.into_level <= level)
        if not nested.any():
            yield 0
            continue
        needs = [(bins.capacity, volume)]
        needs += [
            (room, Fraction(exact_total(use, nested)))
            for room, use in zip(bins.limits.T, items.measures.T, strict=True)
        ]
        covers = (math.ceil(_cheapest_cover(bins.cost, room, bins.count, need)) for room, need in needs)
        yield max(*covers, int(bins.cost.min())) + int(visits.sum()) * int(bins.group_cost.min())
        volume = max(
            _cheapest_cover(bins.size, bins.capacity, bins.count, volume), Fraction(int(bins.size.min()))
        )


def _cost_with_leaving(scaled: Scaled, level: int, most: Floats) -> int:
    """The least that a level's bins and the left items cost together."""
    items, bins, optional = scaled.items, scaled.levels[level - 1], scaled.optional_kinds
    price = np.append(bins.cost, items.cost_if_left[optional])
    stock = np.append(bins.count, items.count[optional])
    rooms = [most.astype(np.int64), bins.capacity, *bins.limits.T]
    uses = [packed_volume(scaled), items.size * (items.into_level == level)]
    uses += [use * (items.into_level <= level) for use in items.measures.T]
    covers = (
        _cheapest_cover(price, np.append(room, use[optional]), stock, Fraction(exact_total(use, items.count)))
        for room, use in zip(rooms, uses, strict=True)
    )
    return math.ceil(max(covers))


def _cheapest_cover(price: Ints, room: Ints, stock: Ints, need: Fraction) -> Fraction:
    """Floats only choose the price of a unit of room. Any price gives a bound, worked out exactly."""
    useful = np.flatnonzero(room)
    if not len(useful):
        return Fraction(0)
    order = useful[np.argsort(price[useful] / room[useful])]
    filled = np.cumsum(room[order] * stock[order].astype(float))
    last = order[min(int(np.searchsorted(filled, float(need))), len(order) - 1)]
    top, bottom = int(price[last]), int(room[last])
    rows = zip(price.tolist(), room.tolist(), stock.tolist(), strict=True)
    savings = sum(count * max(0, top * space - bottom * cost) for cost, space, count in rows)
    return max(Fraction(0), (top * need - savings) / bottom)


def exact_total(amounts: Ints, counts: Ints) -> int:
    """Scaling has made sure that the items' totals fit into 64 bits."""
    return int(amounts @ counts)


def packed_volume(scaled: Scaled) -> Ints:
    """Each item's size if it goes into level 1, and else 0: the volume that all levels can count in."""
    return scaled.items.size * (scaled.items.into_level == 1)


def most_volume(scaled: Scaled) -> list[Floats]:
    """For each bin type of each level, a bound on the packed volume that is nested in one."""
    total = float(exact_total(packed_volume(scaled), scaled.items.count))
    bounds = [np.minimum(total, scaled.levels[0].capacity)]
    for below, bins in pairwise(scaled.levels):
        most = np.full(len(bins), total)
        if below.size.all():
            most = np.minimum(most, (bounds[-1] / below.size).max() * bins.capacity)
        if len(below) <= MOST_TYPES_COMPARED:
            most = np.minimum(most, _best_loads(below, bounds[-1], bins.capacity))
        bounds.append(most)
    return [most * (1 + NOISE) for most in bounds]


def _best_loads(objects: Kinds, worth: Floats, capacities: Ints) -> Floats:
    """A bounded knapsack for each capacity. Sizes are rounded down to a grid, so what fitted still fits."""
    shift = (int(capacities.max()) // _VOLUME_GRID).bit_length()
    best = np.zeros(1 + (int(capacities.max()) >> shift))
    for size, left, value in zip(objects.size.tolist(), objects.count.tolist(), worth.tolist(), strict=True):
        copies = 1
        while left and (steps := (copies * size) >> shift) < len(best):
            best[steps:] = np.maximum(best[steps:], best[: len(best) - steps] + copies * value)
            left -= copies
            copies = min(2 * copies, left)
    return best[capacities >> shift]


def fewest_holders(scaled: Scaled, level: int, label: Ints, most: Floats) -> tuple[Ints, Floats]:
    """For each label, such as a class: the fewest bins of the level that can hold it, and its volume."""
    items, bins = scaled.items, scaled.levels[level - 1]
    counts = items.count * (items.into_level <= level).astype(float)

    def totals(amounts: Ints) -> Floats:
        return np.bincount(label + 1, amounts * counts)[1:].astype(float)

    volumes = totals(packed_volume(scaled))
    shares = [
        volumes / max(most.max(), 1),
        totals(items.size * (items.into_level == level)) / max(bins.capacity.max(), 1),
    ]
    shares += [
        totals(use) / max(room.max(), 1) for use, room in zip(items.measures.T, bins.limits.T, strict=True)
    ]
    is_present = totals(np.ones(len(items), np.int64)) > 0
    fewest = np.minimum(np.ceil(np.max(shares, axis=0) * (1 - NOISE)), scaled.n_items)
    return np.maximum(is_present, fewest).astype(np.int64), volumes


def least_visits(scaled: Scaled) -> Ints:
    """[level, group]: the fewest bins that the group is in."""
    if not scaled.n_groups:
        return np.zeros((len(scaled.levels), 0), np.int64)
    levels = enumerate(most_volume(scaled), start=1)
    return np.stack([fewest_holders(scaled, level, scaled.items.group, most)[0] for level, most in levels])
