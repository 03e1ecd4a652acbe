"""The rows that some reports put between the header and the first item: units, or a rule of dashes."""

import re
from dataclasses import replace

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.headers import parse_header
from ccmlbp_linopy.formats.tables.table import BRACKETS, MAX_HEADER_LENGTH, Table, is_blank
from ccmlbp_linopy.formats.tables.units import find_unit

_RULE = re.compile(r":?[-=_\u2013\u2014]+:?")
_MOST_ROWS = 2


def without_subheader(table: Table) -> Table:
    """Units go into the header's brackets. No item is lost, as every item has a number in its row."""
    for _ in table.row_numbers[:_MOST_ROWS]:
        first = [cells[0] for cells in table.columns.values()]
        texts = {index: str(cell).strip(" ()[]") for index, cell in enumerate(first) if not is_blank([cell])}
        number, header = table.header[0], list(table.header[1])
        units = {index: text for index, text in texts.items() if not _RULE.fullmatch(text)}
        if not all(len(text) < MAX_HEADER_LENGTH and find_unit(text) for text in units.values()):
            break
        for index, unit in units.items():
            note(table.place(0), "read as the units of the columns")
            title = str(header[index] or "").strip()
            if (stated := parse_header(title).unit) is None:
                header[index] = f"{BRACKETS.sub('', title).strip()} ({unit})"
            elif stated != find_unit(unit):
                raise table.error(0, f"it gives {quoted(title)} the unit {quoted(unit)}; keep one of the two")
        columns = {name: cells[1:] for name, cells in table.columns.items()}
        table = replace(table, header=(number, header), row_numbers=table.row_numbers[1:], columns=columns)
    return table
