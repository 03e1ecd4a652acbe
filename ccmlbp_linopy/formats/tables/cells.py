"""What a cell means as a name or as an exact number."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Self, TypeVar

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.ratios import Ratio, computed_ratio, is_finite_decimal, typed_fraction
from ccmlbp_linopy.formats.tables.table import Table
from ccmlbp_linopy.formats.tables.units import CURRENCIES, PIECES, SIGNS, Unit, find_unit
from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError

Cell = TypeVar("Cell")

MAX_TEXT_LENGTH = 1000
_MAX_NUMBER_LENGTH = 100

_UNLIMITED = {
    *("unlimited", "no limit", "inf", "infinite", "infinity", "∞"),
    *("unbegrenzt", "illimité", "ilimitado", "illimitato", "onbeperkt", "bez limitu"),
}
_YES = "yes y true t 1 x ✓ ✔ ja j wahr oui vrai si sí sì sim tak ano да"
_NO = "no n false f 0 - nein falsch non faux não nao nee nie ne nej нет"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_WITH_UNIT = (
    re.compile(rf"(?P<number>.*?[0-9][.,]?-?) ?(?P<unit>(?:[^\W\d_]|[{SIGNS}])[^0-9/]*[23]?)"),
    re.compile(rf"(?P<unit>[^\W\d_]*[{SIGNS}]|[^\W\d_]+(?:\.(?= ))?) ?(?P<number>.+)"),
)
_NO_CENTS = re.compile(r"(?<=[0-9])[.,]--?$")
_BEFORE_FRACTION_SIGN = re.compile("(?<=[0-9])(?=[¼-¾⅐-⅞])")
_PLAIN_DIGITS = {mark: str.maketrans(mark, ".", f"{other} '\u2019") for mark, other in (".,", ",.")}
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


@dataclass(frozen=True)
class WithUnit:
    """A cell whose unit is in its number format, or in a column of units."""

    value: object
    unit: Unit

    def __str__(self) -> str:
        return str(self.value)


class ForeignText(str):
    """Text that was taken from another table, which writes its numbers in its own style."""

    style: "NumberStyle"


class Padded(int):
    """A whole number that a workbook shows with leading zeros, which count where it is a name."""

    text: str

    def __str__(self) -> str:
        return self.text


def padded(number: int, digits: int) -> Padded:
    cell = Padded(number)
    cell.text = f"{number:0{digits}}"
    return cell


class FormulaZero(int):
    """The stored result of a formula, which is 0."""


class StaleZero(FormulaZero):
    """The same on a sheet whose formulas all give 0, so that none may ever have been calculated."""


def read_name(cell: object, column: str) -> str | None:
    """Text as it was typed, but for differences that cannot be seen."""
    if isinstance(cell, str):
        if len(cell) > MAX_TEXT_LENGTH and len(cell.strip()) > MAX_TEXT_LENGTH:
            raise InputError(f"{column} is over {MAX_TEXT_LENGTH:,} characters long; shorten it")
        return tidy(cell) or None
    if isinstance(cell, BadCell):
        raise InputError(f"{column} {cell.cause}")
    if isinstance(cell, WithUnit):
        return read_name(cell.value, column)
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
    pads_counts: bool = False  # whether it writes decimals on every number, even on a count
    likely: frozenset[str] = frozenset()  # the marks of numbers that are not read, or of another table

    @classmethod
    def of(cls, table: Table) -> Self:
        shown = marks_shown(table, table.layout.numeric)
        usual = {None: ".", ",": ".", ";": ","}.get(table.separator)
        return cls(shown, usual, usual == "," and not shown and _pads_counts(table))

    def seeing(self, table: Table, columns: Iterable[str]) -> Self:
        """With what the numbers of further columns prove."""
        return replace(self, shown=self.shown | marks_shown(table, columns))

    def amount(self, cell: object, column: str) -> Amount | None:
        number, unit = self._number(cell, column, whole=False)
        if unit is not None and unit.text not in SIGNS and isinstance(cell, str):
            raise InputError(f"{column} must be a number, not {quoted(cell.strip())}")
        return None if number is None else to_amount(number, column)

    def measured(self, cell: object, column: str) -> tuple[Amount | Ratio, Unit | None] | None:
        """An amount, which may be a fraction, and the unit that its cell names."""
        number, unit = self._number(cell, column, whole=False)
        if number is None:
            return None
        if isinstance(number, Fraction):
            to_amount(math.floor(number), column)
            if not is_finite_decimal(number):
                return Ratio(number), unit
            number = from_fraction(number)
        if isinstance(number, float | Decimal) and (ratio := computed_ratio(Decimal(str(number)))):
            return ratio, unit
        return to_amount(number, column), unit

    def count(self, cell: object, column: str) -> int | None:
        number, unit = self._number(cell, column, whole=True)
        if unit is not None and unit != Unit(PIECES) and isinstance(cell, str):
            raise InputError(f"{column} must be a number of pieces, but is in {quoted(unit.text)}")
        return None if number is None else to_count(number, column)

    def limit(self, cell: object, column: str) -> int | None:
        """A count, or None for no limit."""
        return None if is_unlimited(cell) else self.count(cell, column)

    def mark(self, cell: Cell) -> Cell | ForeignText:
        """The cell, such that it is read in this style in any table."""
        if not isinstance(cell, str) or ("." not in cell and "," not in cell):
            return cell
        text = ForeignText(cell)
        text.style = self
        return text

    def is_guess(self, cell: object) -> bool:
        """Whether the cell can be read two ways, and no number that is read beside it says which."""
        cell = cell.value if isinstance(cell, WithUnit) else cell
        style = cell.style if isinstance(cell, ForeignText) else self
        if style.shown or not isinstance(cell, str) or cell.isdigit():
            return False
        return _EITHER_WAY.fullmatch(split_unit(cell)[0]) is not None

    def _number(self, cell: object, column: str, whole: bool) -> tuple[object, Unit | None]:
        if not isinstance(cell, str):
            if isinstance(cell, WithUnit):
                number, unit = self._number(cell.value, column, whole)
                return number, unit or cell.unit
            if isinstance(cell, BadCell):
                raise InputError(f"{column} {cell.cause}")
            if isinstance(cell, datetime.date | datetime.time):
                raise InputError(f"{column} must be a number, but is the date or time {cell}; type it again")
            return None if isinstance(cell, float) and math.isnan(cell) else cell, None
        if len(cell) < 19 and cell.isascii() and cell.isdigit():
            return int(cell), None
        if not cell.strip():
            return None, None
        text, unit = split_unit(cell)
        either = _EITHER_WAY.fullmatch(text)
        style = cell.style if isinstance(cell, ForeignText) else self
        for mark in style._decimal_mark(text, either[1], column, whole) if either else ".,":
            if _NUMBER[mark].fullmatch(text):
                return Decimal(text.translate(_PLAIN_DIGITS[mark])), unit
        if not whole and (fraction := typed_fraction(text)) is not None:
            return fraction, unit
        raise InputError(f"{column} must be a number, not {quoted(cell.strip())}")

    def _decimal_mark(self, text: str, mark: str, column: str, whole: bool) -> str:
        if len(marks := self.shown or self.likely) == 1:
            return min(marks)
        is_round = text.endswith("000")
        if not marks and self.usual is not None:
            # A count of 1,000 between semicolons is as often a thousand as it is one.
            if mark == self.usual and not (whole and is_round and mark == "," and not self.pads_counts):
                return mark
            if mark != self.usual and whole:
                return self.usual
        as_decimal = text.partition(mark)[0] if is_round else f"{text}0"
        raise InputError(
            f"{column} {text!r} is ambiguous: {mark!r} may mark decimals or thousands; "
            f"write {as_decimal} for the one or {text.replace(mark, '')} for the other"
        )


def read_data(cells: Sequence[object], style: NumberStyle) -> list[str | None]:
    """The cells of a further column as text; as plain decimals if they are all numbers, and 007 as it is."""
    texts = {cell: tidy(cell) or None for cell in cells if isinstance(cell, str)}
    with suppress(InputError):
        texts |= {
            cell: "-" * text.startswith("-") + format_amount(style.amount(text.removeprefix("-"), "") or 0)
            for cell, text in texts.items()
            if text and text != "-" and not text.isdigit()
        }
    return [texts[cell] if isinstance(cell, str) else _as_text(cell) for cell in cells]


def _as_text(cell: object) -> str | None:
    if isinstance(cell, WithUnit):
        return str(cell.value) if isinstance(cell.value, str) else _as_text(cell.value)
    if cell is None or isinstance(cell, BadCell | Iterable):
        return None
    if (
        isinstance(cell, float | Decimal)
        and math.isfinite(cell)
        and abs(Decimal(cell).adjusted()) < _MAX_NUMBER_LENGTH
    ):
        return format_amount(Decimal(str(cell)))
    return read_name(cell, "") if isinstance(cell, numbers.Number | datetime.date) else str(cell)


def read_flag(cell: object, column: str) -> bool | None:
    text = read_name(cell, column)
    if text is None:
        return None
    if (flag := _FLAGS.get(text.casefold().removesuffix(".0"))) is None:
        raise InputError(f"{column} must be yes or no, not {quoted(text)}")
    return flag


def is_flag(cell: object) -> bool:
    return str(cell).strip().casefold().removesuffix(".0") in _FLAGS


def is_unlimited(cell: object) -> bool:
    return isinstance(cell, str | float) and str(cell).strip().casefold() in _UNLIMITED


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """The number and the unit of `12 kg`, `€12` or `12,- EUR`. Text that names no known unit stays whole."""
    text = cell.strip()
    if len(text) > _MAX_NUMBER_LENGTH:
        return "", None
    if not text.isascii():
        # A fraction sign is set apart first, or 1½ would become 11/2.
        text = unicodedata.normalize("NFKC", _BEFORE_FRACTION_SIGN.sub(" ", text)).replace("\u2212", "-")
    if text[-1:].isdigit() and not text.strip("0123456789.,"):
        return text, None
    for pattern in _WITH_UNIT:
        match = pattern.fullmatch(text)
        # Only money has its unit in front; M12 and L3 are codes.
        if (
            match
            and (unit := find_unit(match["unit"]))
            and (match.start("unit") or unit.dimension in CURRENCIES)
        ):
            return _NO_CENTS.sub("", match["number"]), unit
    return _NO_CENTS.sub("", text), None


def marks_shown(table: Table, columns: Iterable[str]) -> frozenset[str]:
    marks: set[str] = set()
    for cell in {text for column in columns for text in _texts(table, column) if "." in text or "," in text}:
        text = split_unit(cell)[0]
        fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.update(fitting)
    return frozenset(marks)


def _pads_counts(table: Table) -> bool:
    """Beside a size of 2,500, which is read as two and a half, a quantity of 10,000 is ten."""
    columns = [texts for column in table.layout.numeric if (texts := _texts(table, column))]
    marked = [texts for texts in columns if any("," in text for text in texts)]
    return len(marked) > 1 and all("," in text for texts in marked for text in texts)


def _texts(table: Table, column: str) -> list[str]:
    cells = (cell.value if isinstance(cell, WithUnit) else cell for cell in table.columns.get(column, ()))
    return [cell for cell in cells if type(cell) is str and cell]
