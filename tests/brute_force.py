"""The optimum by enumeration, independent of the product, and small instances to compare against it."""

import random
from decimal import Decimal
from fractions import Fraction
from functools import cache

from ccmlbp_linopy.problem.instance import Bin, Instance, Item


def optimum(instance):
    """The least cost, or None where no packing exists."""

    @cache
    def best(level, objects):
        if level == instance.n_levels or not objects:
            return Fraction(0)
        costs = [
            sum(Fraction(bin_.cost) for bin_, _, _ in bins) + above
            for bins in _fillings(objects, instance.levels[level], ())
            if (above := best(level + 1, _canonical((b.size, held) for b, _, held in bins))) is not None
        ]
        return min(costs, default=None)

    items = [(item.size, {item.item_class} - {None}) for item in instance.items for _ in range(item.quantity)]
    return best(0, _canonical(items))


def _canonical(objects):
    return tuple(sorted((Fraction(size), tuple(sorted(held))) for size, held in objects))


def _fillings(objects, types, opened):
    if not objects:
        yield opened
        return
    size, classes = objects[0]
    fresh = [
        (bin_, 0, frozenset())
        for bin_ in types
        if bin_.available is None or sum(used is bin_ for used, _, _ in opened) < bin_.available
    ]
    for index, (bin_, load, held) in enumerate([*opened, *fresh]):
        held = held.union(classes)
        if load + size <= Fraction(bin_.capacity) and (
            bin_.max_classes is None or len(held) <= bin_.max_classes
        ):
            others = opened[:index] + opened[index + 1 :]
            yield from _fillings(objects[1:], types, (*others, (bin_, load + size, held)))


def small_instance(seed, classes=True, most_items=5):
    """Awkward on purpose: zeros, decimals, quantities, scarce or unlimited stock, often infeasible."""
    rng = random.Random(seed)
    unit = rng.choice([1, 1, Decimal("0.1")])
    items, left = [], rng.randint(2, most_items)
    while left:
        quantity = min(left, rng.choice([0, 1, 1, 1, 1, 2, 3]))
        item_class = rng.choice(["a", "b", "c", "d", None]) if classes else None
        items.append(
            Item(f"i{len(items)}", rng.choice([0, *range(1, 8), *range(1, 8)]) * unit, item_class, quantity)
        )
        left -= quantity
    bins = [
        Bin(
            level,
            f"b{index}",
            capacity=rng.choice([0, *range(4, 15), *range(7, 15)]) * unit,
            size=rng.choice([0, *range(2, 9), *range(2, 9)]) * unit,
            cost=rng.choice([0, *range(1, 20)]) * unit,
            available=rng.choice([0, 1, 1, 1, 1, 2, 2, 3, None, None]),
            max_classes=rng.choice([0, 1, 1, 1, 2, 2, 2, 2, 3, 3, None]) if classes else None,
        )
        for level in range(1, rng.randint(1, 3) + 1)
        for index in range(rng.randint(2, 4))
    ]
    return Instance(items, bins, f"small-{seed}")
