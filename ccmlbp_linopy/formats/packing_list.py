"""Packing lists: a row for each item and each used bin, as CSV, a workbook or Parquet."""

import csv
import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import spreadsheet_safe, undo_spreadsheet_safe
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.sources import ending, read_table
from ccmlbp_linopy.formats.tables.cells import NumberStyle, read_name, tidy
from ccmlbp_linopy.formats.tables.table import Layout, Table, find_table, listed
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES, MAX_ITEMS
from ccmlbp_linopy.problem.packing import Packing, Placement, Position, Positions, Unit

COLUMNS = Placement._fields
POSITION_COLUMNS = Position._fields
_COUNTS = ("level", "copy", "parent_copy", "step", "number")
_LENGTHS = ("x", "y", "z", "dx", "dy", "dz")
_NO_POSITION = (None,) * len(POSITION_COLUMNS)


class _ListLayout(Layout):
    def describe_missing(self, place: str, header: Sequence[object], missing: Sequence[str]) -> str:
        if list(missing) == ["order"]:
            return f"{place}: there is no column 'order', so this is one order's list; --each needs the day's"
        return (
            f"{place}: there is no column {missing[0]!r}, so this is no packing list; give the packing.csv "
            f"or packing.xlsx that --out wrote, or a table with the columns {', '.join(self.required)}"
        )


PACKING = _ListLayout("packing", COLUMNS, ("number",), ("level", "copy", "parent_copy"), 4 * MAX_ITEMS)
_WITH_POSITIONS = replace(PACKING, optional=(*POSITION_COLUMNS, "number"), numeric=(*_COUNTS, *_LENGTHS))

Rows = Iterable[Sequence[object]]
Numbers = Mapping[Unit, int]  # the dock's numbers of bins
NO_NUMBERS: Numbers = {}


class Sheet(NamedTuple):
    """A list to be written, in any of the three forms."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class PackingList(NamedTuple):
    """`positions` is None unless shapes are in force and some row has a position."""

    packing: Packing
    positions: Positions | None = None
    numbers: Numbers = NO_NUMBERS


def packing_sheet(
    packing: Packing, positions: Positions | None = None, numbers: Numbers | None = None
) -> Sheet:
    """The five columns of a placement, and then those of the positions and the numbers that are given."""
    sheet = Sheet(COLUMNS, packing)
    if positions is not None:
        rows = [row + (position or _NO_POSITION) for row, position in zip(packing, positions, strict=True)]
        sheet = Sheet(COLUMNS + POSITION_COLUMNS, rows)
    if numbers is not None:
        rows = [(*cells, numbers.get(row[:3])) for cells, row in zip(sheet.rows, packing, strict=True)]
        sheet = Sheet([*sheet.header, "number"], rows)
    return sheet


def write_rows(header: Sequence[str], rows: Rows, path: Path, durable: bool = True) -> None:
    """Any list as a CSV file that is safe to open in a spreadsheet."""
    guarded = cache(spreadsheet_safe)
    # The byte-order mark makes Excel show accents properly.
    with (
        atomic_write(path, durable=durable) as scratch,
        scratch.open("w", encoding="utf-8-sig", newline="") as file,
    ):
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
        rows = _json_rows(_parsed_json(read_text(path), str(path)), str(path))
        return packing_list_from(str(path), rows, instance)
    table = read_table(path, _layout(instance.has_shapes))
    if "order" in table.header[1]:
        note(
            table.header_place,
            "it has the column 'order' of a day's list, but all its rows are read as one order; "
            "give --each, or that order's own list from the folder `orders`",
        )
    return _from_table(table, NumberStyle.of(table), instance)


def packing_list_from(
    source: str, records: Iterable[Mapping[str, object]], instance: Instance
) -> PackingList:
    """The same for rows that are already in memory, each by its columns' names."""
    table = _table_of(source, records, _layout(instance.has_shapes))
    return _from_table(table, NumberStyle.of(table), instance)


def read_packing_lists(path: Path, orders: Mapping[str, Instance]) -> dict[str, PackingList | InputError]:
    """Split a day's list by its column `order`. A bad row fails its order; one with no rows is absent."""
    layout = _layout(any(instance.has_shapes for instance in orders.values()))
    layout = replace(layout, required=("order", *COLUMNS))
    if ending(path) in (".json", ".jsonl"):
        table = _table_of(str(path), _json_lines(path), layout)
    else:
        table = read_table(path, layout)
    indices = defaultdict(list)
    for index, name in enumerate(table.require("order", _name_reader(table, orders))):
        indices[name].append(index)
    if unknown := [name for name in indices if name not in orders]:
        note(str(path), f"ignored the rows of orders that are not being packed: {listed(unknown)}")

    style = NumberStyle.of(table)
    lists: dict[str, PackingList | InputError] = {}
    for name in filter(orders.__contains__, indices):
        part = replace(
            table,
            row_numbers=[table.row_numbers[index] for index in indices[name]],
            columns={key: [cells[index] for index in indices[name]] for key, cells in table.columns.items()},
        )
        try:
            lists[name] = _from_table(part, style, orders[name])
        except InputError as error:
            lists[name] = error
    return lists


def _layout(has_shapes: bool) -> Layout:
    return _WITH_POSITIONS if has_shapes else PACKING


def _table_of(source: str, records: Iterable[Mapping[str, object]], layout: Layout) -> Table:
    header = [*layout.required, *layout.optional]
    rows = ([record.get(column) for column in header] for record in records)
    return find_table(source, enumerate(chain([header], rows)), layout)


def _name_reader(table: Table, names: Collection[str]) -> Callable[[object, str], str | None]:
    """It gives each of these names back as it is spelt here."""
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

    return name


def _from_table(table: Table, style: NumberStyle, instance: Instance) -> PackingList:
    name = _name_reader(table, [row.name for rows in (instance.items, instance.bins) for row in rows])
    columns = (
        table.require("level", style.count),
        table.require("name", name),
        table.require("copy", style.count),
        table.read("parent", name),
        table.read("parent_copy", style.count),
    )
    packing = tuple(map(Placement, *columns))
    positions = _positions(table, style) if instance.has_shapes else None
    return PackingList(packing, positions, _numbers(table, style, packing))


def _numbers(table: Table, style: NumberStyle, packing: Packing) -> Numbers:
    """A number is only a label, so a bad one is no reason to refuse the packing."""
    numbers, taken, bad = {}, set(), []
    for index, (row, cell) in enumerate(zip(packing, table.columns.get("number", ()), strict=False)):
        try:
            number = style.count(cell, "number") if row.level else None
        except InputError:
            number = 0
        if number == 0 or (row.level, number) in taken:
            bad.append(index)
        elif number is not None:
            numbers[row[:3]] = number
            taken.add((row.level, number))
    if bad:
        note(table.place(bad[0]), "ignored this bin's number, which must be from 1 and its own on its level")
    return numbers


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


def _parsed_json(text: str, place: str) -> dict[str, Any]:
    try:
        document = json.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{place}: this is not valid JSON: {error}") from error
    return document if isinstance(document, dict) else {}


def _json_rows(document: dict[str, Any], place: str) -> list[dict[str, object]]:
    """The rows of `packing`, with the bins' numbers from `loads`."""
    rows, loads = document.get("packing"), document.get("loads")
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{place}: it has no `packing`, a list of rows as `ccmlbp solve --json` prints them")

    def unit(row: dict[str, object], name_key: str) -> str:
        """As text, because a damaged file can have a list in place of a name."""
        return str([row.get("level"), row.get(name_key), row.get("copy")])

    loads = loads if isinstance(loads, list) else []
    numbers = {unit(load, "bin"): load.get("number") for load in loads if isinstance(load, dict)}
    return [{"number": numbers.get(unit(row, "name"))} | row for row in rows]


def _json_lines(path: Path) -> Iterator[dict[str, object]]:
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if line.strip():
            document = _parsed_json(line, place := f"{path}, line {number}")
            if "order" not in document:
                raise InputError(f"{place}: it has no `order`, which `ccmlbp solve --each --json` prints")
            if document.get("packing") is not None:
                yield from (row | {"order": document["order"]} for row in _json_rows(document, place))
