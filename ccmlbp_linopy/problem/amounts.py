"""Exact sizes and costs: an `int` where whole, else a `Decimal`; never a float."""

import numbers
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_AMOUNT, MAX_DECIMAL_PLACES

Amount = int | Decimal

# The default context keeps 28 digits, too few for a sum of amounts at the limits.
_EXACT = Context(prec=80)


def to_amount(value: object, what: str) -> Amount:
    """Read a non-negative number exactly. A float means the decimal that it prints as."""
    if type(value) is int and 0 <= value <= MAX_AMOUNT:
        return value
    shown = value if isinstance(value, str | numbers.Number) else type(value).__name__
    try:
        number = Decimal(value if type(value) is int else str(shown))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite():
        raise InputError(f"{what} must be a number, not {str(shown)[:40]!r}")
    if number < 0:
        raise InputError(f"{what} must not be negative, but is {number:.20g}")
    if number > MAX_AMOUNT:
        raise InputError(f"{what} is {number:.3e}, over the limit of {MAX_AMOUNT:.0e}")
    rounded = number.quantize(Decimal(1).scaleb(-MAX_DECIMAL_PLACES), context=_EXACT)
    if rounded != number:
        raise InputError(f"{what} has more than {MAX_DECIMAL_PLACES} decimal places; round it")
    return from_fraction(Fraction(rounded))


def to_count(value: object, what: str) -> int:
    amount = to_amount(value, what)
    if not isinstance(amount, int):
        raise InputError(f"{what} must be a whole number, not {amount:f}")
    return amount


def from_fraction(value: Fraction | int) -> Amount:
    """The amount equal to a fraction that has a finite decimal form."""
    if value.denominator == 1:
        return value.numerator
    return _EXACT.divide(Decimal(value.numerator), Decimal(value.denominator))


def format_amount(amount: Amount | Fraction) -> str:
    """Plain digits, with no exponent."""
    return f"{Decimal(from_fraction(Fraction(amount))):f}"
