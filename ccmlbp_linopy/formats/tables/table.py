"""Finding a table's header and columns among rows of cells, whatever kind of file they came from."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple, TypeVar

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import ALIKE, is_misspelling
from ccmlbp_linopy.problem.errors import InputError

HEADER_SEARCH_ROWS = 100
MAX_COLUMNS = 2**14  # as in a spreadsheet
MAX_CELLS = 40_000_000
MAX_HEADER_LENGTH = 200
BRACKETS = re.compile(r"\([^()]*\)$|\[[^][]*\]$")
_MAX_LISTED_LENGTH = 400

Row = tuple[int, Sequence[object]]  # its number as the user sees it, and its cells
_Value = TypeVar("_Value")


class Fit(NamedTuple):
    """How much a row looks like the header. Of two rows, the greater is the likelier."""

    is_certain: bool  # it has the required columns under their own names
    is_complete: bool  # it may have them under others
    is_all_words: bool
    known: int
    filled: int


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table. Its name is also that of its sheet in a workbook."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    numeric: tuple[str, ...]
    max_rows: int
    sheet: str | None = field(default=None, kw_only=True)  # its sheet's title, if that is not its name
    other_sheets: tuple[str, ...] = field(default=(), kw_only=True)  # the titles of sheets that it is not on

    @property
    def title(self) -> str:
        return self.sheet or self.name

    def fit(self, cells: Sequence[object]) -> Fit:
        filled = [cell for cell in cells[:MAX_COLUMNS] if not is_blank([cell])]
        known = len(set(map(column_key, filled)).intersection(self.required))
        is_complete = known == len(self.required)
        is_all_words = len(filled) > 1 and all(
            isinstance(cell, str) and not cell.strip()[0].isdigit() for cell in filled
        )
        return Fit(is_complete, is_complete, is_all_words, known, len(filled))

    def can_read_under(self, header: Sequence[object]) -> bool:
        """If not, the rows are passed over, so that no flaw in them hides the flaw in the header."""
        return self.fit(header).is_complete

    def claim(self, title: str, header: Sequence[object]) -> int:
        """Above zero if a sheet with a complete header is rather this table than another; below, if not."""
        return 0

    def positions(self, place: str, header: Sequence[object]) -> dict[str, int]:
        """The columns to keep, by name."""
        positions = exact_positions(place, header, (*self.required, *self.optional))
        if missing := [name for name in self.required if name not in positions]:
            raise InputError(self.describe_missing(place, header, missing))
        absent = [name for name in self.optional if name not in positions]
        ignored = [cell for cell in header if (key := column_key(cell)) and key not in positions]
        refuse_misspellings(place, ignored, absent)
        if absent and ignored:
            note(
                place, f"ignored {listed(ignored)}; no column for {', '.join(absent)}, so the defaults apply"
            )
        return positions

    def describe_missing(self, place: str, header: Sequence[object], missing: Sequence[str]) -> str:
        return (
            f"{place}: there is no column {' and no column '.join(map(repr, missing))} "
            f"among {listed(header)}; "
            f"the {self.name} table needs a header with the columns {', '.join(self.required)}"
        )


@dataclass(frozen=True)
class Table:
    """The cells below the header, by column, without empty rows."""

    source: str
    layout: Layout
    row_numbers: list[int]
    columns: dict[str, Sequence[object]]
    separator: str | None  # of a text file
    header: Row = (0, ())
    labels: Mapping[str, str] = field(default_factory=dict)  # for columns that the file names otherwise

    @property
    def header_place(self) -> str:
        return _place(self.source, self.header[0])

    def place(self, index: int) -> str:
        return f"{self.source}, row {self.row_numbers[index]}"

    def error(self, index: int, cause: object) -> InputError:
        return InputError(f"{self.place(index)}: {cause}")

    def read(self, column: str, parse: Callable[[object, str], _Value | None]) -> list[_Value | None]:
        """Parse each cell of a column. An empty cell, or an absent column, gives None."""
        if column not in self.columns:
            return [None] * len(self.row_numbers)
        label = self.labels.get(column, column)
        known: dict[str, _Value | None] = {}
        values: list[_Value | None] = []
        try:
            for cell in self.columns[column]:
                if type(cell) is str:
                    if cell not in known:
                        known[cell] = parse(cell, label)
                    values.append(known[cell])
                else:
                    values.append(None if cell is None else parse(cell, label))
        except InputError as error:
            raise self.error(len(values), error) from error
        return values

    def require(self, column: str, parse: Callable[[object, str], _Value | None]) -> list[_Value]:
        values = self.read(column, parse)
        present = [value for value in values if value is not None]
        if len(present) < len(values):
            label = self.labels.get(column, column)
            raise self.error(values.index(None), f"{label} is empty; fill it in, or delete the row")
        return present


def find_table(source: str, rows: Iterable[Row], layout: Layout, separator: str | None = None) -> Table:
    rows = iter(rows)
    found, below = find_header(rows, layout)
    if found is None:
        raise InputError(
            f"{source}: it is empty; "
            f"the {layout.name} table needs a header with the columns {', '.join(layout.required)}"
        )
    place, header = _place(source, found[0]), found[1]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{place}: it has over {MAX_COLUMNS:,} columns; delete those that are not needed")
    positions = layout.positions(place, header)
    wanted, width = list(positions.values()), len(header)
    numbers, kept = [], []
    for number, cells in chain(below, rows) if layout.can_read_under(header) else ():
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
            if len(kept) * len(wanted) > MAX_CELLS:
                raise InputError(
                    f"{source}: it is over the limit of {MAX_CELLS:,} cells; delete some columns"
                )
    columns: dict[str, Sequence[object]] = {
        name: [cells[index] for cells in kept] for index, name in enumerate(positions)
    }
    return Table(source, layout, numbers, columns, separator, found)


def find_header(rows: Iterable[Row], layout: Layout) -> tuple[Row | None, list[Row]]:
    """The likeliest of the first rows, and those below it that were taken from `rows` in the search."""
    best: tuple[Fit, Row] | None = None
    below: list[Row] = []
    for row in islice(rows, HEADER_SEARCH_ROWS):
        fit = layout.fit(row[1])
        if fit.is_certain:
            return row, []
        if fit.filled and (best is None or fit > best[0]):
            best, below = (fit, row), []
        else:
            below.append(row)
    return best and best[1], below


def too_many_rows(source: str, layout: Layout) -> InputError:
    return InputError(
        f"{source}: the {layout.name} table is over the limit of {layout.max_rows:,} rows; "
        "list equal things once, with their number, or split the order"
    )


def is_blank(cells: Iterable[object]) -> bool:
    for cell in cells:  # noqa: SIM110 (this runs for every row, and a loop is thrice as fast)
        if cell is not None and (not isinstance(cell, str) or cell.strip()):
            return False
    return True


def column_key(cell: object) -> str:
    """`Max. Classes` and `size (kg)` name the columns `max_classes` and `size`."""
    if not isinstance(cell, str):
        return ""
    text = BRACKETS.sub("", unicodedata.normalize("NFKC", cell[:MAX_HEADER_LENGTH]).casefold().strip())
    key = "_".join(re.findall(r"[^\W_]+", text))
    return "max_classes" if key == "maxclasses" else key


def exact_positions(place: str, header: Sequence[object], names: Iterable[str]) -> dict[str, int]:
    """Where the header has these very names. One without brackets wins over one with them."""
    indices: dict[str, list[int]] = {}
    for index, cell in enumerate(header):
        indices.setdefault(column_key(cell), []).append(index)
    positions = {}
    for name in filter(indices.__contains__, names):
        found = indices[name]
        found = [index for index in found if not BRACKETS.search(str(header[index]).strip())] or found
        if len(found) > 1:
            raise InputError(
                f"{place}: columns {found[0] + 1} and {found[1] + 1} are both {name!r}; rename or delete one"
            )
        positions[name] = found[0]
    return positions


def refuse_misspellings(
    place: str, ignored: Iterable[object], absent: Sequence[str], above: float = ALIKE
) -> None:
    for cell in ignored:
        key = column_key(cell)
        for name in absent:
            if is_misspelling(key, name, above):
                raise InputError(
                    f"{place}: is the column {quoted(cell)} meant to be {name!r}? "
                    "Rename it to that, or to something else to have it ignored"
                )


def listed(cells: Iterable[object]) -> str:
    """Cells as a message quotes them: all, unless they are very many."""
    text = ""
    for cell in cells:
        if len(text) > _MAX_LISTED_LENGTH:
            return f"{text}, ..."
        if not is_blank([cell]):
            text += f"{', ' if text else ''}{quoted(cell)}"
    return text


def _place(source: str, row_number: int) -> str:
    return f"{source}, row {row_number}" if row_number else source
