"""The optimum by enumeration, independent of the product, and small instances to compare against it."""

import random
from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cache
from itertools import product
from operator import add, le

from ccmlbp_linopy.problem.instance import Bin, Instance, Item

RULE_NAMES = ("classes", "measures", "max_items", "into_level", "allowed_bins", "apart_from", "groups")
_UNLIMITED = Decimal("Infinity")


def optimum(instance):
    """The least cost under all the rules of order tables, or None where no packing exists."""
    choices = [
        [item.quantity] if item.cost_if_left is None else range(item.quantity + 1) for item in instance.items
    ]
    cost = _UNLIMITED
    with localcontext(prec=120):
        for quantities in product(*choices):
            pairs = list(zip(instance.items, quantities, strict=True))
            for_leaving = sum((item.cost_if_left or 0) * (item.quantity - packed) for item, packed in pairs)
            if for_leaving < cost:
                cost = min(cost, for_leaving + _Enumeration(instance, quantities).best(0, ()))
    return None if cost == _UNLIMITED else Fraction(cost)


class _Enumeration:
    """Tries every way to fill each level with bins that are not empty.

    An object, be it an item or a filled bin, is (size, amounts, lines). The amounts are its measures and its
    number of items. The lines are a bit mask of the order lines in it; one stands for its equals.
    """

    def __init__(self, instance, quantities):
        self.instance = instance
        self.measures = sorted({name for bin_ in instance.bins for name in bin_.max_measures})
        shunned = {name for item in instance.items for name in item.apart_from}
        roles = [
            (item.item_class, item.allowed_bins, item.apart_from, item.group, shunned & {item.name})
            for item in instance.items
        ]
        self.arriving = [[] for _ in instance.levels]
        for item, role, quantity in zip(instance.items, roles, quantities, strict=True):
            unit = (item.size, self.amounts(item, 1), 1 << roles.index(role))
            self.arriving[item.into_level - 1] += [unit] * quantity
        self.limits = [[self.limits_of(bin_) for bin_ in bins] for bins in instance.levels]
        for name in ("best", "lines", "clash", "price"):
            setattr(self, name, cache(getattr(self, name)))

    def amounts(self, row, n_items):
        counts_items = any(bin_.max_items is not None for bin_ in self.instance.bins)
        return (*(row.measures.get(name, 0) for name in self.measures), n_items * counts_items)

    def limits_of(self, bin_):
        most_items = _UNLIMITED if bin_.max_items is None else bin_.max_items
        return (*(bin_.max_measures.get(name, _UNLIMITED) for name in self.measures), most_items)

    def lines(self, mask):
        return [item for index, item in enumerate(self.instance.items) if mask >> index & 1]

    def clash(self, one, other):
        return any(
            {a.name, a.item_class} & set(b.apart_from) or {b.name, b.item_class} & set(a.apart_from)
            for a in self.lines(one)
            for b in self.lines(other)
        )

    def price(self, level, kind, mask):
        """What the bin costs with these lines in it; None if it may not hold them."""
        bins, items = self.instance.levels[level], self.lines(mask)
        bin_, n_classes = bins[kind], len({item.item_class for item in items} - {None})
        if bin_.max_classes is not None and n_classes > bin_.max_classes:
            return None
        for item in items:
            named = [other.name for other in bins if other.name in item.allowed_bins]
            if named and bin_.name not in named:
                return None
        return bin_.cost + bin_.cost_per_group * len({item.group for item in items} - {None})

    def best(self, level, from_below):
        if level == self.instance.n_levels:
            return 0
        types, cheapest = self.instance.levels[level], {}
        tares = [self.amounts(bin_, 0) for bin_ in types]
        for bins in self.fillings(level, [*from_below, *self.arriving[level]]):
            cost = sum(self.price(level, kind, mask) for kind, _, _, mask in bins)
            going_up = tuple(
                sorted((types[k].size, tuple(map(add, held, tares[k])), mask) for k, _, held, mask in bins)
            )
            cheapest[going_up] = min(cost, cheapest.get(going_up, cost))
        least = _UNLIMITED
        for going_up, cost in sorted(cheapest.items(), key=lambda entry: entry[1]):
            if cost < least:
                least = min(least, cost + self.best(level + 1, going_up))
        return least

    def fillings(self, level, objects):
        """Each is a sorted tuple of bins, and a bin is (type, load, amounts, lines)."""
        types, fillings = self.instance.levels[level], {()}
        for size, amounts, mask in sorted(objects, reverse=True):
            fillings, earlier = set(), fillings
            for opened in earlier:
                fresh = [
                    (kind, 0, (0,) * len(amounts), 0)
                    for kind, bin_ in enumerate(types)
                    if bin_.available is None or sum(used[0] == kind for used in opened) < bin_.available
                ]
                for index, (kind, load, held, lines) in enumerate([*opened, *fresh]):
                    if (
                        load + size <= types[kind].capacity
                        and self.price(level, kind, lines | mask) is not None
                        and not self.clash(lines, mask)
                        and all(map(le, held := tuple(map(add, held, amounts)), self.limits[level][kind]))
                    ):
                        filled = (kind, load + size, held, lines | mask)
                        fillings.add(tuple(sorted((*opened[:index], *opened[index + 1 :], filled))))
        return fillings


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


def instance_with_rules(seed, rules=RULE_NAMES, most_items=5, extreme=False):
    """Awkward like `small_instance`, but mostly feasible, and with these rules drawn so that they often bind.

    `extreme` makes sizes and measures vast, with last digits that decide, and adds a very dear bin.
    """
    assert set(rules) <= set(RULE_NAMES), rules
    rng = random.Random(seed)
    n_levels = rng.choice([2, 2, 3] if "into_level" in rules else [1, 2, 2, 3])
    unit = 10**16 if extreme else rng.choice([1, 1, Decimal("0.1")])

    def amount(least, most):
        return rng.randint(least, most) * unit + (rng.choice([0, 0, 1, 2]) if extreme else 0)

    items, left = [], rng.randint(max(2, most_items - 2), most_items)
    while left:
        quantity = min(left, rng.choice([0, 1, 1, 1, 1, 1, 2, 2, 3]))
        items.append(Item(f"i{len(items)}", amount(0, 6), None, quantity))
        left -= quantity
    cost_unit = rng.choice([1, 1, Decimal("0.1")])
    bins = [
        Bin(
            level,
            rng.choice([f"b{index}", f"b{level}{index}"]),  # some names are on several levels
            capacity=amount(4, 16) if index else amount(8, 16),
            size=amount(0, 8),
            cost=rng.randint(0, 19) * cost_unit,
            available=rng.choice([0, 1, 1, 2, 2, None] if index else [2, 3, 4, None, None]),
        )
        for level in range(1, n_levels + 1)
        for index in range(rng.randint(2, 3))
    ]
    # The more rules there are, the fewer bins each one limits, or next to nothing would be feasible.
    share = 3 / (2 + len(rules))
    for rule in RULE_NAMES:
        if rule in rules:
            for_item, for_bin = _columns_of(rule, rng, items, bins, amount, cost_unit)
            items = [replace(item, **for_item(item)) for item in items]
            bins = [replace(b, **for_bin(b)) if rule == "groups" or rng.random() < share else b for b in bins]
    if extreme:
        bins.append(replace(rng.choice(bins), name="dear", cost=10 ** rng.randint(7, 13), available=1))
    return Instance(items, bins, f"rules-{seed}")


def with_costs_if_left(instance, seed):
    """Most lines become optional, at costs from nothing to far above the bins', and bins get scarcer."""
    rng = random.Random(f"left {seed}")
    costs = rng.choice([range(25), range(60), [0, 5, 20, 20, 10**4], [10**7, 2 * 10**7, 3 * 10**7]])
    items = [replace(i, cost_if_left=rng.choice(costs)) if rng.random() < 0.8 else i for i in instance.items]
    bins = [replace(b, available=rng.choice([0, 1, 1])) if rng.random() < 0.4 else b for b in instance.bins]
    return replace(instance, items=items, bins=bins)


def _columns_of(rule, rng, items, bins, amount, cost_unit):
    """Two functions, which draw the rule's columns for an item and for a bin."""

    def some(names, chance):
        names = sorted(set(names) - {None})
        return rng.sample(names, min(len(names), rng.choice([1, 1, 2]))) if rng.random() < chance else []

    def measures(least, most, chance):
        return {name: amount(least, most) for name in ("weight", "value") if rng.random() < chance[name]}

    often, always = {"weight": 0.75, "value": 0.25}, {"weight": 0.9, "value": 0.6}
    classes = ["a", "a", "b", "c", "i0", None]  # one class has the name of an item
    return {
        "classes": (
            lambda item: {"item_class": rng.choice(classes)},
            lambda bin_: {"max_classes": rng.choice([0, *[1] * 6, 2, 2, 2, 3, None])},
        ),
        "measures": (
            lambda item: {"measures": measures(0, 7, always)},
            lambda bin_: {
                "measures": measures(0, 2, often),
                "max_measures": measures(3 + 2 * bin_.level, 8 + 3 * bin_.level, often),
            },
        ),
        "max_items": (
            lambda item: {},
            lambda bin_: {"max_items": rng.choice([0, 1, 1, 2, 2, 2, 3, 3, None])},
        ),
        "into_level": (
            lambda item: {"into_level": rng.choice([1, rng.randint(1, bins[-1].level), 2])},
            lambda bin_: {},
        ),
        "allowed_bins": (
            lambda item: {
                "allowed_bins": some(
                    (b.name for b in bins if b.level >= item.into_level and b.available != 0), 0.5
                )
            },
            lambda bin_: {},
        ),
        "apart_from": (
            lambda item: {"apart_from": some((n for i in items for n in (i.name, i.item_class)), 0.4)},
            lambda bin_: {},
        ),
        "groups": (
            lambda item: {"group": rng.choice(["g", "g", "h", "h", "k", None])},
            lambda bin_: {"cost_per_group": rng.choice([0, 1, 3, 8, 15]) * cost_unit},
        ),
    }[rule]
