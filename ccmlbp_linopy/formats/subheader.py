"""The rows that some reports put between the header and the first item: units, or a rule of dashes."""

import re
from dataclasses import replace

from ccmlbp_linopy.formats.notes import note
from ccmlbp_linopy.formats.table import BRACKETS, Table, is_blank
from ccmlbp_linopy.formats.units import find_unit

_RULE = re.compile(r":?[-=_]{2,}:?")
_MOST_ROWS = 2


def without_subheader(table: Table) -> Table:
    """Units go into the header's brackets. No item is lost, as every item has a number in its row."""
    for _ in table.row_numbers[:_MOST_ROWS]:
        first = [cells[0] for cells in table.columns.values()]
        texts = {index: str(cell).strip(" ()[]") for index, cell in enumerate(first) if not is_blank([cell])}
        number, header = table.header[0], list(table.header[1])
        if all(len(text) < 30 and find_unit(text) for text in texts.values()):
            note(table.place(0), "read as the units of the columns")
            for index, unit in texts.items():
                if not BRACKETS.search(title := str(header[index] or "").strip()):
                    header[index] = f"{title} ({unit})"
        elif not all(map(_RULE.fullmatch, texts.values())):
            break
        columns = {name: cells[1:] for name, cells in table.columns.items()}
        table = replace(table, header=(number, header), row_numbers=table.row_numbers[1:], columns=columns)
    return table
