"""A column of the items or the bins, by its header."""

import re
from collections.abc import Sequence
from fractions import Fraction

from ccmlbp_linopy.files.yaml_file import did_you_mean
from ccmlbp_linopy.modelling.language.arithmetic import read_number
from ccmlbp_linopy.problem.instance import Bin, Item

Row = Item | Bin

_FIELDS = ("size", "quantity", "group", "capacity", "cost", "max_items", "max_classes", "cost_per_group")


class DataError(ValueError):
    """The cause alone; the caller knows the spec and the instance."""


def cells_of(rows: Sequence[Row], header: str) -> dict[Row, str]:
    """The cells that are not empty. A column with none is taken for a missing one."""
    key = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    filled = {row: _filled_cells(row) for row in rows}
    cells = {row: cell for row in rows if (cell := filled[row].get(header) or filled[row].get(key))}
    if rows and not cells:
        tables = " and ".join(dict.fromkeys("items" if isinstance(row, Item) else "bins" for row in rows))
        known = {name for found in filled.values() for name in found}
        raise DataError(f"the {tables} have no column {header!r}, or it is empty{did_you_mean(key, known)}")
    return cells


def number_in(cell: str | None, row: Row, header: str) -> Fraction:
    place = f"item {row.name!r}" if isinstance(row, Item) else f"level {row.level} bin {row.name!r}"
    if cell is None:
        raise DataError(f"{place} has no {header!r}; fill the cell, or give the parameter a `default`")
    if (number := read_number(cell)) is None:
        raise DataError(
            f"the {header!r} of {place} is {cell[:40]!r}, which is neither a number nor yes or no; "
            "a column of text needs `into`"
        )
    return number


def single_spaced(name: str) -> str:
    """As an expression holds it."""
    return " ".join(name.split())


def _filled_cells(row: Row) -> dict[str, str]:
    limits = {f"max_{name}": limit for name, limit in getattr(row, "max_measures", {}).items()}
    cells = {**row.data, **row.measures, **limits}
    cells |= {name: value for name in _FIELDS if (value := getattr(row, name, None)) is not None}
    return {name: text for name, value in cells.items() if (text := str(value).strip())}
