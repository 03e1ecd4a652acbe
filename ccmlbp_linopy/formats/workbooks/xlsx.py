"""The sheets of an `.xlsx` workbook, transitional or strict.

calamine gives an error value and an uncalculated formula as empty cells, and tells no number formats.
openpyxl refuses strict files, and any with a flaw in a style. So the parts that hold values are read here.
"""

import datetime
import posixpath
import re
import zipfile
from dataclasses import dataclass
from functools import cache, partial
from urllib.parse import unquote
from xml.etree.ElementTree import Element, fromstring, iterparse

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.cells import BadCell
from ccmlbp_linopy.formats.workbooks.number_formats import GENERAL, NumberFormat, parse_format
from ccmlbp_linopy.formats.workbooks.sheets import MAX_SHEET_COLUMNS, UNCALCULATED, Grid, Sheet, as_shown

# Workbooks write a character that XML cannot hold as _x001B_. Not every writer protects a name's own
# `_x1200_`, and none has a reason to write a letter so, so four decimal digits from 0100 on stay as they are.
_ESCAPED = re.compile(r"_x(?![dD][89a-fA-F])(?!(?!00)[0-9]{4})([0-9a-fA-F]{4})_")
_RANGE = re.compile(r"\$?([A-Z]+)\$?(\d+):\$?[A-Z]+\$?(\d+)")
_TRUE = ("1", "true")
_BUILT_IN_DATES = (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))


@dataclass(frozen=True)
class _Book:
    archive: zipfile.ZipFile
    strings: list[str]
    formats: dict[str, NumberFormat]  # by style
    epoch: datetime.datetime
    awaits_calculation: bool  # then a formula's stored 0 is only its writer's placeholder


def xlsx_sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    main = _parts(archive, "", "officeDocument")
    workbook_part = next(iter(main.values()), "xl/workbook.xml")
    workbook = fromstring(archive.read(_member(archive, workbook_part)))
    is_1904 = any(found.get("date1904") in _TRUE for found in workbook.iterfind("{*}workbookPr"))
    strings, styles = (_parts(archive, workbook_part, kind).values() for kind in ("sharedStrings", "styles"))
    book = _Book(
        archive,
        strings=_read_strings(archive, next(iter(strings), "xl/sharedStrings.xml")),
        formats=_read_formats(archive, next(iter(styles), "xl/styles.xml")),
        epoch=datetime.datetime(1904, 1, 1) if is_1904 else datetime.datetime(1899, 12, 30),
        awaits_calculation=any(
            found.get("fullCalcOnLoad") in _TRUE for found in workbook.iterfind("{*}calcPr")
        ),
    )
    worksheets = _parts(archive, workbook_part, "worksheet")
    sheets = []
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if _local(key) == "id")
        if link in worksheets:  # and not a chart
            is_hidden = sheet.get("state", "visible") != "visible"
            load = partial(_read_grid, book, worksheets[link])
            sheets.append(Sheet(_unescaped(sheet.attrib["name"]), is_hidden, load))
    return sheets


@cache
def _local(tag: str) -> str:
    """Strict files have the same tags in other namespaces."""
    return tag.rpartition("}")[2]


def _member(archive: zipfile.ZipFile, part: str) -> str:
    """Some writers change the case of a part's name, or the direction of its slashes."""
    return next((name for name in archive.namelist() if name.replace("\\", "/").lower() == part.lower()), "")


def _parts(archive: zipfile.ZipFile, owner: str, kind: str) -> dict[str, str]:
    """The parts of one kind to which a part links, by the links' ids."""
    folder, name = posixpath.split(owner)
    if not (member := _member(archive, posixpath.join(folder, "_rels", f"{name}.rels"))):
        return {}
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/", folder, unquote(link.attrib["Target"])))[1:]
        for link in fromstring(archive.read(member))
        if link.get("Type", "").endswith(f"/{kind}")
    }


def _read_strings(archive: zipfile.ZipFile, part: str) -> list[str]:
    strings: list[str] = []
    if member := _member(archive, part):
        with archive.open(member) as xml:
            for _, element in iterparse(xml):
                if _local(element.tag) == "si":
                    strings.append(_text(element))
                    element.clear()
    return strings


def _text(string: Element) -> str:
    """Plain text or runs of it, without the phonetic runs."""
    pieces = (
        (child.text if _local(child.tag) == "t" else child.findtext("{*}t")) or ""
        for child in string
        if _local(child.tag) in ("t", "r")
    )
    return _unescaped("".join(pieces))


def _unescaped(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _read_formats(archive: zipfile.ZipFile, part: str) -> dict[str, NumberFormat]:
    if not (member := _member(archive, part)):
        return {}
    styles = fromstring(archive.read(member))
    codes = {str(number): "d" for number in _BUILT_IN_DATES}
    for found in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[found.get("numFmtId", "")] = found.get("formatCode", "")
    return {
        str(style): parse_format(codes[number])
        for style, found in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (number := found.get("numFmtId", "0")) in codes
    }


def _read_grid(book: _Book, part: str) -> Grid:
    grid, merges, number = Grid(), [], 0
    with book.archive.open(_member(book.archive, part)) as xml:
        for _, element in iterparse(xml):
            if (tag := _local(element.tag)) == "row":
                number = int(float(element.get("r", number + 1)))
                _read_row(book, element, number, grid)
                element.clear()
            elif tag == "mergeCell" and (merged := _RANGE.fullmatch(element.get("ref", ""))):
                merges.append((int(merged[2]), int(merged[3]), _column_number(merged[1])))
    for merge in merges:
        grid.merge_down(*merge)
    return grid


def _read_row(book: _Book, row: Element, number: int, grid: Grid) -> None:
    if row.get("hidden") in _TRUE:
        grid.hidden_rows.append(number)
    filled, column = {}, 0
    for cell in row:
        place = cell.get("r")
        column = _column_number(place.rstrip("0123456789")) if place else column + 1
        if column > MAX_SHEET_COLUMNS or not len(cell):
            continue
        children = {_local(child.tag): child for child in cell}
        value = _value(book, cell, children)
        if "f" in children:
            is_empty_text = cell.get("t") == "str" and "v" in children
            if not value and (book.awaits_calculation or (value is None and not is_empty_text)):
                value = BadCell(UNCALCULATED)
            grid.formulas.append((number, column))
        if (
            type(value) in (int, float)
            and (shown := book.formats.get(cell.get("s", "0"), GENERAL)) is not GENERAL
        ):
            assert isinstance(value, int | float)
            value = _date(value, book.epoch) if shown.is_date else shown.apply(value)
        if value is not None:
            filled[column] = value
    if filled:
        grid.cells.setdefault(number, {}).update(filled)


def _value(book: _Book, cell: Element, children: dict[str, Element]) -> object:
    kind = cell.get("t", "n")
    if "is" in children:
        return _text(children["is"])
    if "v" not in children or not (stored := children["v"].text):
        return None
    if kind == "n":
        return int(stored) if stored.isdigit() else as_shown(float(stored))
    if kind == "s":
        return book.strings[int(stored)]
    if kind == "b":
        return stored in _TRUE
    if kind == "e":
        return BadCell(f"is the spreadsheet error {quoted(stored)}")
    if kind == "d" and "-" in stored:
        return datetime.datetime.fromisoformat(stored)
    return _unescaped(stored)


def _date(days: float, epoch: datetime.datetime) -> object:
    try:
        moment = epoch + datetime.timedelta(seconds=round(days * 86_400))
    except OverflowError:
        return BadCell("is formatted as a date, but is out of range for one")
    return moment.time() if 0 <= days < 1 else moment


@cache
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha()) or len(letters) > 3:
        raise ValueError(f"{letters!r} names no column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
