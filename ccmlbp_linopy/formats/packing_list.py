"""Packing lists: a row for each item and each used bin, as CSV, a workbook or Parquet."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from itertools import chain
from pathlib import Path

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.files.safe_text import spreadsheet_safe, undo_spreadsheet_safe
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.sources import ending, read_table
from ccmlbp_linopy.formats.tables.cells import NumberStyle, read_name, tidy
from ccmlbp_linopy.formats.tables.table import Layout, Table, find_table
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.limits import MAX_ITEMS
from ccmlbp_linopy.problem.packing import Packing, Placement

COLUMNS = Placement._fields
PACKING = Layout("packing", COLUMNS, (), ("level", "copy", "parent_copy"), 4 * MAX_ITEMS)

Rows = Iterable[Sequence[object]]


def write_csv(packing: Packing, path: Path) -> None:
    write_rows(COLUMNS, packing, path)


def write_rows(header: Sequence[str], rows: Rows, path: Path) -> None:
    """Any list as a CSV file that is safe to open in a spreadsheet."""
    guarded = cache(spreadsheet_safe)
    # The byte-order mark makes Excel show accents properly.
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [guarded(c) if isinstance(c, str) else f"{c:f}" if isinstance(c, Decimal) else c for c in row]
            for row in chain([header], rows)
        )


def write_xlsx(
    packing: Packing, path: Path, other_sheets: Mapping[str, tuple[Sequence[str], Rows]] | None = None
) -> None:
    from ccmlbp_linopy.formats.workbooks.xlsx_writer import write_workbook

    write_workbook({PACKING.name: (COLUMNS, packing), **(other_sheets or {})}, path)


def write_parquet(packing: Packing, path: Path) -> None:
    import pyarrow as pa

    from ccmlbp_linopy.formats.stored.parquet import write_table

    schema = pa.schema((name, pa.int64() if name in PACKING.numeric else pa.string()) for name in COLUMNS)
    write_table(
        pa.table([[row[index] for row in packing] for index in range(len(COLUMNS))], schema=schema), path
    )


def read_packing(path: Path, instance: Instance) -> Packing:
    """Read a packing list, or the output of `solve --json`. Names come back as the instance spells them."""
    table = _read_json(path) if ending(path) == ".json" else read_table(path, PACKING)
    return _placements(table, instance)


def packing_from(source: str, records: Iterable[Mapping[str, object]], instance: Instance) -> Packing:
    """The same for rows that are already in memory, each by its columns' names."""
    return _placements(_table_of(source, records), instance)


def _placements(table: Table, instance: Instance) -> Packing:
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
    return tuple(map(Placement, *columns))


def _read_json(path: Path) -> Table:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}") from error
    packing = document.get("packing") if isinstance(document, dict) else None
    if not isinstance(packing, list) or not all(isinstance(row, dict) for row in packing):
        raise InputError(f"{path}: it has no `packing`, a list of rows as `ccmlbp solve --json` prints them")

    return _table_of(str(path), packing)


def _table_of(source: str, records: Iterable[Mapping[str, object]]) -> Table:
    rows = ([record.get(column) for column in COLUMNS] for record in records)
    return find_table(source, enumerate(chain([list(COLUMNS)], rows)), PACKING)
