"""Tables in `.xlsx` workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.constants import SHEET_MAIN_NS

from ccmlbp_linopy.formats.atomic import atomic_write
from ccmlbp_linopy.formats.cells import BadCell
from ccmlbp_linopy.formats.safe_text import quoted
from ccmlbp_linopy.formats.table import Layout, Row, Table, find_table, note
from ccmlbp_linopy.formats.text import read_bytes
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES

MAX_SHEET_ROWS = 2**20
_MAX_UNPACKED_BYTES = 3 * MAX_FILE_BYTES
_MAX_COMPRESSION = 100  # real sheets shrink 5 to 30 times
_MAX_COLUMNS = 1000  # cells further right are ignored

# Workbooks write a character that XML cannot hold as _x001B_.
_ESCAPED = re.compile(r"_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")

_INLINE_TEXT = f"{{{SHEET_MAIN_NS}}}is/{{{SHEET_MAIN_NS}}}t"

_Cells = dict[int, dict[int, object]]  # by row and column, from 1


def read_sheets(path: Path, layouts: Sequence[Layout]) -> list[Table]:
    """Each table comes from the sheet of its name. A single one may also come from the only sheet."""
    data = read_bytes(path)
    with _reporting_damage(path):
        _check_unpacked_size(path, data)
        book = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
        tables = []
        for layout in layouts:
            sheet = _find_sheet(path, book.worksheets, layout.name, any_name=len(layouts) == 1)
            source = f"{path}, sheet {sheet.title!r}"
            tables.append(find_table(source, _rows(_read_cells(source, sheet)), layout))
        return tables


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{path}: this is not an .xlsx workbook, or it is damaged, cut short or locked by a password; "
            "save it again as .xlsx"
        ) from error


def _check_unpacked_size(path: Path, data: bytes) -> None:
    """The zip reader gives no more than a member's stated size, so the statements can be relied on."""
    size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    if size > min(_MAX_UNPACKED_BYTES, 4 * 2**20 + _MAX_COMPRESSION * len(data)):
        raise InputError(
            f"{path}: the workbook unpacks to {size // 2**20:,} MB, which is over the limit; "
            "save the tables as CSV"
        )


def _find_sheet(path: Path, sheets: Sequence[Any], name: str, any_name: bool) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name:
            return sheet
    if any_name and len(sheets) == 1:
        return sheets[0]
    titles = ", ".join(quoted(sheet.title) for sheet in sheets[:10])
    other_way = (
        ", or give the bins in a file of their own (--bins)" if name == "bins" and not any_name else ""
    )
    raise InputError(f"{path}: there is no sheet {name!r} among {titles}; name a sheet so{other_way}")


class _Parser(WorkSheetParser):
    """openpyxl's public readers fill in every empty cell of a sheet's stated size, which may be billions."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        inline = element.find(_INLINE_TEXT) if element.get("t") == "inlineStr" else None
        if inline is not None:
            element.set("t", "str")  # spares openpyxl building an object for each plain text
        cell = super().parse_cell(element)
        if inline is not None:
            cell["value"] = inline.text or ""
        value = cell["value"]
        if cell["data_type"] == "e":
            cell["value"] = BadCell(f"is the spreadsheet error {quoted(value)}")
        elif isinstance(value, str):
            cell["value"] = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
        elif isinstance(value, float):
            cell["value"] = float(f"{value:.15g}")  # what a spreadsheet shows; the rest is rounding noise
        elif value is None and cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None:
            cell["value"] = BadCell("is a formula with no stored result; open the workbook and save it again")
        return cell


def _read_cells(source: str, sheet: Any) -> _Cells:
    book, cells = sheet.parent, {}
    with sheet._get_source() as xml:
        parser = _Parser(xml, sheet._shared_strings, True, book.epoch, book._date_formats)
        for number, row in parser.parse():
            filled = {
                c["column"]: c["value"] for c in row if c["value"] is not None and c["column"] <= _MAX_COLUMNS
            }
            if filled:
                cells[number] = filled
    hidden = [
        int(number) for number, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")
    ]
    if hidden := [number for number in hidden if number in cells]:
        note(source, f"hidden rows are read like the others (the first is row {hidden[0]})")
    # A cell merged downwards holds its value in the top row only, but means it for all.
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        value = cells.get(merged.min_row, {}).get(merged.min_col)
        for below in range(merged.min_row + 1, merged.max_row + 1):
            if value is None or below not in cells or merged.min_col in cells[below]:
                break
            cells[below][merged.min_col] = value
    return cells


def _rows(cells: _Cells) -> Iterator[Row]:
    for number, row in cells.items():
        values: list[object] = [None] * max(row)
        for column, value in row.items():
            values[column - 1] = value
        yield number, values


def write_workbook(
    sheets: Mapping[str, tuple[Sequence[str], Iterable[Sequence[object]]]], path: Path
) -> None:
    """Write a header and rows to each sheet. Text stays text, whatever it starts with."""
    book = Workbook(write_only=True)
    with atomic_write(path) as scratch:
        for title, (header, rows) in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for column, name in enumerate(header, start=1):
                sheet.column_dimensions[get_column_letter(column)].width = (
                    28 if name in ("name", "parent") else 13
                )
            sheet.append([_text_cell(sheet, name, Font(bold=True)) for name in header])
            for row in rows:
                sheet.append([_text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
        book.save(scratch)


def _text_cell(sheet: Any, text: str, font: Font | None = None) -> Any:
    cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    cell.data_type = "s"
    if font is not None:
        cell.font = font
    return cell
