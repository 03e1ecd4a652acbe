"""How many copies of each bin type a model that lists single bins has to offer."""

import numpy as np

from ccmlbp_linopy.problem.rules import CLASSES, GROUPS, Reduction, Rule
from ccmlbp_linopy.problem.scaled import Ints, Scaled

_SAFE_SIDE = 1 + 1e-9  # these sums are floats, and must not come out too low


def copies_needed(scaled: Scaled, may_merge: bool = True) -> list[Ints]:
    """By level, from the items. A cheapest packing with the fewest bins keeps to all of these.

    None of its bins is empty. And if nothing forbids it, no two bins of one type could be merged, so any two
    of them hold more than one capacity. A type in stock keeps one copy even if nothing fits it, so that a
    model of one of the paper's instances is the paper's.
    """
    counts = [scaled.items.count]
    for level, bins in enumerate(scaled.levels, start=1):
        size, count = _objects(scaled, counts, level)
        order = np.argsort(size)
        size, count = size[order], count[order]
        fitting = np.searchsorted(size, bins.capacity, side="right")
        most = np.append(0.0, np.cumsum(count))[fitting]
        if may_merge and all(_allows_merging(scaled, rule, level) for rule in scaled.rules):
            load = np.append(0.0, np.cumsum(size * count.astype(float)))[fitting]
            most = np.minimum(most, np.floor(2 * load / (bins.capacity + 1.0) * _SAFE_SIDE))
        counts.append(np.minimum(bins.count, np.maximum(1, most)).astype(np.int64))
    return counts


def _allows_merging(scaled: Scaled, rule: Rule, level: int) -> bool:
    """A merge changes what is in the bin that remains, and in the bins around it, but in none below."""
    if rule is CLASSES:
        limits = (bins.class_limit[bins.count > 0] for bins in scaled.levels[level - 1 :])
        return all((limit >= scaled.n_classes).all() for limit in limits)
    if rule is GROUPS:  # the merged bin pays for no more groups than the two did
        return not any(bins.group_cost.any() for bins in scaled.levels[level:])
    return Reduction.MERGE_TWIN_BINS in rule.keeps


def most_items(scaled: Scaled, counts: list[Ints]) -> list[Ints]:
    """For each bin type of each level, a bound on the items nested in one: a fractional knapsack.

    It follows from the capacities and the copies on offer alone, so it holds for any spec.
    """
    most = [np.zeros(0, np.int64)]
    for level, bins in enumerate(scaled.levels, start=1):
        size, count = _objects(scaled, counts, level)
        brought = np.append(most[-1], np.ones(len(scaled.items), np.int64))
        order = np.argsort(size / np.maximum(brought, 1e-30))
        loads = np.append(0.0, np.cumsum((size * count.astype(float))[order]))
        items = np.append(0.0, np.cumsum((brought * count)[order]))
        held = np.interp(bins.capacity * _SAFE_SIDE + 1e-9, loads, items)
        most.append(np.minimum(np.floor(held + 1e-6), scaled.n_items).astype(np.int64))
    return most[1:]


def _objects(scaled: Scaled, counts: list[Ints], level: int) -> tuple[Ints, Ints]:
    """The sizes and counts of what goes into a level: the bin types below, and then the order lines."""
    size, count = scaled.items.size, np.where(scaled.items.into_level == level, counts[0], 0)
    if level == 1:
        return size, count
    return np.append(scaled.kinds[level - 1].size, size), np.append(counts[level - 1], count)
