"""Fractions such as 1/6, which no decimal states exactly."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount, from_fraction

_FRACTION = re.compile(r"(?:([0-9]{1,18})[ -])?([0-9]{1,18}) ?[/\u2044] ?([1-9][0-9]{0,8})")
_SHEET_DIGITS, _FLOAT_DIGITS = 15, 17
_MAX_DENOMINATOR = 10_000
_MIN_PLACES = 10
_TYPED_PLACES, _TYPED_DENOMINATOR = 4, 24  # so 0.1667 is taken to hint at 1/6, but hardly any measurement is


@dataclass(frozen=True)
class Ratio:
    """A number with no finite decimal form, and the decimal that the file has for it, if any."""

    exact: Fraction
    written: Decimal | None = None

    def __float__(self) -> float:
        return float(self.exact)


def typed_fraction(text: str) -> Fraction | None:
    """Read `1/6` or `1 1/2`."""
    match = _FRACTION.fullmatch(text)
    return None if match is None else int(match[1] or 0) + Fraction(int(match[2]), int(match[3]))


def is_finite_decimal(value: Fraction) -> bool:
    return pow(10, value.denominator.bit_length(), value.denominator) == 0


def computed_ratio(number: Decimal) -> Ratio | None:
    """The fraction that a spreadsheet or a program divided out to get these 15 to 17 digits."""
    _, digits, exponent = number.as_tuple()
    if not isinstance(exponent, int) or not -2 * _FLOAT_DIGITS < exponent <= -_MIN_PLACES or number < 0:
        return None
    # The last of a spreadsheet's digits may be a zero, which is not written.
    if not _SHEET_DIGITS - 1 <= len(digits) <= _FLOAT_DIGITS:
        return None
    if not _is_near_a_fraction(float(number)):
        return None
    exact = Fraction(number).limit_denominator(_MAX_DENOMINATOR)
    shown = {f"{float(value):.{_SHEET_DIGITS}g}" for value in (exact, number)}
    return Ratio(exact, number) if len(shown) == 1 and not is_finite_decimal(exact) else None


def _is_near_a_fraction(value: float) -> bool:
    """A quick test by its continued fraction, which spares most floats the slow, exact one."""
    rest, before, denominator = value % 1, 0, 1
    while rest > 1 / _MAX_DENOMINATOR / 2 and denominator <= _MAX_DENOMINATOR:
        term, rest = divmod(1 / rest, 1)
        before, denominator = denominator, int(term) * denominator + before
        if abs(math.remainder(value * denominator, 1)) <= 1e-13 * value * denominator:
            return True
    return False


def rounded_up_from(number: Decimal) -> Fraction | None:
    """The simple fraction that a typed decimal, such as 0.166667, seems to stand for."""
    text = str(number)
    places = len(text) - text.find(".") - 1
    if places < _TYPED_PLACES or not text.endswith("67"):
        return None
    exact = Fraction(number).limit_denominator(_TYPED_DENOMINATOR)
    return exact if exact < number and round(exact, places) == number else None


def places_needed(values: Iterable[Fraction], most_in_a_bin: int) -> int:
    """So many decimals that all the rounding in one bin is less than the least by which it could overflow."""
    common = 1
    for value in values:
        common = math.lcm(common, value.denominator)
        if common > 10**_SHEET_DIGITS:
            break
    return min(max(len(str(common * (most_in_a_bin + 1))), _MIN_PLACES), _SHEET_DIGITS)


def rounded(value: Fraction, places: int, up: bool) -> Amount:
    scaled = value * 10**places
    return from_fraction(Fraction(math.ceil(scaled) if up else math.floor(scaled), 10**places))
