"""Columns that give the unit of an amount row by row."""

from collections.abc import Iterable

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.headers import SHAPE_CONCEPTS
from ccmlbp_linopy.formats.orders.naming import Column, Naming
from ccmlbp_linopy.formats.orders.shape_columns import OUTER_SIDES
from ccmlbp_linopy.formats.tables.cells import BadCell, WithUnit
from ccmlbp_linopy.formats.tables.table import is_blank
from ccmlbp_linopy.formats.tables.units import (
    CURRENCIES,
    LENGTH,
    MASS,
    PHYSICAL,
    PIECES,
    VOLUME,
    Unit,
    unit_of_code,
)
from ccmlbp_linopy.problem.rotation import SIDES

_UNIT_CONCEPTS = {"uom", "each", "pieces"}
_DIMENSIONS = {"weight": MASS, "tare": MASS, "payload": MASS, "volume": VOLUME}


def attach_units(table: Naming, names: Iterable[str]) -> None:
    """Give the cells of these amounts their units. A code that is not known converts to no other."""
    candidates = [column for column in table.free if column.sample and not column.has_numbers]
    amounts = {table.named[name]: name for name in names if name in table.named}
    for column, name in amounts.items():
        others = [other for other in candidates if _is_named_after(other, column, name)]
        others = others or [other for other in candidates if _follows(other, column, name, table)]
        if others:
            column.cells = [_with_unit(*cells) for cells in zip(column.cells, others[0].cells, strict=True)]
            if others[0] not in table.unit_columns:
                table.unit_columns.append(others[0])
    _note_units_of_quantity(table)


def _is_named_after(other: Column, column: Column, name: str) -> bool:
    """`Weight unit` belongs to the weight and `Currency` to the cost, wherever they stand."""
    if other.header.concepts.isdisjoint(_UNIT_CONCEPTS):
        return False
    about = other.header.concepts - _UNIT_CONCEPTS
    if name == "cost":
        return about <= column.header.concepts and not _dimensions(other).isdisjoint(CURRENCIES)
    own = SHAPE_CONCEPTS if name in (*SIDES, *OUTER_SIDES) else column.header.concepts
    return bool(about) and about <= own and _dimensions(other) != {PIECES}


def _follows(other: Column, column: Column, name: str, table: Naming) -> bool:
    """Whether it stands right after the amount, or after several of its kind, and has units that suit it."""
    if name == "cost" or column.header.unit is not None or other.position <= column.position:
        return False
    dimension = LENGTH if name in (*SIDES, *OUTER_SIDES) else _dimension(column)
    sides = {table.named[side].position for side in (*SIDES, *OUTER_SIDES) if side in table.named}
    for between in table.all:
        if column.position < between.position < other.position:
            kind = LENGTH if between.position in sides else _dimension(between)
            if dimension is None or kind != dimension:
                return False
    if other.header.concepts and other.header.concepts <= _UNIT_CONCEPTS:
        return not _dimensions(other).isdisjoint([dimension] if dimension else PHYSICAL)
    # Under a header that says nothing, the cells must leave no doubt: S, M and L are also sizes of clothes.
    is_unknown = all(concept.startswith("?") for concept in other.header.concepts)
    n_known = sum(unit_of_code(str(cell)).is_known for cell in other.sample)
    return is_unknown and _dimensions(other) == {dimension} and 2 * n_known > len(other.sample)


def _dimension(column: Column) -> str | None:
    return next((kind for concept, kind in _DIMENSIONS.items() if concept in column.header.concepts), None)


def _units(column: Column) -> list[Unit]:
    codes = dict.fromkeys(str(cell) for cell in column.cells if not is_blank([cell]))
    return [unit for unit in map(unit_of_code, codes) if unit.is_known]


def _dimensions(column: Column) -> set[str]:
    return {unit.dimension for unit in _units(column)}


def _with_unit(cell: object, code: object) -> object:
    if is_blank([cell]) or is_blank([code]):
        return cell
    if isinstance(code, BadCell):
        return BadCell(f"has a unit that {code.cause}")
    return WithUnit(cell, unit_of_code(str(code)))


def _note_units_of_quantity(table: Naming) -> None:
    if (quantity := table.named.get("quantity")) is None:
        return
    for column in table.free:
        if column.position != quantity.position + 1 or column.header.concepts.isdisjoint(_UNIT_CONCEPTS):
            continue
        for unit in () if column.has_numbers else _units(column):
            if unit != Unit(PIECES) and unit.dimension in (*PHYSICAL, PIECES):
                note(
                    table.table.header_place,
                    f"the quantity is read as single pieces, though {column.label} says {quoted(unit.text)}",
                )
                return
