"""The independent check of a packing.

It works on the instance as the user gave it, in exact decimals, and shares no code with the models or
the search, so that a fault in scaling or preprocessing cannot hide from it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.garbage import collection_paused
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.layout_verifier import Fault, Placed, layout_faults
from ccmlbp_linopy.problem.packing import Left, Placement, Position, Unit

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded

# An order can have millions of items, and `map` with these is several times faster than a loop.
_NAME, _COPY, _SIZE = attrgetter("name"), attrgetter("copy"), attrgetter("size")
_NAME_AND_COPY = attrgetter("name", "copy")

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


class _Contents(NamedTuple):
    """The sizes that go straight into a bin, and all that is nested in it, with an entry for each unit."""

    load: Amount
    items: list[Item]
    bins: list[Bin]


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
        given = list(packing)
        rows = [_to_placement(row) if isinstance(row, dict) else row for row in given]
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
        self._items = {item.name: item for item in instance.items}
        self._bins = {(bin_.level, bin_.name): bin_ for bin_ in instance.bins}
        # Rows that are unknown or repeated are reported, and then take no further part.
        self.item_rows = self._sound_item_rows([row for row in rows if row.level == 0])
        self.bin_rows = sorted(
            self._sound_rows(row for row in rows if row.level != 0), key=attrgetter("level")
        )
        with localcontext(_EXACT):
            self._check_stock()
            self._check_quantities(may_leave_any)
            top_level = self._check_bins()
            if any(item.apart_from for item in instance.items):
                self.violations += _not_apart(top_level)
            if instance.variant == "precedences":
                self.violations += _out_of_order(instance, top_level)
            elif instance.variant == "windows":
                self.cost += _waiting_cost(instance, top_level, self.violations)
            if positions is not None:
                self.violations += self._misplaced(positions)

    def _sound_item_rows(self, rows: list[Placement]) -> list[Placement]:
        """All at once if nothing is wrong, and otherwise one by one, to name each fault."""
        if (
            all(map(self._items.__contains__, map(_NAME, rows)))
            and len(set(map(_NAME_AND_COPY, rows))) == len(rows)
            and min(map(_COPY, rows), default=0) >= 0
        ):
            return rows
        return self._sound_rows(rows)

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
        used = defaultdict(list)
        for row in self.bin_rows:
            used[row[:2]].append(row[:3])
        for (level, name), units in used.items():
            if (stock := self._bins[level, name].available) is not None and len(units) > stock:
                text = f"level {level} bin {name!r} is used {len(units)} times, but the stock is {stock}"
                self.violations.append(Violation(text, culprits=sorted(units)[stock:]))

    def _check_quantities(self, may_leave_any: bool) -> None:
        packed = Counter(map(_NAME, self.item_rows))
        unequal = {name: item for name, item in self._items.items() if packed.get(name, 0) != item.quantity}
        if not unequal:
            return
        units = defaultdict(list)
        for row in self.item_rows:
            if row.name in unequal:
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
        instance, listed = self._instance, {row[:3] for row in self.bin_rows}
        direct: dict[_Parent, list[Item]] = defaultdict(list)
        for _, name, _, parent, parent_copy in self.item_rows:
            item = self._items[name]
            direct[item.into_level, parent, parent_copy].append(item)
        if not direct.keys() <= listed:
            for row in self.item_rows:
                self._check_parent(row, self._items[row.name].into_level, listed)

        names = [{bin_.name for bin_ in level} for level in instance.levels]
        has_allowed_bins = any(item.allowed_bins for item in instance.items)
        inner: dict[_Parent, list[tuple[Bin, _Contents]]] = defaultdict(list)
        top_level = {}
        for row in self.bin_rows:
            unit, bin_ = row[:3], self._bins[row[:2]]
            contents = _gathered(direct.pop(unit, []), inner.pop(unit, []))
            for fault in _over_limits(bin_, contents):
                self.violations.append(Violation(f"{describe(unit)} {fault}", overfull=unit))
            if has_allowed_bins:
                self.violations += _not_allowed(unit, contents.items, names[row.level - 1])
            self.cost += bin_.cost
            if bin_.cost_per_group:
                self.cost += bin_.cost_per_group * len({item.group for item in contents.items} - {None})
            if row.level < len(names):
                self._check_parent(row, row.level + 1, listed)
                inner[row.level + 1, row.parent, row.parent_copy].append((bin_, contents))
                continue
            top_level[unit] = contents.items
            if row.parent is not None:
                text = f"{describe(unit)} is on the top level, but has the parent {row.parent!r}"
                self.violations.append(Violation(text, culprits=[unit]))
        return top_level

    def _check_parent(self, row: Placement, level: int, listed: set[Unit]) -> None:
        if row.parent is None or row.parent_copy is None:
            self.violations.append(Violation(f"{describe(row[:3])} is in no bin", culprits=[row[:3]]))
        elif (parent := (level, row.parent, row.parent_copy)) not in listed:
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


def _to_placement(row: dict[str, Any]) -> Placement:
    return Placement._make(map(row.get, Placement._fields))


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


def _gathered(direct: list[Item], inner: Sequence[tuple[Bin, _Contents]]) -> _Contents:
    load, items, bins = sum(map(_SIZE, direct)), direct, []
    for bin_, contents in inner:
        load += bin_.size
        items += contents.items
        bins += [bin_, *contents.bins]
    return _Contents(load, items, bins)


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
        total = sum([row.measures.get(name, 0) for rows in (contents.items, contents.bins) for row in rows])
        if total > limit:
            yield f"holds {format_amount(total)} of {name}, over its limit of {format_amount(limit)}"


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
