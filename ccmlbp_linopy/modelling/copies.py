"""How many copies of each bin type a model that lists single bins has to offer."""

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, Scaled


def copies_needed(scaled: Scaled) -> list[Ints]:
    """By level, from the items. A cheapest packing with the fewest bins keeps to all of these.

    None of its bins is empty. And unless class limits forbid it, no two bins of one type could be merged,
    so any two of them hold more than one capacity. A type in stock keeps one copy even if nothing fits it,
    so that a model of one of the paper's instances is the paper's.
    """
    counts = [scaled.items.count]
    for level, (below, bins) in enumerate(zip(scaled.kinds, scaled.levels, strict=False)):
        order = np.argsort(below.size)
        size, count = below.size[order], counts[-1][order]
        fitting = np.searchsorted(size, bins.capacity, side="right")
        most = np.append(0.0, np.cumsum(count))[fitting]
        classes_are_free = all(
            (above.class_limit[above.count > 0] >= scaled.n_classes).all() for above in scaled.levels[level:]
        )
        if classes_are_free:
            load = np.append(0.0, np.cumsum(size * count.astype(float)))[fitting]
            most = np.minimum(most, np.floor(2 * load / (bins.capacity + 1.0) * (1 + 1e-9)))
        counts.append(np.minimum(bins.count, np.maximum(1, most)).astype(np.int64))
    return counts


def most_items(scaled: Scaled, counts: list[Ints]) -> list[Ints]:
    """For each bin type of each level, a bound on the items nested in one: a fractional knapsack."""
    most = [np.ones(len(scaled.items), np.int64)]
    for below, count, bins in zip(scaled.kinds, counts, scaled.levels, strict=False):
        order = np.argsort(below.size / np.maximum(most[-1], 1e-30))
        loads = np.append(0.0, np.cumsum((below.size * count.astype(float))[order]))
        items = np.append(0.0, np.cumsum((most[-1] * count)[order]))
        held = np.interp(bins.capacity * (1 + 1e-9) + 1e-9, loads, items)
        most.append(np.minimum(np.floor(held + 1e-6), scaled.n_items).astype(np.int64))
    return most[1:]
