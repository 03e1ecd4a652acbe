"""Workbooks of each kind, written by libraries that share no code with the readers."""

from typing import NamedTuple

import pytest

KINDS = ("xlsx", "xls", "ods")
ITEMS = [["name", "size", "class", "quantity"], ["Mug", 0.1, "Home", 10], ["Talíř", 9, None, 3]]
BINS = [["name", "capacity", "cost"], ["Carton", 100, 2.5]]


class Formula(NamedTuple):
    """One that no spreadsheet has calculated."""

    text: str


class Shown(NamedTuple):
    """A number whose format shows a unit."""

    value: float
    unit: str


class Formatted(NamedTuple):
    """A number, its format, and the text that a spreadsheet shows for it."""

    value: float
    code: str
    text: str


class Merged(NamedTuple):
    """A cell that covers the one below it too."""

    value: object


ERROR = object()


def save(path, sheets, hidden=()):
    """`sheets` has the rows of each, by title."""
    {".xlsx": _save_xlsx, ".xls": _save_xls, ".ods": _save_ods}[path.suffix](path, sheets, hidden)
    return path


def _filled(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None)


def _save_xlsx(path, sheets, hidden):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for r, c, cell in _filled(rows):
            value = f"={cell.text}" if isinstance(cell, Formula) else getattr(cell, "value", cell)
            written = sheet.cell(r + 1, c + 1, "#N/A" if cell is ERROR else value)
            if isinstance(cell, Shown):
                written.number_format = f'0.00 "{cell.unit}"'
            elif isinstance(cell, Formatted):
                written.number_format = cell.code
            elif isinstance(cell, Merged):
                sheet.merge_cells(None, r + 1, c + 1, r + 2, c + 1)
    book.save(path)


def _save_xls(path, sheets, hidden):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title in hidden)
        for r, c, cell in _filled(rows):
            if cell is ERROR:
                sheet.row(r).set_cell_error(c, "#N/A!")
            elif isinstance(cell, Shown):
                sheet.write(r, c, cell.value, xlwt.easyxf(num_format_str=f'0.00 "{cell.unit}"'))
            elif isinstance(cell, Formatted):
                sheet.write(r, c, cell.value, xlwt.easyxf(num_format_str=cell.code))
            elif isinstance(cell, Merged):
                sheet.write_merge(r, r + 1, c, c, cell.value)
            else:
                sheet.write(r, c, xlwt.Formula(cell.text) if isinstance(cell, Formula) else cell)
    book.save(path)


def _save_ods(path, sheets, hidden):
    pytest.importorskip("odf")
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.style import Style, TableProperties
    from odf.table import Table, TableRow

    book, unseen = OpenDocumentSpreadsheet(), Style(name="unseen", family="table")
    unseen.addElement(TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for title, rows in sheets.items():
        table = Table(name=title, **({"stylename": unseen} if title in hidden else {}))
        for cells in rows:
            table.addElement(row := TableRow())
            for cell in cells:
                row.addElement(_ods_cell(cell))
        book.spreadsheet.addElement(table)
    book.save(str(path))


def _ods_cell(cell):
    from odf.table import TableCell
    from odf.text import P

    if cell is None:
        return TableCell()
    if isinstance(cell, Formula):
        return TableCell(formula=f"of:={cell.text}")
    value = getattr(cell, "value", cell)
    if cell is ERROR:
        element, value = TableCell(formula="of:=NA()", valuetype="float", value=0), "#N/A"
    elif isinstance(value, str):
        element = TableCell(valuetype="string", numberrowsspanned=1 + isinstance(cell, Merged))
    else:
        element = TableCell(valuetype="float", value=value)
    text = f"{value} {cell.unit}" if isinstance(cell, Shown) else getattr(cell, "text", str(value))
    element.addElement(P(text=text))
    return element
