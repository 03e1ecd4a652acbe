"""What a cell means as a name or as an exact number."""

import datetime
import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from ccmlbp_linopy.formats.safe_text import quoted
from ccmlbp_linopy.formats.table import Table
from ccmlbp_linopy.problem.amounts import Amount, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError

MAX_TEXT_LENGTH = 1000

_UNLIMITED = {"unlimited", "no limit", "inf", "infinite", "infinity", "∞"}
_CURRENCY = re.compile(r"^[$€£¥] ?| ?[$€£¥]$")
_EITHER_WAY = re.compile(r"\+?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{other} '\u2019])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,4}})?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class BadCell:
    """A workbook's cell with no usable value. It is an error only in a column that is read."""

    cause: str


def read_name(cell: object, column: str) -> str | None:
    """Text as it was typed, but for differences that cannot be seen."""
    if isinstance(cell, str):
        if len(cell) > MAX_TEXT_LENGTH and len(cell.strip()) > MAX_TEXT_LENGTH:
            raise InputError(f"{column} is over {MAX_TEXT_LENGTH:,} characters long; shorten it")
        return tidy(cell) or None
    if isinstance(cell, BadCell):
        raise InputError(f"{column} {cell.cause}")
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return None if math.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, numbers.Number | datetime.date | datetime.time):
        return str(cell).removesuffix(" 00:00:00")
    raise InputError(f"{column} must be text, not {type(cell).__name__}")


def tidy(text: str) -> str:
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", re.sub("[\xa0\u202f]", " ", unicodedata.normalize("NFC", text)))
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


@dataclass(frozen=True)
class NumberStyle:
    """How a table writes its numbers. It matters only for those like 1.234, which can be read two ways."""

    shown: frozenset[str]  # the decimal marks that its other numbers prove
    usual: str | None  # the one that goes with its kind of file

    @classmethod
    def of(cls, table: Table, companion: Table | None = None) -> Self:
        shown = _marks_shown(table)
        if not shown and companion is not None and companion.separator == table.separator != ",":
            shown = _marks_shown(companion)
        return cls(shown, {None: ".", ",": ".", ";": ","}.get(table.separator))

    def amount(self, cell: object, column: str) -> Amount | None:
        number = self._number(cell, column, whole=False)
        return None if number is None else to_amount(number, column)

    def count(self, cell: object, column: str) -> int | None:
        number = self._number(cell, column, whole=True)
        return None if number is None else to_count(number, column)

    def limit(self, cell: object, column: str) -> int | None:
        """A count, or None for no limit."""
        if isinstance(cell, str | float) and str(cell).strip().casefold() in _UNLIMITED:
            return None
        return self.count(cell, column)

    def _number(self, cell: object, column: str, whole: bool) -> object:
        if isinstance(cell, BadCell):
            raise InputError(f"{column} {cell.cause}")
        if isinstance(cell, datetime.date | datetime.time):
            raise InputError(f"{column} must be a number, but is the date or time {cell}; type it again")
        if not isinstance(cell, str):
            return None if isinstance(cell, float) and math.isnan(cell) else cell
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            return int(cell)
        if not cell.strip():
            return None
        text = _bare(cell)
        either = _EITHER_WAY.fullmatch(text)
        for mark in self._decimal_mark(text, either[1], column, whole) if either else ".,":
            if _NUMBER[mark].fullmatch(text):
                return Decimal(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", "."))
        raise InputError(f"{column} must be a number, not {quoted(cell.strip())}")

    def _decimal_mark(self, text: str, mark: str, column: str, whole: bool) -> str:
        if len(self.shown) == 1:
            return min(self.shown)
        if not self.shown and self.usual is not None:
            # A count of 1,000 between semicolons is as often a thousand as it is one.
            if mark == self.usual and not (whole and text.endswith(",000")):
                return mark
            if mark != self.usual and whole:
                return self.usual
        raise InputError(
            f"{column} {text!r} is ambiguous: {mark!r} may mark decimals or thousands; "
            f"write {text}0 for the one or {text.replace(mark, '')} for the other"
        )


def _bare(cell: str) -> str:
    text = cell.strip()
    if len(text) > 100:
        return ""
    return _CURRENCY.sub("", unicodedata.normalize("NFKC", text).replace("\u2212", "-"))


def _marks_shown(table: Table) -> frozenset[str]:
    texts = {
        cell
        for column in table.layout.numeric
        for cell in table.columns.get(column, ())
        if isinstance(cell, str) and ("." in cell or "," in cell)
    }
    marks: set[str] = set()
    for text in map(_bare, texts):
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.update(fitting)
    return frozenset(marks)
