"""Rows that are neither items nor bins: section headings, footers, and the header of each printed page."""

import datetime
import re
from collections.abc import Sequence

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.tables.cells import split_unit
from ccmlbp_linopy.formats.tables.table import is_blank

_MOST_NAMED = 5
_NUMBER = re.compile(r"[-+\d.,'/ eE\u2044]+")
_FOOTER = re.compile(
    r"(?i)\W*(?:(?:page|seite|página|pagina|strona|strana|sida|side|стр\w*)\W*\d+(?:\W+\w*\W*\d+)?\W*$"
    r"|(?:printed|generated|exported|gedruckt|erstellt|imprimé)(?: (?:on|by|at|am|von|le|par)\b|\W+\d)"
    r"|end of (?:report|list|order)|\d+ (?:rows?|records?|lines?)\b)"
)
_HEADING = re.compile(r".*:|[-=_*]{3}.*")
_DATE = re.compile(r"\s*(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})\b")


def without_remarks(table: OrderTable) -> OrderTable:
    """A row with a number where one is read stays, so that an item which lacks a cell is refused."""
    names = table.columns["name"]
    numbers = [table.columns[name] for name in table.styles]
    header = table.headers["name"].text, str(table.header[1][0])
    remarks = {}
    for index, name in enumerate(names):
        if any(_is_number(cells[index]) for cells in numbers):
            continue
        filled = [
            cells[index]
            for cells in (*table.columns.values(), *table.others.values())
            if not is_blank([cells[index]])
        ]
        repeats_header = isinstance(name, str) and name in header and len(filled) > 1
        if repeats_header or _is_remark(table, index, filled):
            remarks[index] = str(filled[0] if filled else "").strip()
    note_left_out(table, remarks, "headings, footers or remarks")
    return table.without(remarks)


def _is_number(cell: object) -> bool:
    cell = getattr(cell, "value", cell)
    if not isinstance(cell, str):
        return cell is not None and not isinstance(cell, datetime.date)
    if cell.isdigit():
        return True
    return (
        any(map(str.isdigit, cell)) and not _DATE.match(cell) and bool(_NUMBER.fullmatch(split_unit(cell)[0]))
    )


def _is_remark(table: OrderTable, index: int, filled: Sequence[object]) -> bool:
    """For a row that has no number where one is read."""
    has_name = not is_blank([table.columns["name"][index]])
    if not has_name and (len(filled) == 1 or is_blank(table.columns[name][index] for name in table.styles)):
        return True
    if any(map(_is_footer, filled)):
        return True
    if not has_name or len(filled) > 1:
        return False
    if table.row_numbers[index] in table.faults and ORDER not in table.columns:
        return False  # it may be a line for a product that the master lacks
    # A name alone is a heading, unless it lacks just one cell, which may have been forgotten.
    return (
        len(table.columns) + len(table.others) > 2 or _HEADING.fullmatch(str(filled[0]).strip()) is not None
    )


def _is_footer(cell: object) -> bool:
    return isinstance(cell, str) and _FOOTER.match(cell.strip()) is not None


def note_left_out(table: OrderTable, texts: dict[int, str], kind: str) -> None:
    """`texts` has what each row says, by index."""
    shown = [
        f"row {table.row_numbers[index]} ({quoted(texts[index]) if texts[index] else 'no name'})"
        for index in sorted(texts)[:_MOST_NAMED]
    ]
    if shown:
        more = f" and {len(texts) - len(shown):,} more" if len(texts) > len(shown) else ""
        note(table.source, f"left out as {kind}: {', '.join(shown)}{more}")
