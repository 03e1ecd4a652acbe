"""The independent check of a packing.

It works on the instance as the user gave it, in exact decimals, and shares no code with the models or
the search, so that a fault in scaling or preprocessing cannot hide from it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Context, localcontext
from fractions import Fraction
from typing import Any

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Placement

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded

_Unit = tuple[int, str, int]


@dataclass(frozen=True)
class Verdict:
    """What the packing costs, and everything that is wrong with it."""

    cost: Amount
    violations: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return not self.violations


@dataclass(slots=True)
class _Contents:
    """The sizes that go straight into a bin, and all that is nested in it, with an entry for each unit."""

    load: Amount = 0
    items: list[Item] = field(default_factory=list)
    bins: list[Bin] = field(default_factory=list)


def verify(instance: Instance, packing: Iterable[Placement | dict[str, Any]]) -> Verdict:
    """Check that every item is packed once, and that the stock, the capacities and every rule hold.

    A row may also be a dictionary, as a stored packing gives them.
    """
    violations: list[str] = []
    units = _listed_units(instance, packing, violations)
    cost: Amount = 0
    top_level: dict[_Unit, list[Item]] = {}
    with localcontext(_EXACT):
        for unit, bin_, contents in _filled_bins(instance, units, violations):
            violations.extend(f"{_describe(unit)} {fault}" for fault in _over_limits(bin_, contents))
            cost += bin_.cost
            if bin_.cost_per_group:
                cost += bin_.cost_per_group * len({item.group for item in contents.items} - {None})
            if bin_.level == instance.n_levels:
                top_level[unit] = contents.items
        violations.extend(_not_apart(top_level))
        if instance.variant == "precedences":
            violations.extend(_out_of_order(instance, top_level))
        elif instance.variant == "windows":
            cost += _waiting_cost(instance, top_level, violations)
    return Verdict(from_fraction(Fraction(cost)), tuple(violations))


def _listed_units(
    instance: Instance, packing: Iterable[Placement | dict[str, Any]], violations: list[str]
) -> dict[_Unit, Placement]:
    stock: dict[tuple[int, str], int | None] = {(0, item.name): item.quantity for item in instance.items}
    stock |= {(bin_.level, bin_.name): bin_.available for bin_ in instance.bins}
    units: dict[_Unit, Placement] = {}
    for given in packing:
        row = Placement._make(map(given.get, Placement._fields)) if isinstance(given, dict) else given
        unit = (row.level, row.name, row.copy)
        if unit[:2] not in stock:
            violations.append(f"{_describe(unit)} is not in the instance")
        elif unit in units:
            violations.append(f"{_describe(unit)} is listed twice")
        elif row.copy < 0:
            violations.append(f"{_describe(unit)} has a negative copy number")
        else:
            units[unit] = row

    used = Counter(unit[:2] for unit in units)
    for (level, name), limit in stock.items():
        count = used[level, name]
        if level == 0 and count != limit:
            violations.append(f"item {name!r} is packed {count} times, but the order has {limit}")
        elif level > 0 and limit is not None and count > limit:
            violations.append(f"level {level} bin {name!r} is used {count} times, but the stock is {limit}")
    return units


def _filled_bins(
    instance: Instance, units: dict[_Unit, Placement], violations: list[str]
) -> Iterator[tuple[_Unit, Bin, _Contents]]:
    """Bottom up, so that a bin's contents are complete when its turn comes."""
    items = {item.name: item for item in instance.items}
    bins = {(bin_.level, bin_.name): bin_ for bin_ in instance.bins}
    names = [{bin_.name for bin_ in level} for level in instance.levels]
    contents: dict[_Unit, _Contents] = defaultdict(_Contents)

    def parent_of(unit: _Unit, level: int) -> _Contents:
        row = units[unit]
        if row.parent is None or row.parent_copy is None:
            violations.append(f"{_describe(unit)} is in no bin")
        elif (parent := (level, row.parent, row.parent_copy)) in units:
            return contents[parent]
        else:
            violations.append(f"{_describe(unit)} is in {_describe(parent)}, which the packing does not list")
        return _Contents()

    for unit in sorted(units, key=lambda unit: unit[0]):
        level, name, _ = unit
        if level == 0:
            outer = parent_of(unit, (item := items[name]).into_level)
            outer.load += item.size
            outer.items.append(item)
            continue
        bin_, inner = bins[level, name], contents.pop(unit, None) or _Contents()
        yield unit, bin_, inner
        violations.extend(_not_allowed(unit, inner.items, names[level - 1]))
        if level < instance.n_levels:
            outer = parent_of(unit, level + 1)
            outer.load += bin_.size
            outer.items += inner.items
            outer.bins += [bin_, *inner.bins]
        elif (parent := units[unit].parent) is not None:
            violations.append(f"{_describe(unit)} is on the top level, but has the parent {parent!r}")


def _over_limits(bin_: Bin, contents: _Contents) -> Iterator[str]:
    if contents.load > bin_.capacity:
        yield f"holds {format_amount(contents.load)}, over its capacity of {format_amount(bin_.capacity)}"
    if bin_.max_classes is not None:
        n_classes = len({item.item_class for item in contents.items} - {None})
        if n_classes > bin_.max_classes:
            yield f"holds {n_classes} classes, over its limit of {bin_.max_classes}"
    if bin_.max_items is not None and len(contents.items) > bin_.max_items:
        yield f"holds {len(contents.items)} items, over its limit of {bin_.max_items}"
    for name, limit in bin_.max_measures.items():
        total = sum(row.measures.get(name, 0) for rows in (contents.items, contents.bins) for row in rows)
        if total > limit:
            yield f"holds {format_amount(total)} of {name}, over its limit of {format_amount(limit)}"


def _not_allowed(unit: _Unit, items: Sequence[Item], names_on_level: set[str]) -> Iterator[str]:
    for name, allowed in {item.name: item.allowed_bins for item in items if item.allowed_bins}.items():
        if unit[1] not in allowed and not names_on_level.isdisjoint(allowed):
            yield f"item {name!r} is in {_describe(unit)}, but its allowed bins are {', '.join(allowed)}"


def _not_apart(top_level: dict[_Unit, list[Item]]) -> Iterator[str]:
    """Items that share a bin on any level share one on the top level."""
    for unit, items in top_level.items():
        shunning = {item.name: item for item in items if item.apart_from}
        if not shunning:
            continue
        n_units = Counter(name for item in items for name in {item.name, item.item_class})
        for item in shunning.values():
            for name in item.apart_from:
                if n_units[name] > (name in (item.name, item.item_class)):
                    yield f"item {item.name!r} must be apart from {name!r}, but they share {_describe(unit)}"


def _out_of_order(instance: Instance, top_level: dict[_Unit, list[Item]]) -> Iterator[str]:
    """The top-level bins leave in the order of their rows, and those of one row by their copy numbers."""
    rows = {bin_.name: row for row, bin_ in enumerate(instance.levels[-1])}
    turns = defaultdict(list)
    for (_, name, copy), items in top_level.items():
        for item in items:
            turns[item.name].append((rows[name], copy))
    for first, second in instance.pairs.get("precedences", ()):
        if turns[first] and turns[second] and max(turns[first]) > min(turns[second]):
            yield f"item {first!r} must precede item {second!r}, but is in a later top-level bin"


def _waiting_cost(instance: Instance, top_level: dict[_Unit, list[Item]], violations: list[str]) -> Amount:
    """A top-level bin leaves when its last item is ready, and the other items wait until then."""
    if "penalty" not in instance.scalars:
        raise InputError("an instance with windows needs the scalar 'penalty'")
    waiting: Amount = 0
    for unit, items in top_level.items():
        earliest = [_time(item, "earliest") for item in items]
        departure = max(earliest, default=0)
        waiting += departure * len(items) - sum(earliest)
        violations.extend(
            f"item {item.name!r} must leave by {item.data['latest']}, "
            f"but {_describe(unit)} leaves at {format_amount(departure)}"
            for item in items
            if _time(item, "latest") < departure
        )
    return instance.scalars["penalty"] * waiting


def _time(item: Item, column: str) -> Amount:
    return to_amount(item.data.get(column, ""), f"item {item.name!r}: {column}")


def _describe(unit: _Unit) -> str:
    level, name, copy = unit
    return f"item {name!r} (copy {copy})" if level == 0 else f"level {level} bin {name!r} (copy {copy})"
