"""From an `Instance` to whole numbers."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import islice

import numpy as np

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_CONFLICTS, MAX_TOTAL_COST, MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.rules import GROUPS, MAX_ITEMS, OPTIONAL_ITEMS, limited_measures, rules_in_force
from ccmlbp_linopy.problem.scaled import MUST_GO, NO_LIMIT, BinKinds, Bools, Ints, ItemKinds, Scaled

_Table = list[list[int]]  # by level, from the items


def scale(instance: Instance) -> Scaled:
    """Express each level in the largest unit that divides all the sizes that go into it.

    Rounding a capacity down to that unit loses nothing. Stock is capped at the number of objects below,
    because some cheapest packing has no empty bin.
    """
    items, n_classes, rules = instance.items, instance.n_classes, rules_in_force(instance)
    into_level = _ints([item.into_level if item.quantity else 1 for item in items])
    counts = _counts(instance, into_level)
    sizes, capacities = _sizes(instance, into_level, counts)
    measures, limits = _measures(instance, counts, MAX_ITEMS in rules)
    costs, group_costs, cost_if_left, cost_unit = _costs(instance, counts, GROUPS in rules)
    access, admits = _access(instance)
    vertex, conflicts = _conflict_graph(items)
    group = _numbered(item.group if item.quantity and GROUPS in rules else None for item in items)
    item_kinds = ItemKinds(
        size=sizes[0],
        count=_ints(counts[0]),
        measures=measures[0],
        item_class=_numbered(item.item_class if item.quantity else None for item in items),
        into_level=into_level,
        access=access,
        vertex=vertex,
        group=group,
        cost_if_left=cost_if_left,
    )
    levels = tuple(
        BinKinds(
            size=sizes[index + 1],
            count=_ints(counts[index + 1]),
            measures=measures[index + 1],
            capacity=capacities[index],
            cost=costs[index],
            class_limit=_ints(
                [n_classes if bin_.max_classes is None else min(bin_.max_classes, n_classes) for bin_ in bins]
            ),
            limits=limits[index],
            admits=admits[index],
            group_cost=group_costs[index],
        )
        for index, bins in enumerate(instance.levels)
    )
    line_groups = _numbered(item.group for item in items) if OPTIONAL_ITEMS in rules else None
    n_groups = int(group.max(initial=-1)) + 1
    return Scaled(item_kinds, levels, n_classes, cost_unit, rules, n_groups, conflicts, line_groups)


def _counts(instance: Instance, into_level: Ints) -> _Table:
    counts = [[item.quantity for item in instance.items]]
    quantity, n_below = _ints(counts[0]), 0
    for level, bins in enumerate(instance.levels, start=1):
        most = min(
            n_below + int(quantity[into_level == level].sum()), int(quantity[into_level <= level].sum())
        )
        counts.append([most if bin_.available is None else min(bin_.available, most) for bin_ in bins])
        n_below = sum(counts[-1])
    return counts


def _sizes(instance: Instance, into_level: Ints, counts: _Table) -> tuple[list[Ints], list[Ints]]:
    sizes, capacities = [np.zeros(len(instance.items), np.int64)], []
    for level, bins in enumerate(instance.levels, start=1):
        direct = np.flatnonzero(into_level == level).tolist()
        amounts, count = [instance.items[i].size for i in direct], [counts[0][i] for i in direct]
        if level > 1:
            amounts += [bin_.size for bin_ in instance.levels[level - 2]]
            count += counts[level - 1]
        size, unit = _in_common_unit(amounts, count)
        if _most_in_total(size, count, instance.n_items) > MAX_TOTAL_SIZE:
            raise _too_fine(f"the sizes that go into level {level}", unit)
        sizes[0][direct] = size[: len(direct)]
        if level > 1:
            sizes.append(_ints(size[len(direct) :]))
        capacities.append(_ints([_rounded_down(bin_.capacity, unit) for bin_ in bins]))
    sizes.append(np.zeros(len(instance.levels[-1]), np.int64))  # top-level bins go nowhere
    return sizes, capacities


def _measures(instance: Instance, counts: _Table, counts_items: bool) -> tuple[list[Ints], list[Ints]]:
    """What each kind has of each measure, and each bin's limits."""
    tables: list[Sequence[Item] | Sequence[Bin]] = [instance.items, *instance.levels]
    names = limited_measures(instance)
    owned = [np.zeros((len(rows), len(names) + counts_items), np.int64) for rows in tables]
    limits = [np.full(array.shape, NO_LIMIT) for array in owned[1:]]
    for column, name in enumerate(names):
        amounts = [[row.measures.get(name, 0) for row in rows] for rows in tables[:-1]]
        whole, unit = _table_in_common_unit(amounts, counts[:-1])
        if _most_in_table(whole, counts[:-1], instance.n_items) > MAX_TOTAL_SIZE:
            raise _too_fine(f"the amounts of {name}", unit)
        for array, row in zip(owned, whole, strict=False):
            array[:, column] = row
        for array, bins in zip(limits, instance.levels, strict=True):
            array[:, column] = [_rounded_down(bin_.max_measures.get(name), unit) for bin_ in bins]
    if counts_items:
        owned[0][:, -1] = 1
        for array, bins in zip(limits, instance.levels, strict=True):
            array[:, -1] = [_rounded_down(bin_.max_items, Fraction(1)) for bin_ in bins]
    return owned, limits


def _costs(
    instance: Instance, counts: _Table, has_groups: bool
) -> tuple[list[Ints], list[Ints], Ints, Fraction]:
    amounts = [[bin_.cost for bin_ in bins] for bins in instance.levels]
    amounts += [[bin_.cost_per_group if has_groups else 0 for bin_ in bins] for bins in instance.levels]
    optional = [row for row, item in enumerate(instance.items) if item.cost_if_left is not None]
    amounts.append([instance.items[row].cost_if_left or 0 for row in optional])
    quantities = [counts[0][row] for row in optional]
    whole, unit = _table_in_common_unit(amounts, [*counts[1:], *counts[1:], quantities])
    fixed, per_group, if_left = whole[: instance.n_levels], whole[instance.n_levels : -1], whole[-1]
    most = _most_in_table(fixed, counts[1:], instance.n_items) + instance.n_items * sum(map(max, per_group))
    most += _most_in_total(if_left, quantities, instance.n_items)
    if most > MAX_TOTAL_COST:
        raise _too_fine("the costs", unit)
    cost_if_left = np.full(len(instance.items), MUST_GO)
    cost_if_left[optional] = if_left
    return list(map(_ints, fixed)), list(map(_ints, per_group)), cost_if_left, unit


def _access(instance: Instance) -> tuple[Ints, list[Bools]]:
    """A number for each distinct list of allowed bins, and which of them each bin admits."""
    numbers: dict[frozenset[str], int] = {frozenset(): 0}
    access = np.zeros(len(instance.items), np.int64)
    for row, item in enumerate(instance.items):
        if item.allowed_bins and item.quantity:
            access[row] = numbers.setdefault(frozenset(item.allowed_bins), len(numbers))
    admits = []
    for bins in instance.levels:
        is_named = np.array([[bin_.name in names for names in numbers] for bin_ in bins])
        admits.append(is_named | ~is_named.any(axis=0))
    return access, admits


def _conflict_graph(items: Sequence[Item]) -> tuple[Ints, Ints]:
    """Items that are named alike, and name the same, share a vertex."""
    shunned = {name for item in items if item.quantity for name in item.apart_from}
    if not shunned:
        return np.full(len(items), -1), np.zeros((0, 2), np.int64)
    # Lines are first told apart by plain tuples, which is much quicker than making a set for each.
    keys = [
        (item.name in shunned and item.name, item.item_class in shunned and item.item_class, *item.apart_from)
        if item.quantity
        else (False, False)
        for item in items
    ]
    roles = {key: (frozenset(key[:2]) - {False}, key[2:]) for key in dict.fromkeys(keys)}
    numbers = dict(
        zip(roles, _numbered(role if any(role) else None for role in roles.values()).tolist(), strict=True)
    )
    vertex = _ints([numbers[key] for key in keys])
    distinct = {number: roles[key] for key, number in numbers.items() if number >= 0}
    bearers = defaultdict(list)
    for number, (own_names, _) in distinct.items():
        for name in own_names:
            bearers[name].append(number)
    pairs = (
        (one, other) for one, (_, names) in distinct.items() for name in names for other in bearers[name]
    )
    edges = list(islice(pairs, MAX_CONFLICTS + 1))
    if len(edges) > MAX_CONFLICTS:
        raise UnsupportedError(
            f"over {MAX_CONFLICTS:,} pairs of order lines are to be kept apart; name classes, not items"
        )
    return vertex, np.unique(np.sort(np.array(edges, np.int64).reshape(-1, 2)), axis=0)


def _numbered(labels: Iterable[Hashable]) -> Ints:
    """From 0, in the order of their first use; None is -1."""
    numbers: dict[Hashable, int] = {None: -1}
    return _ints([numbers.setdefault(label, len(numbers) - 1) for label in labels])


def _rounded_down(limit: Amount | None, unit: Fraction) -> int:
    return NO_LIMIT if limit is None else min(Fraction(limit) // unit, NO_LIMIT)


def _in_common_unit(amounts: Sequence[Amount], counts: Sequence[int]) -> tuple[list[int], Fraction]:
    """The amounts as multiples of their greatest common divisor. Those with no count are left out, as 0."""
    ratios = [amount.as_integer_ratio() if n else (0, 1) for amount, n in zip(amounts, counts, strict=True)]
    denominator = math.lcm(*{ratio[1] for ratio in ratios})
    whole = [top * (denominator // bottom) for top, bottom in ratios]
    divisor = math.gcd(*whole) or 1
    return [value // divisor for value in whole], Fraction(divisor, denominator)


def _table_in_common_unit(amounts: Sequence[Sequence[Amount]], counts: _Table) -> tuple[_Table, Fraction]:
    flat, unit = _in_common_unit([x for row in amounts for x in row], [n for row in counts for n in row])
    remaining = iter(flat)
    return [list(islice(remaining, len(row))) for row in amounts], unit


def _most_in_total(values: Sequence[int], counts: Sequence[int], most_objects: int) -> int:
    everything = sum(value * count for value, count in zip(values, counts, strict=True))
    return min(everything, max(values, default=0) * most_objects)


def _most_in_table(values: _Table, counts: _Table, most_objects: int) -> int:
    return sum(_most_in_total(*pair, most_objects) for pair in zip(values, counts, strict=True))


def _too_fine(what: str, unit: Fraction) -> UnsupportedError:
    return UnsupportedError(
        f"{what} are too large to add up exactly in steps of {format_amount(unit)}; "
        "round them to fewer digits"
    )


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)
