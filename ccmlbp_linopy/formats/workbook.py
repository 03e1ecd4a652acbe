"""Workbooks: opening each kind safely, and writing `.xlsx`."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from ccmlbp_linopy.formats.atomic import atomic_write
from ccmlbp_linopy.formats.compound_file import SIGNATURE
from ccmlbp_linopy.formats.ods import TooManyCells, ods_sheets
from ccmlbp_linopy.formats.sheets import MAX_SHEET_ROWS as MAX_SHEET_ROWS
from ccmlbp_linopy.formats.sheets import Sheet, find_tables
from ccmlbp_linopy.formats.table import Layout, Table
from ccmlbp_linopy.formats.text import read_bytes
from ccmlbp_linopy.formats.xls import xls_sheets
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES

_MAX_UNPACKED_BYTES = 3 * MAX_FILE_BYTES
_MAX_COMPRESSION = 100  # real sheets shrink 5 to 30 times

_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
_NAME_HEADERS = ("name", "parent", "bin", "item", "class", "group")
_NAME_WIDTH, _NUMBER_WIDTH = 28, 13


def read_sheets(path: Path, layouts: Sequence[Layout]) -> list[Table]:
    data = read_bytes(path)
    with _reporting_damage(path):
        return find_tables(path, _open(path, data), layouts)


def _open(path: Path, data: bytes) -> list[Sheet]:
    """By its contents, because systems export one kind under the ending of another."""
    if data.startswith(SIGNATURE):
        return xls_sheets(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    # The zip reader gives no more than a member's stated size, so the statements can be relied on.
    size = sum(member.file_size for member in archive.infolist())
    is_ods = "content.xml" in archive.namelist()
    compression = _MAX_COMPRESSION * (3 if is_ods else 1)  # its XML is wordier
    if size > min(_MAX_UNPACKED_BYTES, 4 * 2**20 + compression * len(data)):
        raise InputError(
            f"{path}: the workbook unpacks to {size // 2**20:,} MB, which is over the limit; "
            "save the tables as CSV"
        )
    if is_ods:
        return ods_sheets(archive)
    from ccmlbp_linopy.formats.xlsx import xlsx_sheets  # openpyxl is slow to import

    return xlsx_sheets(data)


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except TooManyCells:
        raise InputError(f"{path}: it has too many filled cells; save the tables as CSV") from None
    except Exception as error:  # the zip, XML and record readers raise all sorts
        raise InputError(
            f"{path}: this is not an {path.suffix.lower()} workbook, or it is damaged, cut short "
            "or locked by a password; save it again as .xlsx"
        ) from error


def write_workbook(
    sheets: Mapping[str, tuple[Sequence[str], Iterable[Sequence[object]]]], path: Path
) -> None:
    """Write a header and rows to each sheet. Text stays text, whatever it starts with."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    with atomic_write(path) as scratch:
        for title, (header, rows) in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for column, name in enumerate(header, start=1):
                is_name = name in _NAME_HEADERS or name.endswith("_bin")
                sheet.column_dimensions[get_column_letter(column)].width = (
                    _NAME_WIDTH if is_name else max(_NUMBER_WIDTH, len(name) + 3)
                )
            sheet.append([_text_cell(sheet, name, bold=True) for name in header])
            for row in rows:
                sheet.append([_cell(sheet, value) for value in row])
        book.save(scratch)


def _cell(sheet: Any, value: object) -> Any:
    """Money keeps the zeros that it ends in."""
    if isinstance(value, Decimal) and (places := f"{value:f}".partition(".")[2]).endswith("0"):
        from openpyxl.cell import WriteOnlyCell

        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "0." + "0" * len(places)
        return cell
    return _text_cell(sheet, value) if isinstance(value, str) else value


def _text_cell(sheet: Any, text: str, bold: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    cell.data_type = "s"
    if bold:
        cell.font = Font(bold=True)
    return cell
