"""The sizes and capacities of an order, each level in one unit. One that is absent is the volume."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ccmlbp_linopy.files.notes import collecting_notes
from ccmlbp_linopy.formats.orders.columns import OrderTables
from ccmlbp_linopy.formats.orders.conversion import Amounts, exact, is_amount, settle
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.orders.shapes import OrderSides
from ccmlbp_linopy.formats.tables.ratios import Ratio
from ccmlbp_linopy.formats.tables.units import VOLUME, Unit, cubed
from ccmlbp_linopy.problem.amounts import Amount, from_fraction
from ccmlbp_linopy.problem.fields import Sides

_FAR = 100  # a size that is this many times more or less than the volume of its sides is in another unit


@dataclass(frozen=True)
class Sizes:
    of_items: list[Amount]
    capacities: list[Amount]
    of_bins: list[Amount]
    units: dict[str, Unit | None]  # by the keys of `Instance.units`


class _Column:
    """A column of sizes or capacities, and the sides from which its empty cells are filled."""

    def __init__(self, amounts: Amounts, sides: Callable[[int], Sides | None], length: Unit | None) -> None:
        self.amounts, self.sides, self.unit = amounts, sides, length and cubed(length)
        self.computed: set[int] = set()

    def fill(self, row: int) -> bool:
        if (sides := self.sides(row)) is None:
            return False
        self.amounts.values[row], self.amounts.units[row] = _volume(sides), self.unit
        self.computed.add(row)
        return True

    def fill_all(self) -> None:
        table, name = self.amounts.table, self.amounts.name
        for row, value in enumerate(self.amounts.values):
            if value is None and not self.fill(row):
                empty = f"{table.labels.get(name, name)} is empty; fill it in"
                if name not in table.columns:
                    empty = f"it has no length, width and height, and no {name}; fill them in"
                raise table.error(row, f"{empty}, or delete the row")

    def mismatch(self, row: int) -> str | None:
        """Why the amount that the row states cannot be compared with a volume of sides."""
        value, unit, name = self.amounts.values[row], self.amounts.units[row], self.amounts.name
        if not value or row in self.computed:
            return None
        if unit is not None:
            if unit.dimension != VOLUME:
                return f"{name} is in {unit.text}, but is compared with the volume of sides; give a volume"
            if self.unit is None:
                return (
                    f"{name} is in {unit.text}, but the sides have no unit; name theirs, as in 'length (cm)'"
                )
        elif (sides := self.sides(row)) and not 1 / _FAR < exact(value) / exact(_volume(sides)) < _FAR:
            return (
                f"{name} has no unit, and is far from the volume of its sides; "
                "name the units of both, as in 'length (cm)' and "
                f"'{name} (l)'"
            )
        return None


def read_sizes(
    tables: OrderTables,
    items: OrderTable,
    sides: OrderSides,
    into_levels: Sequence[int],
    levels: Sequence[int],
    n_items: int,
) -> Sizes:
    sizes = _Column(Amounts.read(items, "size"), sides.of_item, sides.unit)
    capacities = _Column(Amounts.read(tables.bins, "capacity"), sides.room, sides.unit)
    outer = _Column(Amounts.read(tables.bins, "size"), sides.of_bin, sides.unit)
    sizes.fill_all()
    capacities.fill_all()
    like_capacity = []
    for row in [row for row, value in enumerate(outer.amounts.values) if value is None]:
        by_volume = row in capacities.computed or (tables.obeys_shapes and not capacities.mismatch(row))
        if tables.packs_by_measure:
            outer.amounts.values[row] = 0  # the measure itself adds up through the levels
        elif not (by_volume and outer.fill(row)):
            outer.amounts.values[row] = capacities.amounts.values[row]
            outer.amounts.units[row] = capacities.amounts.units[row]
            like_capacity.append(row)

    units = {}
    items_into, bins_on = _rows_by_level(into_levels), _rows_by_level(levels)
    for level in sorted({*into_levels, *levels, *(level + 1 for level in levels)}):
        parts = [(sizes, items_into[level]), (outer, bins_on[level - 1]), (capacities, bins_on[level])]
        compared = [column.amounts.on(rows) for column, rows in parts]
        if bins_on[level]:
            _refuse_mismatches(parts)
            units["size" if level == 1 else f"capacity {level}"] = settle(compared, n_items)
            continue
        # Top-level bins go nowhere, so their sizes are compared with nothing.
        for row in bins_on[level - 1]:
            outer.amounts.units[row] = None
        with collecting_notes(quietly=True):
            settle(compared, n_items)
    for row in like_capacity:
        if not bins_on[levels[row] + 1]:
            outer.amounts.values[row] = capacities.amounts.values[row]  # in the unit that it was converted to
    return Sizes(sizes.amounts.values, capacities.amounts.values, outer.amounts.values, units)


def _refuse_mismatches(parts: Sequence[tuple[_Column, Sequence[int]]]) -> None:
    if all(column.computed.isdisjoint(rows) for column, rows in parts):
        return
    for column, rows in parts:
        for row in rows:
            if cause := column.mismatch(row):
                raise column.amounts.table.error(row, cause)


def _volume(sides: Sides) -> Amount | Ratio:
    if all(type(side) is int for side in sides):
        return sides[0] * sides[1] * sides[2]
    volume = math.prod(map(Fraction, sides), start=Fraction(1))
    return from_fraction(volume) if is_amount(volume) else Ratio(volume)


def _rows_by_level(levels: Iterable[int]) -> dict[int, list[int]]:
    rows = defaultdict(list)
    for row, level in enumerate(levels):
        rows[level].append(row)
    return rows
