"""Which sheet of a workbook holds which table, whatever the workbook's format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.cells import FormulaZero, StaleZero, WithUnit
from ccmlbp_linopy.formats.tables.table import Layout, Row, Table, find_header, find_table, is_blank, listed
from ccmlbp_linopy.problem.errors import InputError

MAX_SHEET_ROWS = 2**20
MAX_SHEET_COLUMNS = 1000  # cells further right are ignored
UNCALCULATED = "is a formula with no stored result; open the workbook in a spreadsheet and save it again"
_MOST_DESCRIBED = 3
_OWN_TITLES = ("items", "bins", "products")


@dataclass
class Grid:
    """The filled cells of a sheet, by row and column from 1."""

    cells: dict[int, dict[int, object]] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    formulas: list[tuple[int, int]] = field(default_factory=list)  # the row and column of each

    def mark_zeros_of_formulas(self) -> None:
        """A program that writes formulas stores 0 for each, and saving the workbook again may keep that."""
        cells = {(row, column): self.cells.get(row, {}).get(column) for row, column in self.formulas}
        is_any_calculated = any(getattr(cell, "value", cell) for cell in cells.values())
        zero = FormulaZero(0) if is_any_calculated else StaleZero(0)
        for (row, column), cell in cells.items():
            if type(cell) in (int, float) and not cell:
                self.cells[row][column] = zero
            elif isinstance(cell, WithUnit) and not cell.value:
                self.cells[row][column] = WithUnit(zero, cell.unit)

    def merge_down(self, first_row: int, last_row: int, column: int) -> None:
        """A cell merged downwards holds its value in the top row only, but means it for all."""
        value = self.cells.get(first_row, {}).get(column)
        for below in range(first_row + 1, last_row + 1):
            if value is None or below not in self.cells or column in self.cells[below]:
                break
            self.cells[below][column] = value

    def rows(self) -> Iterator[Row]:
        for number, row in self.cells.items():
            values: list[object] = [None] * max(row)
            for column, value in row.items():
                values[column - 1] = value
            yield number, values


@dataclass(eq=False)
class Sheet:
    title: str
    is_hidden: bool
    load: Callable[[], Grid]

    @classmethod
    def of(cls, title: str, is_hidden: bool, grid: Grid) -> Self:
        return cls(title, is_hidden, lambda: grid)

    @cached_property
    def grid(self) -> Grid:
        return self.load()

    def header(self, layout: Layout) -> Sequence[object]:
        found = find_header(self.grid.rows(), layout)[0]
        return () if found is None else found[1]


def as_shown(number: float) -> float:
    """The 15 digits that a spreadsheet shows; the rest is rounding noise."""
    return float(f"{number:.15g}")


def find_tables(path: Path, sheets: Sequence[Sheet], layouts: Sequence[Layout]) -> list[Table]:
    """Each table comes from the sheet of its name, or else from the one sheet that has its header."""
    by_title = {sheet.title.strip().casefold(): sheet for sheet in reversed(sheets)}
    chosen = {layout.name: by_title[layout.title] for layout in layouts if layout.title in by_title}
    unnamed = [layout for layout in layouts if layout.name not in chosen]
    free = [sheet for sheet in sheets if sheet not in chosen.values()]
    reserved = [by_title.get(title) for layout in layouts for title in layout.other_sheets]
    if len(sheets) > len(layouts):
        free = [sheet for sheet in free if sheet not in reserved]
    candidates = {layout.name: _candidates(free, layout, len(layouts) == 1) for layout in unnamed}
    # The surer choice goes first, and may leave one sheet for the other table.
    for layout in sorted(unnamed, key=lambda layout: len(candidates[layout.name])):
        left = [sheet for sheet in candidates[layout.name] if sheet not in chosen.values()]
        if len(left) != 1:
            rest = [sheet for sheet in free if sheet not in chosen.values()]
            raise InputError(_describe_failure(path, sheets, layout, left, rest, len(layouts) > 1))
        chosen[layout.name] = left[0]
    filled = [sheet for sheet in sheets if sheet in chosen.values() or (unnamed and sheet.grid.cells)]
    if unnamed and len(filled) > 1:
        readings = ", ".join(f"{quoted(chosen[layout.name].title)} as {layout.name}" for layout in unnamed)
        others = listed(sheet.title for sheet in filled if sheet not in chosen.values())
        note(str(path), f"read the sheet {readings}" + (f"; ignored {others}" if others else ""))
    elif [layout.title for layout in layouts] == ["items"] and "bins" in by_title:
        note(str(path), "its sheet 'bins' is ignored, as the bins are given apart")
    if not unnamed:
        _note_similar_sheets(path, free, layouts)
    return [_table(path, chosen[layout.name], layout) for layout in layouts]


def _note_similar_sheets(path: Path, others: Sequence[Sheet], layouts: Sequence[Layout]) -> None:
    """A sheet such as `items (2)` may hold the rest of the order."""
    for sheet in others:
        title = sheet.title.strip().casefold()
        for layout in () if sheet.is_hidden or title in _OWN_TITLES else layouts:
            if layout.title in title or _has_header(sheet, layout):
                note(str(path), f"the sheet {quoted(sheet.title)} is not read; only {layout.title!r} is")
                break


def _has_header(sheet: Sheet, layout: Layout) -> bool:
    try:
        header = sheet.header(layout)
    except Exception:  # damage in a sheet that is not needed stops nothing
        return False
    return layout.fit(header).is_complete and layout.claim(sheet.title, header) >= 0


def _candidates(sheets: Iterable[Sheet], layout: Layout, is_alone: bool) -> list[Sheet]:
    filled = [
        sheet for sheet in sheets if any(not is_blank(row.values()) for row in sheet.grid.cells.values())
    ]
    if is_alone and len(filled) == 1:
        return filled
    fitting = {}
    for sheet in filled:
        header = sheet.header(layout)
        if layout.fit(header).is_complete and (claim := layout.claim(sheet.title, header)) >= 0:
            fitting[sheet] = (not sheet.is_hidden, claim > 0)
    return [sheet for sheet, merit in fitting.items() if merit == max(fitting.values())]


def _describe_failure(
    path: Path,
    sheets: Sequence[Sheet],
    layout: Layout,
    fitting: list[Sheet],
    rest: list[Sheet],
    is_order: bool,
) -> str:
    if fitting:
        return (
            f"{path}: the sheets {listed(sheet.title for sheet in fitting)} could each be the {layout.name}; "
            f"name the right one {layout.name!r}"
        )
    filled = [sheet for sheet in rest if sheet.grid.cells][:_MOST_DESCRIBED]
    headers = "".join(
        f" ({quoted(sheet.title)} has {listed(sheet.header(layout))[:200]})" for sheet in filled
    )
    other_way = (
        ", or give the bins in a file of their own (--bins)" if is_order and layout.name == "bins" else ""
    )
    return (
        f"{path}: there is no sheet {layout.name!r} among {listed(sheet.title for sheet in sheets)}, "
        f"and no other has the columns {', '.join(layout.required)}{headers}; "
        f"name a sheet or its columns so{other_way}"
    )


def _table(path: Path, sheet: Sheet, layout: Layout) -> Table:
    source = f"{path}, sheet {quoted(sheet.title)}"
    if hidden := [number for number in sheet.grid.hidden_rows if number in sheet.grid.cells]:
        note(source, f"hidden rows are read like the others (the first is row {hidden[0]})")
    sheet.grid.mark_zeros_of_formulas()
    return find_table(source, sheet.grid.rows(), layout)
