"""Packing lists: a row for each item and each used bin, as CSV, a workbook or Parquet."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.files.safe_text import spreadsheet_safe, undo_spreadsheet_safe
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.sources import ending, read_table
from ccmlbp_linopy.formats.tables.cells import NumberStyle, read_name, tidy
from ccmlbp_linopy.formats.tables.table import Layout, Table, find_table
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES, MAX_ITEMS
from ccmlbp_linopy.problem.packing import Packing, Placement, Position, Positions

COLUMNS = Placement._fields
POSITION_COLUMNS = Position._fields
_COUNTS = ("level", "copy", "parent_copy", "step")
_LENGTHS = ("x", "y", "z", "dx", "dy", "dz")
_NO_POSITION = (None,) * len(POSITION_COLUMNS)

PACKING = Layout("packing", COLUMNS, (), ("level", "copy", "parent_copy"), 4 * MAX_ITEMS)
_WITH_POSITIONS = replace(PACKING, optional=POSITION_COLUMNS, numeric=(*_COUNTS, *_LENGTHS))

Rows = Iterable[Sequence[object]]


class Sheet(NamedTuple):
    """A list to be written, in any of the three forms."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class PackingList(NamedTuple):
    """`positions` is None unless shapes are in force and some row has a position."""

    packing: Packing
    positions: Positions | None = None


def packing_sheet(packing: Packing, positions: Positions | None = None) -> Sheet:
    """With `positions`, the list has their seven columns too."""
    if positions is None:
        return Sheet(COLUMNS, packing)
    rows = [row + (position or _NO_POSITION) for row, position in zip(packing, positions, strict=True)]
    return Sheet(COLUMNS + POSITION_COLUMNS, rows)


def write_csv(packing: Packing, path: Path, positions: Positions | None = None) -> None:
    write_rows(*packing_sheet(packing, positions), path)


def write_parquet(packing: Packing, path: Path, positions: Positions | None = None) -> None:
    write_parquet_sheet(packing_sheet(packing, positions), path)


def write_rows(header: Sequence[str], rows: Rows, path: Path) -> None:
    """Any list as a CSV file that is safe to open in a spreadsheet."""
    guarded = cache(spreadsheet_safe)
    # The byte-order mark makes Excel show accents properly.
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [guarded(c) if isinstance(c, str) else f"{c:f}" if isinstance(c, Decimal) else c for c in row]
            for row in chain([header], rows)
        )


def write_parquet_sheet(sheet: Sheet, path: Path) -> None:
    """Lengths are doubles, which every tool takes, unless one of them has too many digits for that."""
    import pyarrow as pa

    from ccmlbp_linopy.formats.stored.parquet import write_table

    def column(name: str, cells: list[Any]) -> pa.Array:
        if name not in _LENGTHS:
            return pa.array(cells, pa.int64() if name in _COUNTS else pa.string())
        if all(Decimal(str(float(cell))) == cell for cell in set(cells) - {None}):
            return pa.array([None if cell is None else float(cell) for cell in cells], pa.float64())
        return pa.array(cells, pa.decimal128(38, MAX_DECIMAL_PLACES))

    columns = {name: [row[index] for row in sheet.rows] for index, name in enumerate(sheet.header)}
    write_table(pa.table({name: column(name, cells) for name, cells in columns.items()}), path)


def read_packing_list(path: Path, instance: Instance) -> PackingList:
    """Read a packing list, or the output of `solve --json`. Names come back as the instance spells them."""
    if ending(path) == ".json":
        return packing_list_from(str(path), _json_rows(path), instance)
    return _from_table(read_table(path, _layout(instance)), instance)


def read_packing(path: Path, instance: Instance) -> Packing:
    return read_packing_list(path, instance).packing


def packing_list_from(
    source: str, records: Iterable[Mapping[str, object]], instance: Instance
) -> PackingList:
    """The same for rows that are already in memory, each by its columns' names."""
    layout = _layout(instance)
    header = [*layout.required, *layout.optional]
    rows = ([record.get(column) for column in header] for record in records)
    return _from_table(find_table(source, enumerate(chain([header], rows)), layout), instance)


def _layout(instance: Instance) -> Layout:
    return _WITH_POSITIONS if instance.has_shapes else PACKING


def _from_table(table: Table, instance: Instance) -> PackingList:
    names = [item.name for item in instance.items] + [bin_.name for bin_ in instance.bins]
    exact = set(names)
    spelling = {tidy(name): name for name in names}

    def name(cell: object, column: str) -> str | None:
        if isinstance(cell, str):
            text = undo_spreadsheet_safe(cell) if table.separator else cell
            # A spreadsheet that saved the list again may have dropped the guard.
            for candidate in (text, cell):
                if candidate in exact:
                    return candidate
            cell = undo_spreadsheet_safe(cell.strip()) if table.separator else cell
        tidied = read_name(cell, column)
        return tidied and spelling.get(tidied, tidied)

    style = NumberStyle.of(table)
    columns = (
        table.require("level", style.count),
        table.require("name", name),
        table.require("copy", style.count),
        table.read("parent", name),
        table.read("parent_copy", style.count),
    )
    return PackingList(tuple(map(Placement, *columns)), _positions(table, style))


def _positions(table: Table, style: NumberStyle) -> Positions | None:
    given = [column for column in POSITION_COLUMNS if column in table.columns]
    if not given:
        return None
    if lacking := [column for column in POSITION_COLUMNS if column not in given]:
        raise InputError(
            f"{table.header_place}: there is a column {given[0]!r}, but no column {lacking[0]!r}; "
            f"positions need all of {', '.join(POSITION_COLUMNS)}"
        )

    def length(cell: object, column: str) -> Amount | None:
        """A negative one is read too, so that the verifier can say what sticks out."""
        if str(cell).startswith("-") and (amount := style.amount(str(cell)[1:], column)) is not None:
            return -amount
        return style.amount(cell, column)

    columns = [*(table.read(column, length) for column in _LENGTHS), table.read("step", style.count)]
    positions: list[Position | None] = []
    for index, cells in enumerate(zip(*columns, strict=True)):
        if cells == _NO_POSITION:
            positions.append(None)
        elif None in cells:
            empty = POSITION_COLUMNS[cells.index(None)]
            raise table.error(index, f"{empty} is empty; a position needs all seven numbers, or none")
        else:
            positions.append(Position._make(cells))
    return tuple(positions) if any(positions) else None


def _json_rows(path: Path) -> list[dict[str, object]]:
    text = read_text(path)
    try:
        document = json.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}") from error
    rows = document.get("packing") if isinstance(document, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path}: it has no `packing`, a list of rows as `ccmlbp solve --json` prints them")
    return rows
