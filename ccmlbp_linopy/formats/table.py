"""Finding a table's header and columns among rows of cells, whatever kind of file they came from."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice
from typing import TypeVar

from ccmlbp_linopy.formats.safe_text import quoted
from ccmlbp_linopy.problem.errors import InputError

HEADER_SEARCH_ROWS = 100
_MAX_COLUMNS = 2**14  # as in a spreadsheet

Row = tuple[int, Sequence[object]]  # its number as the user sees it, and its cells
_Value = TypeVar("_Value")
_UNIT = re.compile(r"\([^()]*\)$|\[[^][]*\]$")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Its name is also that of its sheet in a workbook."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    numeric: tuple[str, ...]
    max_rows: int
    keeps_others: bool = False

    def matches(self, cells: Sequence[object]) -> int:
        """How many of the required columns these cells name."""
        return len({_key(cell) for cell in cells[:_MAX_COLUMNS]}.intersection(self.required))


@dataclass(frozen=True)
class Table:
    """The cells below the header, by column, without empty rows."""

    source: str
    layout: Layout
    row_numbers: list[int]
    columns: dict[str, Sequence[object]]
    separator: str | None  # of a text file

    def error(self, index: int, cause: object) -> InputError:
        return InputError(f"{self.source}, row {self.row_numbers[index]}: {cause}")

    def read(self, column: str, parse: Callable[[object, str], _Value | None]) -> list[_Value | None]:
        """Parse each cell of a column. An empty cell, or an absent column, gives None."""
        if column not in self.columns:
            return [None] * len(self.row_numbers)
        known: dict[str, _Value | None] = {}
        values: list[_Value | None] = []
        try:
            for cell in self.columns[column]:
                if isinstance(cell, str):
                    if cell not in known:
                        known[cell] = parse(cell, column)
                    values.append(known[cell])
                else:
                    values.append(None if cell is None else parse(cell, column))
        except InputError as error:
            raise self.error(len(values), error) from error
        return values

    def require(self, column: str, parse: Callable[[object, str], _Value | None]) -> list[_Value]:
        values = self.read(column, parse)
        present = [value for value in values if value is not None]
        if len(present) < len(values):
            raise self.error(values.index(None), f"{column} is empty; fill it in, or delete the row")
        return present


def note(source: str, text: str) -> None:
    """Tell the user how something doubtful was read."""
    logging.getLogger(__name__).warning("%s: %s", source, text)


def find_table(source: str, rows: Iterable[Row], layout: Layout, separator: str | None = None) -> Table:
    rows = iter(rows)
    header_number, header = _find_header(source, islice(rows, HEADER_SEARCH_ROWS), layout)
    positions = _find_columns(f"{source}, row {header_number}" if header_number else source, header, layout)
    wanted, width = list(positions.values()), len(header)
    numbers, kept = [], []
    for number, cells in rows:
        if len(cells) < width:
            picked = [cells[position] if position < len(cells) else None for position in wanted]
        elif separator and len(cells) > width and not is_blank(cells[width:]):
            raise InputError(
                f"{source}, row {number}: it has {len(cells)} cells, but the header has {width}; "
                f"put a name or a number that contains {separator!r} in double quotes"
            )
        else:
            picked = [cells[position] for position in wanted]
        if not is_blank(picked):
            numbers.append(number)
            kept.append(tuple(picked))
            if len(kept) > layout.max_rows:
                raise too_many_rows(source, layout)
    columns: dict[str, Sequence[object]] = {
        name: [cells[index] for cells in kept] for index, name in enumerate(positions)
    }
    return Table(source, layout, numbers, columns, separator)


def too_many_rows(source: str, layout: Layout) -> InputError:
    return InputError(
        f"{source}: the {layout.name} table is over the limit of {layout.max_rows:,} rows; "
        "list equal things once, with their number, or split the order"
    )


def is_blank(cells: Iterable[object]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def _find_header(source: str, rows: Iterable[Row], layout: Layout) -> Row:
    nearest: Row | None = None
    for row in rows:
        if layout.matches(row[1]) == len(layout.required):
            return row
        if not is_blank(row[1]) and (nearest is None or layout.matches(row[1]) > layout.matches(nearest[1])):
            nearest = row
    needs = f"the {layout.name} table needs a header with the columns {', '.join(layout.required)}"
    if nearest is None:
        raise InputError(f"{source}: it is empty; {needs}")
    number, cells = nearest
    missing = next(name for name in layout.required if name not in map(_key, cells[:_MAX_COLUMNS]))
    place = f"{source}, row {number}" if number else source
    raise InputError(f"{place}: there is no column {missing!r} among {_listed(cells)}; {needs}")


def _find_columns(place: str, header: Sequence[object], layout: Layout) -> dict[str, int]:
    if len(header) > _MAX_COLUMNS:
        raise InputError(f"{place}: it has over {_MAX_COLUMNS:,} columns; delete those that are not needed")
    keys = [_key(cell) for cell in header]
    positions = {}
    for name in (*layout.required, *layout.optional):
        found = [index for index, key in enumerate(keys) if key == name]
        found = [index for index in found if not _UNIT.search(str(header[index]).strip())] or found
        if len(found) > 1:
            raise InputError(
                f"{place}: columns {found[0] + 1} and {found[1] + 1} are both {name!r}; rename or delete one"
            )
        if found:
            positions[name] = found[0]
    absent = [name for name in layout.optional if name not in positions]
    ignored = [cell for cell, key in zip(header, keys, strict=True) if key and key not in positions]
    for cell in ignored:
        for name in absent:
            if _is_misspelling(_key(cell), name):
                raise InputError(
                    f"{place}: is the column {quoted(cell)} meant to be {name!r}? "
                    "Rename it to that, or to something else to have it ignored"
                )
    if layout.keeps_others:
        return {key: index for index, key in enumerate(keys) if key} | positions
    if absent and ignored:
        note(place, f"ignored {_listed(ignored)}; no column for {', '.join(absent)}, so the defaults apply")
    return positions


def _key(cell: object) -> str:
    """`Max. Classes` and `size (kg)` name the columns `max_classes` and `size`."""
    if not isinstance(cell, str):
        return ""
    text = _UNIT.sub("", unicodedata.normalize("NFKC", cell[:200]).casefold().strip())
    key = "_".join(re.findall(r"[^\W_]+", text))
    return "max_classes" if key == "maxclasses" else key


def _is_misspelling(key: str, name: str) -> bool:
    # Strict enough to leave `quality` and `glass` alone.
    similar = len(key) < 2 * len(name) and SequenceMatcher(None, key, name).ratio() > 0.82
    return similar or sorted(key) == sorted(name) or (key, name) == ("qty", "quantity")


def _listed(cells: Sequence[object]) -> str:
    shown = [quoted(cell) for cell in cells[:_MAX_COLUMNS] if not is_blank([cell])]
    return ", ".join(shown[:8]) + (", ..." if len(shown) > 8 else "")
