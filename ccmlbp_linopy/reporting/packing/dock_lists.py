"""The loading dock's lists: what to pick, each bin's load, the bins to fetch, and what is left."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import cache, partial
from typing import NamedTuple, TypeVar

from ccmlbp_linopy.formats.packing_list import Sheet, packing_sheet
from ccmlbp_linopy.problem.amounts import Amount, from_fraction
from ccmlbp_linopy.problem.instance import Item, size_unit
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Exact, Limit, Pattern, exact
from ccmlbp_linopy.reporting.packing.plan import BinUse, Load, Plan

_FILL_PLACES = 4
_MOST_RANGES = 1000  # a spreadsheet's cell holds 32,767 characters

_Row = TypeVar("_Row")
_Columns = list[tuple[str, Callable[[_Row], object]]]  # each header, with the function that gives its cell


class _Units(NamedTuple):
    """Some units of one order line."""

    item: Item
    quantity: int


class _Pick(NamedTuple):
    item: Item
    quantity: int
    load: Load
    first_step: int | None


def all_lists(plan: Plan) -> dict[str, Sheet]:
    """By the names of their files."""
    return {
        "packing": packing_sheet(plan.packing, plan.positions, plan.numbers),
        "pick_list": pick_list(plan),
        "loads": load_list(plan),
        "bins_to_fetch": bins_to_fetch(plan),
        "left": left_list(plan),
    }


def pick_list(plan: Plan) -> Sheet:
    """A row for each order line in each bin, in loading order."""
    columns: _Columns[_Pick] = [
        ("level", lambda pick: pick.load.kind.level),
        ("bin", lambda pick: pick.load.kind.name),
        ("number", lambda pick: pick.load.number),
        *_item_columns(plan),
    ]
    for level in range(2, plan.instance.n_levels + 1):
        columns += _holder_columns(level)
    if plan.instance.has_shapes:
        columns.append(("first_step", lambda pick: pick.first_step))
    return _sheet(columns, (pick for top in plan.tops for pick in _picks(top)))


def left_list(plan: Plan) -> Sheet:
    """A row for each order line that is not packed in full."""
    places = words.cost_places(plan.instance)

    def cost(units: _Units) -> Decimal:
        return words.padded(_total(units.item.cost_if_left or 0, units.quantity), places)

    columns: _Columns[_Units] = [
        *_item_columns(plan),
        ("ordered", lambda units: units.item.quantity),
        (_with_unit(plan, "cost"), cost),
    ]
    return _sheet(columns, map(_Units._make, plan.left))


def load_list(plan: Plan) -> Sheet:
    """A row for each used bin, in loading order. `copy` ties it to the packing list."""
    columns: _Columns[Load] = [
        ("level", lambda load: load.kind.level),
        ("bin", lambda load: load.kind.name),
        ("number", lambda load: load.number),
        ("copy", lambda load: load.copy),
        ("parent_bin", lambda load: load.parent and load.parent.kind.name),
        ("parent_number", lambda load: load.parent and load.parent.number),
        *((header, _once_a_pattern(cell)) for header, cell in _pattern_columns(plan)),
    ]
    if plan.instance.has_shapes:
        columns.append(("step", lambda load: load.step))
    return _sheet(columns, plan.loads)


def bins_to_fetch(plan: Plan) -> Sheet:
    """A row for each used bin type."""
    places = words.cost_places(plan.instance)
    columns: _Columns[BinUse] = [
        ("level", lambda use: use.kind.level),
        ("bin", lambda use: use.kind.name),
        ("quantity", lambda use: use.count),
        ("numbers", lambda use: words.bin_numbers(use.loads, _MOST_RANGES)),
        ("available", lambda use: use.kind.available),
        ("fill", lambda use: _fill(use.content_size, use.capacity)),
        (_with_unit(plan, "cost"), lambda use: words.padded(use.cost, places)),
    ]
    return _sheet(columns, plan.uses)


def _sheet(columns: _Columns[_Row], rows: Iterable[_Row]) -> Sheet:
    return Sheet([header for header, _ in columns], [[cell(row) for _, cell in columns] for row in rows])


def _picks(load: Load) -> Iterator[_Pick]:
    """In a layout, a line comes where its first unit is loaded. Elsewhere loose items come before bins."""
    if not load.pattern.layout:
        yield from (_Pick(item, quantity, load, None) for item, quantity in load.pattern.items)
        for inner in load.inner:
            yield from _picks(inner)
        return
    to_pick = {item.name: quantity for item, quantity in load.pattern.items}
    inner_loads = iter(load.inner)
    for thing, position in load.pattern.layout:
        if isinstance(thing, Pattern):
            yield from _picks(next(inner_loads))
        elif thing.name in to_pick:
            yield _Pick(thing, to_pick.pop(thing.name), load, position.step)


def _item_columns(plan: Plan) -> _Columns[_Pick | _Units]:
    """Sizes and measures are the row's totals."""

    def measure(name: str, row: _Pick | _Units) -> Amount:
        return _total(row.item.measures.get(name, 0), row.quantity)

    columns: _Columns[_Pick | _Units] = [
        ("item", lambda row: row.item.name),
        ("quantity", lambda row: row.quantity),
        ("class", lambda row: row.item.item_class),
    ]
    if any(item.group is not None for item in plan.instance.items):
        columns.append(("group", lambda row: row.item.group))
    columns.append(("size", lambda row: _total(row.item.size, row.quantity)))
    if _has_size_units(plan):
        columns.append(("size_unit", lambda row: size_unit(plan.instance, row.item.into_level)))
    return columns + [(_with_unit(plan, name), partial(measure, name)) for name in plan.measures]


def _holder_columns(level: int) -> _Columns[_Pick]:
    """The bin of that level that the items are in. A loose item is in none below its own level."""

    def holder(pick: _Pick) -> Load | None:
        load: Load | None = pick.load
        while load is not None and load.kind.level != level:
            load = load.parent
        return load

    return [
        (f"level_{level}_bin", lambda pick: load.kind.name if (load := holder(pick)) else None),
        (f"level_{level}_number", lambda pick: load.number if (load := holder(pick)) else None),
    ]


def _pattern_columns(plan: Plan) -> _Columns[Pattern]:
    places = words.cost_places(plan.instance)

    def net(name: str, pattern: Pattern) -> Amount:
        return from_fraction(pattern.measures.get(name, 0))

    def gross(name: str, pattern: Pattern) -> Amount:
        return from_fraction(pattern.gross(name))

    columns: _Columns[Pattern] = [
        ("items", lambda pattern: pattern.n_items),
        ("classes", lambda pattern: len(pattern.classes)),
        ("size", lambda pattern: from_fraction(pattern.content_size)),
        ("capacity", lambda pattern: pattern.kind.capacity),
    ]
    if _has_size_units(plan):
        columns.append(("size_unit", lambda pattern: size_unit(plan.instance, pattern.kind.level)))
    columns.append(("fill", lambda pattern: _fill(pattern.content_size, exact(pattern.kind.capacity))))
    columns.append(("filled_by", lambda pattern: pattern.fullest.name))
    for name in plan.measures:
        columns.append((_with_unit(plan, name), partial(net, name)))
        columns.append((_with_unit(plan, f"gross_{name}", of=name), partial(gross, name)))
    columns.append((_with_unit(plan, "cost"), lambda pattern: words.padded(pattern.cost, places)))
    if plan.instance.has_shapes:
        columns.append(
            (_with_unit(plan, "loaded_height", of="length"), lambda pattern: pattern.loaded_height)
        )
        columns.append((_with_unit(plan, "gross_height", of="length"), lambda pattern: pattern.gross_height))
    return columns


def _once_a_pattern(cell: Callable[[Pattern], object]) -> Callable[[Load], object]:
    cached = cache(cell)
    return lambda load: cached(load.pattern)


def _has_size_units(plan: Plan) -> bool:
    """They have a column of their own, because they can differ from level to level."""
    return any(size_unit(plan.instance, level + 1) for level in range(plan.instance.n_levels))


def _with_unit(plan: Plan, header: str, of: str | None = None) -> str:
    unit = plan.instance.units.get(of or header)
    return f"{header} ({unit})" if unit else header


def _total(amount: Amount, quantity: int) -> Amount:
    return from_fraction(exact(amount) * quantity)


def _fill(size: Exact, capacity: Exact) -> Decimal:
    """From 0 to 1, and rounded down."""
    return Decimal(Limit("size", size, capacity).share * 10**_FILL_PLACES // 1) / 10**_FILL_PLACES
