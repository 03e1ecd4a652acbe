"""The best way to complete a packing, by trying every one. Only the verifier judges them."""

import random
from dataclasses import replace
from fractions import Fraction

from ccmlbp_linopy import Placement, verify
from tests.brute_force import instance_with_rules

RULES = ("classes", "measures", "max_items", "into_level", "allowed_bins", "apart_from", "groups")


def ways_to_add(instance, rows, level, name, into_level):
    """The rows that put one more thing into a listed bin, or into a new one of any type."""
    copy = 1 + max((row.copy for row in rows if row[:2] == (level, name)), default=-1)
    if into_level > instance.n_levels:
        yield [Placement(level, name, copy, None, None)]
        return
    for row in rows:
        if row.level == into_level:
            yield [Placement(level, name, copy, row.name, row.copy)]
    for bin_ in instance.levels[into_level - 1]:
        for added in ways_to_add(instance, rows, into_level, bin_.name, into_level + 1):
            yield [Placement(level, name, copy, bin_.name, added[0].copy), *added]


def shortfall(instance, left):
    """The size that is left of the lines that must go, and then their units of size 0."""
    items = {item.name: item for item in instance.items}
    short = [(items[name], n) for name, n in left if items[name].cost_if_left is None]
    return sum(Fraction(item.size) * n for item, n in short), sum(n for item, n in short if item.size == 0)


def best_completion(instance, kept=(), pack_what_fits=False):
    """The least shortfall and then cost, or None if the lines that must go cannot."""
    without_prices = replace(instance, items=[replace(item, cost_if_left=None) for item in instance.items])
    lacking = dict(verify(instance, kept, pack_what_fits=True).left)
    units = [item for item in instance.items for _ in range(lacking.get(item.name, 0))]
    best = None

    def extend(rows, n_decided, left):
        nonlocal best
        verdict = verify(without_prices, rows, pack_what_fits=True)
        cost = Fraction(verdict.cost) + sum(Fraction(item.cost_if_left or 0) for item in left)
        value = (shortfall(instance, [(item.name, 1) for item in left]), cost)
        if not verdict.valid or (best is not None and value >= best):
            return
        if n_decided == len(units):
            best = value
            return
        item = units[n_decided]
        for added in ways_to_add(instance, rows, 0, item.name, item.into_level):
            extend([*rows, *added], n_decided + 1, left)
        if pack_what_fits or item.cost_if_left is not None:
            extend(rows, n_decided + 1, [*left, item])

    extend(list(kept), 0, [])
    return best


def random_partial_packing(instance, rng, n_units):
    """Valid, often wasteful, and with gaps in its copy numbers."""
    units = [item for item in instance.items for _ in range(item.quantity)]
    rows = []
    for item in rng.sample(units, min(n_units, len(units))):
        ways = list(ways_to_add(instance, rows, 0, item.name, item.into_level))
        ways.sort(key=lambda added: len(added) + 3 * rng.random())
        rows += next(
            (added for added in ways if verify(instance, rows + added, pack_what_fits=True).valid), []
        )
    return [
        row._replace(copy=2 * row.copy + 1, parent_copy=row.parent and 2 * row.parent_copy + 1)
        for row in rows
    ]


def random_order(seed, most_items, optional=False, scarce=False):
    rng = random.Random(seed)
    instance = instance_with_rules(seed, rng.sample(RULES, rng.choice([0, 1, 1, 2, 3, 7])), most_items)
    items, bins = instance.items, instance.bins
    if optional:
        items = [replace(item, cost_if_left=rng.choice([None, None, 0, 3, 11, 40])) for item in items]
    if scarce:
        level = rng.randint(1, instance.n_levels)
        bins = [
            replace(bin_, available=rng.choice([0, 0, 1])) if bin_.level == level else bin_ for bin_ in bins
        ]
    return replace(instance, items=items, bins=bins), rng
