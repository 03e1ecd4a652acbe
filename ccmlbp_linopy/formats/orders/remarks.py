"""Rows that are neither items nor bins: section headings, footers, and the header of each printed page."""

import re
from collections.abc import Collection, Sequence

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
    r"|end of (?:report|list|order)|\d+ (?:rows?|records?|lines?)\b)|.*:$|[-=_*]{3}"
)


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
        if repeats_header or _is_remark(table, index, filled, numbers):
            remarks[index] = str(filled[0] if filled else "").strip()
    note_left_out(table, remarks, "headings, footers or remarks")
    return table.without(remarks)


def _is_number(cell: object) -> bool:
    cell = getattr(cell, "value", cell)
    if isinstance(cell, str):
        return cell.isdigit() or (
            any(map(str.isdigit, cell)) and bool(_NUMBER.fullmatch(split_unit(cell)[0]))
        )
    return cell is not None


def _is_remark(
    table: OrderTable, index: int, filled: Sequence[object], numbers: Collection[Sequence[object]]
) -> bool:
    has_no_amounts = is_blank(cells[index] for cells in numbers)
    if is_blank([table.columns["name"][index]]):
        if has_no_amounts or len(filled) == 1:
            return True
    elif len(filled) == 1:
        # A name alone could be an item whose size was forgotten, but hardly one that lacks its count too.
        if "quantity" in table.columns or ORDER in table.columns:
            return not table.faults or ORDER in table.columns or _is_footer(filled[0])
        if table.layout.name == "bins" and len(numbers) > 1:
            return True
    return (has_no_amounts and len(filled) == 1 and _is_footer(filled[0])) or any(
        _is_footer(cell) and not str(cell).endswith(":") and str(cell).strip("-=_* ") for cell in filled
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
