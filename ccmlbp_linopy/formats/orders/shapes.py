"""The sides of an order's items and bins, and how they may be turned and stacked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.formats.orders.conversion import Amounts, convert_down, settle
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.orders.shape_columns import OUTER_SIDES
from ccmlbp_linopy.formats.tables.cells import is_flag, read_flag, read_name
from ccmlbp_linopy.formats.tables.ratios import is_finite_decimal
from ccmlbp_linopy.formats.tables.units import LENGTH, Unit
from ccmlbp_linopy.problem.amounts import Amount, format_amount, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.fields import Sides
from ccmlbp_linopy.problem.instance import Bin
from ccmlbp_linopy.problem.rotation import ANY, NONE, SIDES, UPRIGHT, to_rotation

Fields = dict[str, Sequence[Any]]  # a value for each row, by the name of a field of `Item` or `Bin`

DEFAULT_SUPPORT = Bin(1, "any", 1, 1).support
_ROOM_PLACES, _TOP_LOAD_PLACES = 2, 6
# What yes and no mean in each column about turning. Of several such columns, the strictest holds.
_ROTATION_FLAGS = {"can_rotate": (ANY, NONE), "upright": (UPRIGHT, ANY), "can_tilt": (ANY, UPRIGHT)}
_STRICTEST_FIRST = (NONE, UPRIGHT, ANY)


@dataclass
class OrderSides:
    """All the sides of an order, in one unit."""

    items: Fields = field(default_factory=dict)
    bins: Fields = field(default_factory=dict)
    unit: Unit | None = None

    def of_item(self, row: int) -> Sides | None:
        return _sides(self.items, SIDES, row)

    def room(self, row: int) -> Sides | None:
        return _sides(self.bins, SIDES, row)

    def of_bin(self, row: int) -> Sides | None:
        outer = [self.bins[name][row] if name in self.bins else None for name in OUTER_SIDES]
        length, width, height = (a or b for a, b in zip(outer, self.room(row) or [None] * 3, strict=True))
        return (length, width, height) if length and width and height else None


def _sides(fields: Fields, names: Sequence[str], row: int) -> Sides | None:
    length, width, height = (fields[name][row] if name in fields else None for name in names)
    return None if length is None or width is None or height is None else (length, width, height)


def read_sides(items: OrderTable, bins: OrderTable, is_nested: bool, n_items: int) -> OrderSides:
    of_items = [Amounts.read(items, name) for name in SIDES if name in items.columns]
    rooms = [Amounts.read(bins, name) for name in SIDES if name in bins.columns]
    outer = [Amounts.read(bins, name) for name in OUTER_SIDES if name in bins.columns]
    for column in (*of_items, *rooms, *outer):
        if 0 in column.values:
            raise column.table.error(column.values.index(0), f"{column.name} must be more than 0")
    _refuse_some_sides(of_items, range(len(items)))
    _refuse_some_sides(rooms, range(len(bins)))
    _refuse_some_sides(outer, [row for row in range(len(bins)) if not rooms or rooms[0].values[row] is None])
    if not is_nested:
        _keep_unit_of_items(of_items, [*rooms, *outer])
    unit = settle([*of_items, *rooms, *outer], n_items)
    sides = OrderSides(
        {c.name: c.values for c in of_items}, {c.name: c.values for c in (*rooms, *outer)}, unit
    )
    for column in outer if rooms else ():
        name = column.name.removeprefix("outer_")
        for row, (outside, inside) in enumerate(zip(column.values, sides.bins[name], strict=True)):
            if outside and inside and outside < inside:
                raise bins.error(
                    row,
                    f"{column.name} is {format_amount(outside)}, but the {name} inside is "
                    f"{format_amount(inside)}; an outer side is what the bin takes when it is full",
                )
    return sides


def _refuse_some_sides(columns: Sequence[Amounts], rows: Sequence[int]) -> None:
    if len(columns) == len(SIDES) and not any(None in column.values for column in columns):
        return
    for row in rows:
        given = [column.name for column in columns if column.values[row] is not None]
        if 0 < len(given) < len(SIDES):
            raise columns[0].table.error(row, f"it has only {' and '.join(given)}; give all three sides")


def _keep_unit_of_items(of_items: Sequence[Amounts], of_bins: Sequence[Amounts]) -> None:
    """Centimetres have no finite decimal in inches, but no item can use what is finer than its own sides."""
    units = {unit for column in of_items for unit in column.units} - {None}
    if len(units) != 1 or (target := units.pop()) is None or target.dimension != LENGTH:
        return
    others = {unit for column in of_bins for unit in column.units if unit}
    if all(is_finite_decimal(unit.factor / target.factor) for unit in others):
        return
    decimals = [value for column in of_items for value in column.values if type(value) is Decimal]
    places = max([_ROOM_PLACES, *(-int(value.as_tuple().exponent) for value in decimals)])
    for column in of_bins:
        convert_down(column, target, places)


def read_handling(table: OrderTable, weight_unit: Unit | None) -> Fields:
    """The fields `rotation`, `top_load`, `open` and `support`, as far as the table has columns for them."""
    fields: Fields = {}
    if not table.columns.keys().isdisjoint(("rotation", *_ROTATION_FLAGS)):
        fields["rotation"] = _read_rotations(table)
    if not table.columns.keys().isdisjoint(("top_load", "stackable", "not_stackable")):
        fields["top_load"] = _read_top_loads(table, weight_unit)
    if "open" in table.columns:
        fields["open"] = [bool(flag) for flag in table.read("open", read_flag)]
    if "support" in table.columns:
        fields["support"] = _read_supports(table)
    return fields


def _read_rotations(table: OrderTable) -> list[str]:
    def parse(cell: object, column: str) -> str | None:
        if is_flag(cell):
            return ANY if read_flag(cell, column) else NONE
        if isinstance(cell, list):
            cell = "|".join(map(str, cell))
        text = read_name(cell, column)
        return text and to_rotation(text, column)

    by_flags = [
        [None if flag is None else yes if flag else no for flag in table.read(name, read_flag)]
        for name, (yes, no) in _ROTATION_FLAGS.items()
        if name in table.columns
    ]
    default = UPRIGHT if table.layout.name == "bins" else ANY
    return [
        stated or next((rotation for rotation in _STRICTEST_FIRST if rotation in flagged), default)
        for stated, *flagged in zip(table.read("rotation", parse), *by_flags, strict=True)
    ]


def _read_top_loads(table: OrderTable, weight_unit: Unit | None) -> list[Amount | None]:
    loads = Amounts.read(table, "top_load")
    if weight_unit is not None:
        convert_down(loads, weight_unit, _TOP_LOAD_PLACES)
        if any(value and not unit for value, unit in zip(loads.values, loads.units, strict=True)):
            note(table.source, f"top_load has no unit, so it is taken to be in {weight_unit.text}")
            loads.units[:] = [weight_unit] * len(table)
    if (unit := settle([loads], 1)) and weight_unit is None:
        note(
            table.source, f"the weights have no unit, so they are taken to be in the {unit.text} of top_load"
        )
    flags = zip(table.read("stackable", read_flag), table.read("not_stackable", read_flag), strict=True)
    return [
        0 if is_stackable is False or is_unstackable else load
        for load, (is_stackable, is_unstackable) in zip(loads.values, flags, strict=True)
    ]


def _read_supports(table: OrderTable) -> list[Amount]:
    style = table.styles["support"]

    def parse(cell: object, column: str) -> Amount | None:
        is_percent = "%" in str(cell) or "%" in table.headers["support"].text
        share = style.amount(cell.replace("%", "") if isinstance(cell, str) else cell, column)
        # A spreadsheet stores 70% as 0.7, whatever the header says.
        if share is not None and is_percent and (isinstance(cell, str) or share > 1):
            share = to_amount(Decimal(share) / 100, column)
        if share is not None and share > 1:
            raise InputError(
                f"{column} is a share from 0 to 1, such as 0.7 or 70%, not {format_amount(share)}"
            )
        return share

    return [DEFAULT_SUPPORT if share is None else share for share in table.read("support", parse)]
