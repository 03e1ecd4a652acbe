"""The sheets of an `.ods` workbook.

calamine would give an error value and an uncalculated formula as empty cells, which would then take their
defaults in silence, and it fills in every cell up to the furthest one. So the XML is read here.
"""

import datetime
import math
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.cells import BadCell, WithUnit, padded, split_unit
from ccmlbp_linopy.formats.tables.units import find_unit
from ccmlbp_linopy.formats.workbooks.sheets import (
    MAX_SHEET_COLUMNS,
    MAX_SHEET_ROWS,
    UNCALCULATED,
    Grid,
    Sheet,
    as_shown,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ROW, _SHEET, _PARAGRAPH = f"{_TABLE}table-row", f"{_TABLE}table", f"{_TEXT}p"
_TYPE, _FORMULA, _REPEATS = f"{_OFFICE}value-type", f"{_TABLE}formula", f"{_TABLE}number-columns-repeated"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#NV|Err:\d+")
_MAX_SPACES = 100
_MAX_FILLED_CELLS = 5_000_000  # a few bytes can repeat a cell a billion times


class TooManyCells(Exception):
    pass


def ods_sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    sheets, hidden_styles = [], set()
    grid, merges, number, n_cells = Grid(), [], 1, 0
    with archive.open("content.xml") as xml:
        for _, element in iterparse(xml):
            if element.tag == _ROW:
                repeats = max(int(element.get(f"{_TABLE}number-rows-repeated", 1)), 1)
                filled, spans, formulas = _read_row(element)
                n_cells += len(filled) * repeats
                if n_cells > _MAX_FILLED_CELLS or (filled and len(grid.cells) + repeats > MAX_SHEET_ROWS):
                    raise TooManyCells
                for repeat in range(repeats if filled else 0):
                    grid.cells[number + repeat] = dict(filled)
                    grid.formulas += [(number + repeat, column) for column in formulas]
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    grid.hidden_rows.append(number)
                merges += [(number, number + span - 1, column) for column, span in spans]
                number += repeats
                element.clear()
            elif element.tag == _SHEET:
                for merge in merges:
                    grid.merge_down(*merge)
                is_hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(Sheet.of(element.get(f"{_TABLE}name", ""), is_hidden, grid))
                grid, merges, number = Grid(), [], 1
                element.clear()
            elif element.tag == f"{_STYLE}style" and any(
                p.get(f"{_TABLE}display") == "false" for p in element
            ):
                hidden_styles.add(element.get(f"{_STYLE}name"))
    return sheets


def _read_row(row: Element) -> tuple[dict[int, object], list[tuple[int, int]], list[int]]:
    """The filled cells by column, the column and height of those merged downwards, and where formulas are."""
    filled: dict[int, object] = {}
    spans, formulas, column = [], [], 1
    for cell in row:
        repeats = max(int(cell.get(_REPEATS, 1)), 1)
        if (value := _value(cell)) is not None:
            for position in range(column, min(column + repeats, MAX_SHEET_COLUMNS + 1)):
                filled[position] = value
                if _FORMULA in cell.attrib:
                    formulas.append(position)
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                spans.append((column, height))
        column += repeats
    return filled, spans, formulas


def _value(cell: Element) -> object:
    kind, is_formula = cell.get(_TYPE), _FORMULA in cell.attrib
    paragraphs = cell.findall(_PARAGRAPH)
    text = "\n".join("".join(_pieces(paragraph)) for paragraph in paragraphs)
    if cell.get(_CALC_TYPE) == "error" or (is_formula and _ERROR.fullmatch(text)):
        return BadCell(f"is the spreadsheet error {quoted(text)}")
    if kind in ("float", "percentage", "currency"):
        stored = cell.get(f"{_OFFICE}value")
        if is_formula and (stored is None or (not paragraphs and float(stored) == 0)):
            return BadCell(UNCALCULATED)
        if stored is None:
            return text or None
        number = int(stored) if stored.isdigit() else as_shown(float(stored))
        unit = find_unit(cell.get(f"{_OFFICE}currency", "")) if kind == "currency" else None
        if isinstance(number, int) and text != stored and text.lstrip("0") == stored:
            return padded(number, len(text))
        if unit is None and text != stored:
            shown, unit = split_unit(text)
            if unit and not _shows(shown, number):
                return number
        return WithUnit(number, unit) if unit else number
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    if is_formula and kind is None and not paragraphs:
        return BadCell(UNCALCULATED)
    return cell.get(f"{_OFFICE}string-value") or text or None


def _shows(text: str, number: float) -> bool:
    """Whether the text is the number, rounded, and not its thousands as in 3.5 t for 3500."""
    digits = re.sub(r"\D", "", text)
    if "/" in text or not digits:
        return True
    # Its last mark may be for decimals or for thousands.
    n_decimals = len(re.split("[.,]", text)[-1]) if re.search("[.,]", text) else 0
    return any(
        math.isclose(int(digits), abs(number) * 10**places, rel_tol=1e-9, abs_tol=1)
        for places in (0, n_decimals)
    )


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if child.tag in _SPACES:
            yield _SPACES[child.tag] * min(int(child.get(f"{_TEXT}c", 1)), _MAX_SPACES)
        elif child.tag.startswith(_TEXT):
            yield from _pieces(child)
        yield child.tail or ""
