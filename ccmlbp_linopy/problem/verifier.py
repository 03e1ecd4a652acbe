"""The independent check of a packing.

It works on the instance as the user gave it, in exact decimals, and shares no code with the models or
the search, so that a fault in scaling or preprocessing cannot hide from it.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from itertools import compress, groupby, repeat
from operator import attrgetter, itemgetter, ne
from typing import Any, NamedTuple

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.garbage import collection_paused
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.layout_verifier import Fault, Placed, layout_faults
from ccmlbp_linopy.problem.packing import Left, Placement, Position, Unit

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded

# An order can have millions of items, and `map` with these is several times faster than a loop.
_NAME, _SIZE, _CLASS, _QUANTITY = map(attrgetter, ("name", "size", "item_class", "quantity"))
_LEVEL, _NAME_IN_ROW, _COPY, _UNIT = itemgetter(0), itemgetter(1), itemgetter(2), itemgetter(0, 1, 2)

_Parent = tuple[int, str | None, int | None]  # as a row names it, so it may be no bin at all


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


class Violation(NamedTuple):
    """Something that is wrong, and what to take out of the packing to put it right."""

    text: str
    culprits: Sequence[Unit] = ()  # these things
    overfull: Unit | None = None  # or some of the items that are nested in this bin,
    item: str | None = None  # and then those of this name, if there is one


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
    with collection_paused():
        given: list[Any] = list(packing)
        rows = given if set(map(type, given)) == {Placement} else list(map(_to_placement, given))
        places = _given_positions(given, rows, positions) if instance.has_shapes else None
        found = Inspection(instance, rows, places, may_leave_any=pack_what_fits)
    notes = []
    if instance.has_shapes and places is None:
        notes.append("no positions were given, so shapes, support and top loads were not checked")
    return Verdict(
        from_fraction(Fraction(found.cost)),
        tuple(violation.text for violation in found.violations),
        left=tuple(found.left),
        notes=tuple(notes),
    )


class Inspection:
    """Making one checks the rows, and the positions if there are any."""

    def __init__(
        self,
        instance: Instance,
        rows: Sequence[Placement],
        positions: dict[Unit, Position | None] | None,
        may_leave_any: bool,
    ) -> None:
        self.violations: list[Violation] = []
        self.left: list[Left] = []
        self.cost: Amount = 0
        self._instance = instance
        self._items = dict(zip(map(_NAME, instance.items), instance.items, strict=True))
        self._bins = {(bin_.level, bin_.name): bin_ for bin_ in instance.bins}
        self._sort_out(rows)
        with localcontext(_EXACT):
            self._check_stock()
            self._check_quantities(may_leave_any)
            top_level = self._check_bins()
            if any(map(attrgetter("apart_from"), instance.items)):
                self.violations += _not_apart(top_level)
            if instance.variant == "precedences":
                self.violations += _out_of_order(instance, top_level)
            elif instance.variant == "windows":
                self.cost += _waiting_cost(instance, top_level, self.violations)
            if positions is not None:
                self.violations += self._misplaced(positions)

    def _sort_out(self, rows: Sequence[Placement]) -> None:
        """Rows that are unknown or repeated are reported, and then take no further part.

        All the rows are tested at once. Only if that fails are they taken one by one, to name each fault.
        """
        by_level = sorted(rows, key=_LEVEL)
        first, last = bisect_left(by_level, 0, key=_LEVEL), bisect_right(by_level, 0, key=_LEVEL)
        self.item_rows, self.bin_rows = by_level[first:last], by_level[:first] + by_level[last:]
        self._n_packed = Counter(map(_NAME_IN_ROW, self.item_rows))
        self._n_used = Counter(map(itemgetter(0, 1), self.bin_rows))
        self._listed = set(map(_UNIT, self.bin_rows))
        if not (
            self._n_packed.keys() <= self._items.keys()
            and self._n_used.keys() <= self._bins.keys()
            and min(map(_COPY, rows), default=0) >= 0
            and len(self._listed) == len(self.bin_rows)
            and _are_distinct(self.item_rows, self._n_packed)
        ):
            self._sort_out(self._sound_rows(rows))

    def _sound_rows(self, rows: Iterable[Placement]) -> list[Placement]:
        sound: dict[Unit, Placement] = {}
        for row in rows:
            unit = row[:3]
            is_known = row.name in self._items if row.level == 0 else unit[:2] in self._bins
            if not is_known:
                self.violations.append(Violation(f"{describe(unit)} is not in the instance"))
            elif unit in sound:
                self.violations.append(Violation(f"{describe(unit)} is listed twice"))
            elif row.copy < 0:
                self.violations.append(Violation(f"{describe(unit)} has a negative copy number"))
            else:
                sound[unit] = row
        return list(sound.values())

    def _check_stock(self) -> None:
        for (level, name), n_used in self._n_used.items():
            if (stock := self._bins[level, name].available) is not None and n_used > stock:
                text = f"level {level} bin {name!r} is used {n_used} times, but the stock is {stock}"
                units = sorted(unit for unit in self._listed if unit[:2] == (level, name))
                self.violations.append(Violation(text, culprits=units[stock:]))

    def _check_quantities(self, may_leave_any: bool) -> None:
        packed, lines = self._n_packed, self._instance.items
        differs = map(ne, map(packed.get, self._items, repeat(0)), map(_QUANTITY, lines))
        unequal = {item.name: item for item in compress(lines, differs)}
        units = defaultdict(list)
        if any(packed[name] > item.quantity for name, item in unequal.items()):
            for row in self.item_rows:
                units[row.name].append(row[:3])
        for name, item in unequal.items():
            if packed[name] < item.quantity and (may_leave_any or item.cost_if_left is not None):
                self.left.append(Left(name, item.quantity - packed[name]))
                self.cost += (item.cost_if_left or 0) * (item.quantity - packed[name])
            else:
                text = f"item {name!r} is packed {packed[name]} times, but the order has {item.quantity}"
                self.violations.append(Violation(text, culprits=sorted(units[name])[item.quantity :]))

    def _check_bins(self) -> dict[Unit, list[Item]]:
        """Bottom up, so that a bin's contents are complete when its turn comes. Returns the top level's."""
        instance, items_by_name = self._instance, self._items
        nested: dict[_Parent, list[Item]] = defaultdict(list)  # an entry for each unit, at any depth
        for _, name, _, parent, parent_copy in self.item_rows:
            item = items_by_name[name]
            nested[item.into_level, parent, parent_copy].append(item)
        if not nested.keys() <= self._listed:
            for row in self.item_rows:
                self._check_parent(row, items_by_name[row.name].into_level)
        loads: dict[_Parent, Amount] = {unit: sum(map(_SIZE, items)) for unit, items in nested.items()}
        totals: dict[str, dict[_Parent, Amount]] = {}  # of each limited measure, with the tares inside
        for measure in {measure for bin_ in instance.bins for measure in bin_.max_measures}:
            amount = {item.name: item.measures.get(measure, 0) for item in instance.items}.__getitem__
            totals[measure] = {unit: sum(map(amount, map(_NAME, items))) for unit, items in nested.items()}

        names = [{bin_.name for bin_ in level} for level in instance.levels]
        has_allowed_bins = any(map(attrgetter("allowed_bins"), instance.items))
        top_level: dict[Unit, list[Item]] = {}
        for row in self.bin_rows:
            level, name, copy, parent, parent_copy = row
            unit, bin_ = (level, name, copy), self._bins[level, name]
            items = nested.pop(unit, [])
            held = {measure: total.get(unit, 0) for measure, total in totals.items()}
            for fault in _over_limits(bin_, loads.get(unit, 0), items, held):
                self.violations.append(Violation(f"{describe(unit)} {fault}", overfull=unit))
            if has_allowed_bins:
                self.violations += _not_allowed(unit, items, names[level - 1])
            self.cost += bin_.cost
            if bin_.cost_per_group:
                self.cost += bin_.cost_per_group * len({item.group for item in items} - {None})
            if level == len(names):
                top_level[unit] = items
                if parent is not None:
                    text = f"{describe(unit)} is on the top level, but has the parent {parent!r}"
                    self.violations.append(Violation(text, culprits=[unit]))
            elif (outer := (level + 1, parent, parent_copy)) in self._listed:
                loads[outer] = loads.get(outer, 0) + bin_.size
                nested[outer] += items
                for measure, total in totals.items():
                    total[outer] = total.get(outer, 0) + held[measure] + bin_.measures.get(measure, 0)
            else:
                self._check_parent(row, level + 1)
        return top_level

    def _check_parent(self, row: Placement, level: int) -> None:
        if row.parent is None or row.parent_copy is None:
            self.violations.append(Violation(f"{describe(row[:3])} is in no bin", culprits=[row[:3]]))
        elif (parent := (level, row.parent, row.parent_copy)) not in self._listed:
            text = f"{describe(row[:3])} is in {describe(parent)}, which the packing does not list"
            self.violations.append(Violation(text, culprits=[row[:3]]))

    def _misplaced(self, positions: dict[Unit, Position | None]) -> Iterator[Violation]:
        """Bottom up, so that a bin's gross weight is known in its parent. Equal layouts are checked once."""
        children: dict[_Parent, list[tuple[Unit, Item | Bin, Amount]]] = defaultdict(list)
        for row in self.item_rows:
            item = self._items[row.name]
            thing = (row[:3], item, item.measures.get("weight", 0))
            children[item.into_level, row.parent, row.parent_copy].append(thing)
        checked: dict[object, list[Fault]] = {}
        for row in self.bin_rows:
            unit, bin_ = row[:3], self._bins[row[:2]]
            inside = children.pop(unit, [])
            gross = bin_.measures.get("weight", 0) + sum(weight for _, _, weight in inside)
            children[row.level + 1, row.parent, row.parent_copy].append((unit, bin_, gross))
            if bin_.room is None:
                continue
            placed = []
            for child, kind, weight in inside:
                if (position := positions[child]) is None:
                    yield Violation(f"{describe(child)} has no position", culprits=[child])
                else:
                    placed.append((child, Placed(kind, position, weight)))
            placed.sort(key=lambda entry: entry[1].position.step)
            layout = (row[:2], *[(child[:2], thing[1:]) for child, thing in placed])
            if (faults := checked.get(layout)) is None:
                faults = checked[layout] = layout_faults(bin_, [thing for _, thing in placed])
            for fault in faults:
                child = placed[fault.thing][0]
                other = "" if fault.other is None else f" {describe(placed[fault.other][0])}"
                yield Violation(
                    f"in {describe(unit)}, {describe(child)} {fault.text}{other}", culprits=[child]
                )


def _to_placement(row: Any) -> Placement:
    if isinstance(row, dict):
        return Placement._make(map(row.get, Placement._fields))
    return Placement(row.level, row.name, row.copy, row.parent, row.parent_copy)


def _given_positions(
    given: Sequence[Placement | dict[str, Any]],
    rows: Sequence[Placement],
    positions: Iterable[Position | dict[str, Any] | None] | None,
) -> dict[Unit, Position | None] | None:
    if positions is None:
        positions = [row if isinstance(row, dict) else None for row in given]
        if not any(row and row.get("x") is not None for row in positions):
            return None
    if len(listed := list(positions)) != len(rows):
        raise InputError(f"the packing has {len(rows)} rows, but there are {len(listed)} positions")
    return {row[:3]: _to_position(position, row[:3]) for row, position in zip(rows, listed, strict=True)}


def _to_position(given: Any, unit: Unit) -> Position | None:
    """Whatever its type, its numbers become exact."""
    if given is None or (type(given) is Position and set(map(type, given)) <= {int, Decimal}):
        return given
    numbers = [given.get(key) if isinstance(given, dict) else getattr(given, key) for key in Position._fields]
    if all(number is None for number in numbers):
        return None
    pairs = zip(Position._fields, numbers, strict=True)
    return Position._make(_signed_amount(number, f"{describe(unit)}: {key}") for key, number in pairs)


def _signed_amount(number: object, what: str) -> Amount:
    text = str(number)
    return -to_amount(text[1:], what) if text.startswith("-") else to_amount(text, what)


def _are_distinct(item_rows: Sequence[Placement], n_rows_by_name: Counter[str]) -> bool:
    """A small set of copies for each name is faster than one set for all the rows."""
    if len(n_rows_by_name) == len(item_rows):
        return True
    copies: dict[str, list[int]] = defaultdict(list)
    for name, rows in groupby(item_rows, _NAME_IN_ROW):
        copies[name] += map(_COPY, rows)
    return sum(map(len, map(set, copies.values()))) == len(item_rows)


def _over_limits(bin_: Bin, load: Amount, items: Sequence[Item], held: dict[str, Amount]) -> list[str]:
    """`load` is the size that goes straight into the bin. The rest is about all that is nested in it."""
    faults = []
    if load > bin_.capacity:
        faults.append(f"holds {format_amount(load)}, over its capacity of {format_amount(bin_.capacity)}")
    if bin_.max_classes is not None and len(items) > bin_.max_classes:
        n_classes = len(set(map(_CLASS, items)) - {None})
        if n_classes > bin_.max_classes:
            faults.append(f"holds {n_classes} classes, over its limit of {bin_.max_classes}")
    if bin_.max_items is not None and len(items) > bin_.max_items:
        faults.append(f"holds {len(items)} items, over its limit of {bin_.max_items}")
    for name, limit in bin_.max_measures.items():
        if (total := held[name]) > limit:
            faults.append(f"holds {format_amount(total)} of {name}, over its limit of {format_amount(limit)}")
    return faults


def _not_allowed(unit: Unit, items: Sequence[Item], names_on_level: set[str]) -> Iterator[Violation]:
    for name, allowed in {item.name: item.allowed_bins for item in items if item.allowed_bins}.items():
        if unit[1] not in allowed and not names_on_level.isdisjoint(allowed):
            text = f"item {name!r} is in {describe(unit)}, but its allowed bins are {', '.join(allowed)}"
            yield Violation(text, overfull=unit, item=name)


def _not_apart(top_level: dict[Unit, list[Item]]) -> Iterator[Violation]:
    """Items that share a bin on any level share one on the top level."""
    for unit, items in top_level.items():
        shunning = {item.name: item for item in items if item.apart_from}
        if not shunning:
            continue
        n_units = Counter(map(_NAME, items))
        n_units.update([item.item_class for item in items if item.item_class != item.name])
        for item in shunning.values():
            for name in item.apart_from:
                n_itself = 1 if name in (item.name, item.item_class) else 0
                if n_units.get(name, 0) > n_itself:
                    text = f"item {item.name!r} must be apart from {name!r}, but they share {describe(unit)}"
                    yield Violation(text, overfull=unit, item=item.name)


def _out_of_order(instance: Instance, top_level: dict[Unit, list[Item]]) -> Iterator[Violation]:
    """The top-level bins leave in the order of their rows, and those of one row by their copy numbers."""
    rows = {bin_.name: row for row, bin_ in enumerate(instance.levels[-1])}
    turns = defaultdict(list)
    for (_, name, copy), items in top_level.items():
        for item in items:
            turns[item.name].append((rows[name], copy))
    for first, second in instance.pairs.get("precedences", ()):
        if turns[first] and turns[second] and max(turns[first]) > min(turns[second]):
            text = f"item {first!r} must precede item {second!r}, but is in a later top-level bin"
            row, copy = max(turns[first])
            yield Violation(
                text, overfull=(instance.n_levels, instance.levels[-1][row].name, copy), item=first
            )


def _waiting_cost(
    instance: Instance, top_level: dict[Unit, list[Item]], violations: list[Violation]
) -> Amount:
    """A top-level bin leaves when its last item is ready, and the other items wait until then."""
    if "penalty" not in instance.scalars:
        raise InputError("an instance with windows needs the scalar 'penalty'")
    waiting: Amount = 0
    for unit, items in top_level.items():
        earliest = [_time(item, "earliest") for item in items]
        departure = max(earliest, default=0)
        waiting += departure * len(items) - sum(earliest)
        for item in items:
            if _time(item, "latest") < departure:
                text = (
                    f"item {item.name!r} must leave by {item.data['latest']}, "
                    f"but {describe(unit)} leaves at {format_amount(departure)}"
                )
                violations.append(Violation(text, overfull=unit, item=item.name))
    return instance.scalars["penalty"] * waiting


def _time(item: Item, column: str) -> Amount:
    return to_amount(item.data.get(column, ""), f"item {item.name!r}: {column}")


def describe(unit: Unit) -> str:
    level, name, copy = unit
    return f"item {name!r} (copy {copy})" if level == 0 else f"level {level} bin {name!r} (copy {copy})"
