"""Writing lists as the sheets of an `.xlsx` workbook.

openpyxl makes the workbook with its headers and styles. The rows are written here as XML, because openpyxl
builds an object for each cell, and takes most of a minute for an order of 100,000 items.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from html import escape
from pathlib import Path

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ccmlbp_linopy.files.atomic import atomic_write

_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
_NAME_HEADERS = ("name", "parent", "bin", "item", "class", "group")
_NAME_WIDTH, _NUMBER_WIDTH = 28, 13
_END_OF_ROWS = "</sheetData>"

Rows = Iterable[Sequence[object]]


def write_workbook(sheets: Mapping[str, tuple[Sequence[str], Rows]], path: Path) -> None:
    """Write a header and rows to each sheet. Text stays text, whatever it starts with."""
    book = Workbook(write_only=True)
    for title, (header, _) in sheets.items():
        _add_sheet(book, title, header)
    money = WriteOnlyCell(book.worksheets[0])
    money.number_format = "0.00"
    money_style = money.style_id
    book.save(headers_only := io.BytesIO())
    tables = {sheet.path.lstrip("/"): sheets[sheet.title] for sheet in book.worksheets}

    with (
        atomic_write(path) as scratch,
        zipfile.ZipFile(headers_only) as source,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            if name not in tables:
                target.writestr(name, source.read(name))
                continue
            before, after = source.read(name).decode().split(_END_OF_ROWS)
            with io.TextIOWrapper(target.open(name, "w"), encoding="utf-8", newline="") as part:
                part.write(before)
                part.writelines(_xml_rows(*tables[name], money_style))
                part.write(_END_OF_ROWS + after)


def _add_sheet(book: Workbook, title: str, header: Sequence[str]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    cells = [WriteOnlyCell(sheet, _escaped(name)) for name in header]
    for column, (name, cell) in enumerate(zip(header, cells, strict=True), start=1):
        is_name = name in _NAME_HEADERS or name.endswith("_bin")
        width = _NAME_WIDTH if is_name else max(_NUMBER_WIDTH, len(name) + 3)
        sheet.column_dimensions[get_column_letter(column)].width = width
        cell.data_type, cell.font = "s", Font(bold=True)
    sheet.append(cells)


def _xml_rows(header: Sequence[str], rows: Rows, money_style: int) -> Iterator[str]:
    letters = [get_column_letter(column + 1) for column in range(len(header))]

    @cache
    def text(value: str) -> str:
        return f' t="inlineStr"><is><t xml:space="preserve">{escape(_escaped(value), quote=False)}</t></is>'

    def content(value: object) -> str:
        if isinstance(value, str):
            return text(value)
        if isinstance(value, Decimal):
            style = f' s="{money_style}"' if value.as_tuple().exponent == -2 else ""  # so 441.60 keeps its 0
            return f"{style}><v>{value:f}</v>"
        return f"><v>{value}</v>"

    for number, row in enumerate(rows, start=2):
        cells = [
            f'<c r="{letter}{number}"{content(value)}</c>'
            for letter, value in zip(letters, row, strict=True)
            if value is not None
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'


def _escaped(text: str) -> str:
    """In the workbook's own notation for the characters that XML cannot hold."""
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
