"""The sheets of an `.xlsx` workbook."""

import io
import re
from functools import partial
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.cells import BadCell, WithUnit
from ccmlbp_linopy.formats.tables.units import Unit, unit_in_number_format
from ccmlbp_linopy.formats.workbooks.sheets import MAX_SHEET_COLUMNS, UNCALCULATED, Grid, Sheet, as_shown

# Workbooks write a character that XML cannot hold as _x001B_. Not every writer protects a name's own
# `_x1200_`, and none has a reason to write a letter so, so four decimal digits from 0100 on stay as they are.
_ESCAPED = re.compile(r"_x(?![dD][89a-fA-F])(?!(?!00)[0-9]{4})([0-9a-fA-F]{4})_")
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)""")

_STRING, _RUN, _TEXT, _INLINE = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("si", "r", "t", "is"))


def xlsx_sheets(data: bytes) -> list[Sheet]:
    reader = _Reader(io.BytesIO(data), read_only=True, keep_links=False)
    reader.read()
    # From the XML, because openpyxl takes the flag to be set when it is absent.
    is_uncalculated = bool(_TO_BE_CALCULATED.search(reader.archive.read(reader.parser.workbook_part_name)))
    return [
        Sheet(sheet.title, sheet.sheet_state != "visible", partial(_read_grid, sheet, is_uncalculated))
        for sheet in reader.wb.worksheets
    ]


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """openpyxl undoes half of the escaping of shared strings, after which the rest cannot be told."""
        self.shared_strings: list[str] = []
        if (part := self.package.find(SHARED_STRINGS)) is None:
            return
        with self.archive.open(part.PartName[1:]) as xml:
            for _, element in iterparse(xml):
                if element.tag == _STRING:
                    runs = (run.findtext(_TEXT, "") for run in element.findall(_RUN))
                    self.shared_strings.append(element.findtext(_TEXT, "") + "".join(runs))
                    element.clear()


class _Parser(WorkSheetParser):
    """openpyxl's public readers fill in every empty cell of a sheet's stated size, which may be billions."""

    is_uncalculated: bool  # then a formula's stored 0 is only its writer's placeholder
    units: dict[int, Unit]  # by style

    def parse_cell(self, element: Any) -> dict[str, Any]:
        inline = element.find(f"{_INLINE}/{_TEXT}") if element.get("t") == "inlineStr" else None
        if inline is not None:
            element.set("t", "str")  # spares openpyxl building an object for each plain text
        cell = super().parse_cell(element)
        value = cell["value"] if inline is None else inline.text or ""
        may_be_placeholder = self.is_uncalculated or (value is None and cell["data_type"] == "n")
        if cell["data_type"] == "e":
            value = BadCell(f"is the spreadsheet error {quoted(value)}")
        elif not value and may_be_placeholder and element.find(FORMULA_TAG) is not None:
            value = BadCell(UNCALCULATED)
        elif isinstance(value, str):
            value = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value) if "_x" in value else value
        elif cell["data_type"] == "n" and value is not None:
            value = as_shown(value) if isinstance(value, float) else value
            value = WithUnit(value, unit) if (unit := self.units.get(cell["style_id"])) else value
        cell["value"] = value
        return cell


def _read_grid(sheet: Any, is_uncalculated: bool) -> Grid:
    book, grid = sheet.parent, Grid()
    with sheet._get_source() as xml:
        parser = _Parser(xml, sheet._shared_strings, True, book.epoch, book._date_formats)
        parser.is_uncalculated, parser.units = is_uncalculated, _units_by_style(book)
        for number, row in parser.parse():
            filled = {
                cell["column"]: cell["value"]
                for cell in row
                if cell["value"] is not None and cell["column"] <= MAX_SHEET_COLUMNS
            }
            if filled:
                grid.cells[number] = filled
    rows = parser.row_dimensions.items()
    grid.hidden_rows = [int(number) for number, row in rows if row.get("hidden") in ("1", "true")]
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        grid.merge_down(merged.min_row, merged.max_row, merged.min_col)
    return grid


def _units_by_style(book: Any) -> dict[int, Unit]:
    units = dict(enumerate(map(unit_in_number_format, book._number_formats), start=BUILTIN_FORMATS_MAX_SIZE))
    return {
        index: unit for index, style in enumerate(book._cell_styles) if (unit := units.get(style.numFmtId))
    }
