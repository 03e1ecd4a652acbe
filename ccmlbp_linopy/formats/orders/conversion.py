"""Columns of amounts that are compared with each other, brought to one unit and to finite decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.tables.cells import is_unlimited
from ccmlbp_linopy.formats.tables.ratios import (
    Ratio,
    is_finite_decimal,
    places_needed,
    rounded,
    rounded_up_from,
)
from ccmlbp_linopy.formats.tables.units import BYTES, SHARED_SIGNS, Unit, base_unit
from ccmlbp_linopy.problem.amounts import from_fraction, to_amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES
from ccmlbp_linopy.problem.rotation import SIDES


@dataclass(frozen=True)
class Amounts:
    """A column's values, which `settle` changes in place, and the rows of it that are meant."""

    table: OrderTable
    name: str
    values: list[Any]  # each is None, an amount or, until settled, a Ratio
    units: list[Unit | None]
    rows: Sequence[int]

    @classmethod
    def read(cls, table: OrderTable, name: str) -> Self:
        if name not in table.columns:
            return cls(table, name, [None] * len(table), [None] * len(table), range(len(table)))
        if name not in table.parsed:
            style, unit = table.styles[name], table.unit(name)
            may_be_unlimited = name.startswith("max_") or name == "top_load"

            def parse(cell: object, column: str) -> Any:
                return None if may_be_unlimited and is_unlimited(cell) else style.measured(cell, column)

            cells = table.read(name, parse)
            units = [cell and (cell[1] or unit) for cell in cells]
            table.parsed[name] = [cell and cell[0] for cell in cells], units
        values, units = table.parsed[name]
        return cls(table, name, list(values), list(units), range(len(table)))

    def on(self, rows: Sequence[int]) -> Self:
        return type(self)(self.table, self.name, self.values, self.units, rows)

    @property
    def is_limit(self) -> bool:
        is_room = self.name in SIDES and self.table.layout.name == "bins"
        return is_room or self.name == "capacity" or self.name.startswith("max_")


def settle(columns: Sequence[Amounts], n_items: int) -> Unit | None:
    """Make the amounts of these columns comparable, and return their unit if any is named."""
    unit = _convert(columns)
    _round_ratios(columns, n_items)
    return unit


def settle_costs(columns: Sequence[Amounts]) -> Unit | None:
    for column in columns:
        for row, value in enumerate(column.values):
            if isinstance(value, Ratio):
                if value.written is None:
                    raise column.table.error(
                        row, f"{column.name} {value.exact} has no exact decimal; round it"
                    )
                column.values[row] = _checked(column, row, value.written)
            if (unit := column.units[row]) is not None and not unit.is_known:
                column.units[row] = None  # as in `cost (purchase)`
    return _convert(columns)


def convert_down(column: Amounts, target: Unit, places: int) -> None:
    """Bring a column of limits to a unit that is already settled, rounding down where that is not exact."""
    for row, (value, unit) in enumerate(zip(column.values, column.units, strict=True)):
        if not value or unit is None or unit == target:
            continue
        if unit.dimension != target.dimension:
            raise column.table.error(
                row, f"{column.name} is in {quoted(unit.text)}, which cannot be converted to {target.text}"
            )
        note(column.table.source, f"{column.name} is converted from {unit.text} to {target.text}")
        converted = exact(value) * unit.factor / target.factor
        amount = from_fraction(converted) if is_amount(converted) else rounded(converted, places, up=False)
        column.values[row], column.units[row] = _checked(column, row, amount), target


def is_amount(value: Fraction) -> bool:
    """Whether a decimal of the length that amounts may have states it exactly."""
    return 10**MAX_DECIMAL_PLACES % value.denominator == 0


def _convert(columns: Sequence[Amounts]) -> Unit | None:
    uses: dict[Unit | None, tuple[Amounts, int]] = {}  # where each unit is first used
    for column in columns:
        last: object = column
        for row in column.rows:
            if column.units[row] is not last and column.values[row]:
                uses.setdefault(last := column.units[row], (column, row))
    named = {unit: use for unit, use in uses.items() if unit is not None}
    for sign, currencies in SHARED_SIGNS.items():
        if any(Unit(currency) in named for currency in currencies):
            named.pop(Unit(sign), None)
    if not named:
        return None
    first, *others = sorted(named, key=lambda unit: not unit.is_known)
    for unit in others:
        if unit.dimension != first.dimension:
            column, row = named[unit]
            other, other_row = named[first]
            raise column.table.error(
                row,
                f"{column.name} is in {quoted(unit.text)}, which cannot be converted to the "
                f"{quoted(first.text)} of {other.name} ({other.table.place(other_row)}); "
                "give both in one unit",
            )
    if None in uses:
        column, row = uses[None]
        if others:
            spellings = " and ".join(quoted(unit.text) for unit in named)
            raise column.table.error(
                row, f"{column.name} has no unit, but others are in {spellings}; give it one"
            )
        if first.is_known:
            note(column.table.place(row), f"{column.name} has no unit, so it is taken to be in {first.text}")
    if others:
        return _convert_to_one(columns, named)
    return first if first.is_known or None not in uses else None


def _convert_to_one(columns: Sequence[Amounts], uses: dict[Unit, tuple[Amounts, int]]) -> Unit:
    """Keep the items' unit if all the others convert to it exactly, as grams do to kilograms."""
    choices = [*uses, base_unit(next(iter(uses)).dimension)]
    target = next(to for to in choices if all(is_finite_decimal(unit.factor / to.factor) for unit in uses))
    for unit, (column, _) in uses.items():
        if unit != target:
            text = f"{column.name} is converted from {unit.text} to {target.text}"
            if unit.dimension == BYTES:  # some people mean 1,024 by a kilo
                text += f", at {float(unit.factor / target.factor):.12g} {target.text} each"
            note(column.table.source, text)
    for column in columns:
        converted: dict[tuple[object, Unit], object] = {}
        for row in column.rows:
            value, source = column.values[row], column.units[row]
            if value and source is not None and source != target:
                if (value, source) not in converted:
                    new = exact(value) * source.factor / target.factor
                    converted[value, source] = (
                        _checked(column, row, from_fraction(new)) if is_amount(new) else Ratio(new)
                    )
                column.values[row] = converted[value, source]
    return target


def _round_ratios(columns: Sequence[Amounts], n_items: int) -> None:
    """Round sizes down and limits up, so finely that exactly the same packings fit as with the fractions."""
    cells = [(column, row) for column in columns for row in column.rows if type(column.values[row]) is Ratio]
    if not cells:
        _note_rounded_fractions(columns)
        return
    harmed = next(((column, row) for column, row in cells if _is_harmed(column, column.values[row])), None)
    if harmed is None:
        for column, row in cells:
            column.values[row] = _checked(column, row, column.values[row].written)
        return
    column, row = harmed
    if (ratio := column.values[row]).written is not None:
        note(column.table.place(row), f"{column.name} {ratio.written} is read as the fraction {ratio.exact}")
    values = {column.values[row] for column in columns for row in column.rows} - {None}
    places = places_needed(map(exact, values), n_items)
    for column, row in cells:
        column.values[row] = _checked(column, row, rounded(column.values[row].exact, places, column.is_limit))


def _is_harmed(column: Amounts, ratio: Ratio) -> bool:
    """Whether the decimal in the file could keep things from fitting that do fit."""
    if ratio.written is None or not is_amount(Fraction(ratio.written)):
        return True
    return ratio.written < ratio.exact if column.is_limit else ratio.written > ratio.exact


def _note_rounded_fractions(columns: Sequence[Amounts]) -> None:
    for column in columns:
        for row in () if column.is_limit else column.rows:
            value = column.values[row]
            if type(value) is Decimal and (fraction := rounded_up_from(value)):
                note(
                    column.table.place(row),
                    f"{column.name} {value} is read as written, which is a little more than {fraction}; "
                    f"write {fraction} if that is meant",
                )
                return


def exact(value: Any) -> Fraction:
    return value.exact if isinstance(value, Ratio) else Fraction(value)


def _checked(column: Amounts, row: int, value: object) -> object:
    try:
        return to_amount(value, column.name)
    except InputError as error:
        raise column.table.error(row, error) from error
