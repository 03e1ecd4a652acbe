"""Arithmetic on arrays that rounds nothing, for what a user's spec computes.

An exact array holds either whole numbers as floats, which is fast, or Python's ints and fractions. A division
by zero gives infinity or NaN, as it does in floats.
"""

import math
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

Arithmetic = Callable[..., NDArray]  # applies a ufunc to arrays

_SMALL = 2**26  # a float holds the product of two such numbers, and the sum of as many
_MOST_DIGITS = 30
_TRUTHS = {"yes": 1, "true": 1, "no": 0, "false": 0}


def read_number(text: str) -> Fraction | None:
    """Yes and true are 1, and no and false are 0."""
    try:
        number = Decimal(_TRUTHS.get(text.strip().lower(), text))
    except InvalidOperation:
        return None
    return Fraction(number) if number.is_finite() and abs(number.adjusted()) <= _MOST_DIGITS else None


def literal(value: float) -> NDArray:
    """A number in an expression means the decimal that was written."""
    return exact_array([Fraction(repr(value))])


def exact_array(values: ArrayLike | list) -> NDArray:
    array = np.asarray(values)
    floats = array.astype(float)
    return (
        floats
        if _are_small(floats) and (floats == np.floor(floats)).all() and (array == floats).all()
        else as_objects(array)
    )


def as_objects(array: NDArray) -> NDArray:
    if array.dtype == object or (array.dtype.kind == "f" and not _are_small(array)):
        return np.asarray(_to_whole(array), object)
    return array.astype(np.int64).astype(object)


def in_floats(operation: np.ufunc, *operands: NDArray) -> NDArray:
    return operation(*operands)


def exactly(operation: np.ufunc, *operands: NDArray) -> NDArray:
    if all(operand.dtype != object and _are_small(operand) for operand in operands):
        result = operation(*operands)
        if operation is not np.divide or (np.isfinite(result) & (result == np.floor(result))).all():
            return result if _are_small(result) else as_objects(result)
    if operation in (np.logical_and, np.logical_or, np.logical_not):
        return operation(*(operand != 0 for operand in operands))
    return _ON_OBJECTS.get(operation, operation)(*map(as_objects, operands))


def add_into(target: NDArray[np.int64], values: NDArray, count: int) -> NDArray:
    """The sum of the values that go to each of `count` targets."""
    if values.dtype != object:
        return np.bincount(target, values, count).astype(float, copy=False)
    sums = np.zeros(count, object)
    np.add.at(sums, target, as_objects(values))
    return sums


def _are_small(array: NDArray) -> bool:
    return bool(array.max(initial=0) < _SMALL and array.min(initial=0) > -_SMALL)


def _rounding(function: Callable[[Fraction], int]) -> np.ufunc:
    return np.frompyfunc(lambda value: value if isinstance(value, float) else function(value), 1, 1)


def _divide(top: Fraction | float, bottom: Fraction | float) -> Fraction | float:
    if isinstance(top, float) or isinstance(bottom, float) or not bottom:
        with np.errstate(all="ignore"):
            return float(np.float64(top) / np.float64(bottom))
    return Fraction(top) / bottom


_to_whole = np.frompyfunc(
    lambda value: int(value) if isinstance(value, float) and value.is_integer() else value, 1, 1
)
_ON_OBJECTS: dict[np.ufunc, np.ufunc] = {
    np.divide: np.frompyfunc(_divide, 2, 1),
    np.floor: _rounding(math.floor),
    np.ceil: _rounding(math.ceil),
}
