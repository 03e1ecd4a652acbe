"""The independent check of a packing.

It works on the instance as the user gave it, in exact decimals, and shares no code with the models or
the search, so that a fault in scaling or preprocessing cannot hide from it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from typing import Any

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.layout_verifier import Fault, Placed, layout_faults
from ccmlbp_linopy.problem.packing import Left, Placement, Position

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded

_Unit = tuple[int, str, int]


@dataclass(frozen=True)
class Verdict:
    """What the packing costs, and everything that is wrong with it. `notes` says what was not checked."""

    cost: Amount
    violations: tuple[str, ...]
    _: KW_ONLY
    left: tuple[Left, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return not self.violations


@dataclass(slots=True)
class _Contents:
    """The sizes that go straight into a bin, and all that is nested in it, with an entry for each unit."""

    load: Amount = 0
    items: list[Item] = field(default_factory=list)
    bins: list[Bin] = field(default_factory=list)


def verify(
    instance: Instance,
    packing: Iterable[Placement | dict[str, Any]],
    *,
    positions: Iterable[Position | dict[str, Any] | None] | None = None,
    pack_what_fits: bool = False,
) -> Verdict:
    """Check that every item is packed once, and that the stock, the capacities and every rule hold.

    A row may also be a dictionary, as a stored packing gives them, and may then carry its own position.
    With `pack_what_fits`, any item may be left.
    """
    violations: list[str] = []
    rows = list(packing)
    units = _listed_units(instance, rows, violations)
    left = _left_behind(instance, units, violations, pack_what_fits)
    cost: Amount = 0
    top_level: dict[_Unit, list[Item]] = {}
    notes = []
    with localcontext(_EXACT):
        cost += sum((item.cost_if_left or 0) * quantity for item, quantity in left)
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
        if instance.has_shapes and (given := _given_positions(rows, positions)) is not None:
            violations.extend(_misplaced(instance, units, given))
        elif instance.has_shapes:
            notes.append("no positions were given, so shapes, support and top loads were not checked")
    return Verdict(
        from_fraction(Fraction(cost)),
        tuple(violations),
        left=tuple(Left(item.name, quantity) for item, quantity in left),
        notes=tuple(notes),
    )


def _to_placement(given: Placement | dict[str, Any]) -> Placement:
    return Placement._make(map(given.get, Placement._fields)) if isinstance(given, dict) else given


def _listed_units(
    instance: Instance, packing: Iterable[Placement | dict[str, Any]], violations: list[str]
) -> dict[_Unit, Placement]:
    stock: dict[tuple[int, str], int | None] = {(0, item.name): item.quantity for item in instance.items}
    stock |= {(bin_.level, bin_.name): bin_.available for bin_ in instance.bins}
    units: dict[_Unit, Placement] = {}
    for given in packing:
        row = _to_placement(given)
        unit = (row.level, row.name, row.copy)
        if unit[:2] not in stock:
            violations.append(f"{_describe(unit)} is not in the instance")
        elif unit in units:
            violations.append(f"{_describe(unit)} is listed twice")
        elif row.copy < 0:
            violations.append(f"{_describe(unit)} has a negative copy number")
        else:
            units[unit] = row

    for (level, name), count in Counter(unit[:2] for unit in units if unit[0]).items():
        if (limit := stock[level, name]) is not None and count > limit:
            violations.append(f"level {level} bin {name!r} is used {count} times, but the stock is {limit}")
    return units


def _left_behind(
    instance: Instance, units: dict[_Unit, Placement], violations: list[str], may_leave_any: bool
) -> list[tuple[Item, int]]:
    packed, left = Counter(name for level, name, _ in units if level == 0), []
    for item in instance.items:
        count = packed[item.name]
        if count < item.quantity and (may_leave_any or item.cost_if_left is not None):
            left.append((item, item.quantity - count))
        elif count != item.quantity:
            violations.append(
                f"item {item.name!r} is packed {count} times, but the order has {item.quantity}"
            )
    return left


def _given_positions(
    rows: Sequence[Placement | dict[str, Any]], positions: Iterable[Position | dict[str, Any] | None] | None
) -> dict[_Unit, Position | None] | None:
    if positions is None:
        positions = [row if isinstance(row, dict) else None for row in rows]
        if not any(row and row.get("x") is not None for row in positions):
            return None
    if len(listed := list(positions)) != len(rows):
        raise InputError(f"the packing has {len(rows)} rows, but there are {len(listed)} positions")
    units = (_to_placement(row)[:3] for row in rows)
    return {unit: _to_position(position, unit) for unit, position in zip(units, listed, strict=True)}


def _to_position(given: Any, unit: _Unit) -> Position | None:
    """Whatever its type, its numbers become exact."""
    if given is None or (type(given) is Position and set(map(type, given)) <= {int, Decimal}):
        return given
    numbers = [given.get(key) if isinstance(given, dict) else getattr(given, key) for key in Position._fields]
    if all(number is None for number in numbers):
        return None
    pairs = zip(Position._fields, numbers, strict=True)
    return Position._make(_signed_amount(number, f"{_describe(unit)}: {key}") for key, number in pairs)


def _signed_amount(number: object, what: str) -> Amount:
    text = str(number)
    return -to_amount(text[1:], what) if text.startswith("-") else to_amount(text, what)


def _misplaced(
    instance: Instance, units: dict[_Unit, Placement], positions: dict[_Unit, Position | None]
) -> Iterator[str]:
    """Bottom up, so that each bin's gross weight is known in its parent. Equal layouts are checked once."""
    rows: dict[tuple[int, str], Item | Bin] = {(0, item.name): item for item in instance.items}
    rows |= {(bin_.level, bin_.name): bin_ for bin_ in instance.bins}
    children: dict[tuple[int, str | None, int | None], list[_Unit]] = defaultdict(list)
    gross: dict[_Unit, Amount] = {}
    checked: dict[object, list[Fault]] = {}
    for unit in sorted(units, key=lambda unit: unit[0]):
        row, inside = rows[unit[:2]], children.pop(unit, [])
        gross[unit] = row.measures.get("weight", 0) + sum(gross[child] for child in inside)
        above = row.into_level if isinstance(row, Item) else row.level + 1
        children[above, units[unit].parent, units[unit].parent_copy].append(unit)
        if isinstance(row, Item) or row.room is None:
            continue
        placed = {child: position for child in inside if (position := positions[child]) is not None}
        yield from (f"{_describe(child)} has no position" for child in inside if child not in placed)
        order = sorted(placed, key=lambda child: placed[child].step)
        layout = (unit[:2], *((child[:2], placed[child], gross[child]) for child in order))
        if layout not in checked:
            things = [Placed(rows[child[:2]], placed[child], gross[child]) for child in order]
            checked[layout] = layout_faults(row, things)
        for thing, text, other in checked[layout]:
            whom = "" if other is None else f" {_describe(order[other])}"
            yield f"in {_describe(unit)}, {_describe(order[thing])} {text}{whom}"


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
