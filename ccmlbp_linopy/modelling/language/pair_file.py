"""A spec's table of pairs of items, from a CSV file."""

import csv
from pathlib import Path

from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.modelling.language.schema import check_pair
from ccmlbp_linopy.problem.errors import InputError

MAX_PAIRS = 5_000  # they travel within the spec's text, whose size is limited

_HEADERS = (["unit", "other"], ["unit", "other", "value"])
_SEPARATORS = ",;\t"


def read_pair_file(path: Path) -> tuple[tuple[str, ...], ...]:
    """The header is required, since a first pair could not be told from one."""
    lines = read_text(path).split("\n")
    separator = max(_SEPARATORS, key=lines[0].count)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = (tuple(cell.strip() for cell in row) for row in reader if "".join(row).strip())
    pairs = []
    try:
        header = [cell.lower() for cell in next(rows, ()) if cell]
        if header not in _HEADERS:
            raise ValueError("a file of pairs starts with the header `unit,other` or `unit,other,value`")
        for row in rows:
            if len(row) < len(header) or any(row[len(header) :]):
                raise ValueError(f"the row should have {len(header)} cells, like the header")
            pairs.append(check_pair(row[: len(header)]))
            if len(pairs) > MAX_PAIRS:
                raise ValueError(f"there are over {MAX_PAIRS:,} pairs; list them in a column of the items")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None
    return tuple(pairs)
