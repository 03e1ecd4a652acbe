from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccmlbp_linopy import InputError
from ccmlbp_linopy.problem.amounts import format_amount, from_fraction, to_amount, to_count


@pytest.mark.parametrize(
    ("value", "amount"),
    [
        (3, 3),
        (3.0, 3),
        ("3.000", 3),
        ("1e3", 1000),
        ("-0", 0),
        (np.int64(7), 7),
        (10**18, 10**18),
        (0.1, Decimal("0.1")),
        (np.float32(0.1), Decimal("0.1")),
        (Decimal("2.50"), Decimal("2.5")),
        ("999999999999999999.000000000000000001", Decimal("999999999999999999.000000000000000001")),
    ],
)
def test_amounts_are_exact_and_whole_ones_are_ints(value, amount):
    assert to_amount(value, "size") == amount
    assert type(to_amount(value, "size")) is type(amount)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *((value, "must be a number") for value in ("", "x", None, True, [1], float("nan"), float("inf"))),
        (-1, "must not be negative"),
        (10**18 + 1, "over the limit"),
        ("1e999999", "over the limit"),
        ("1e-19", "decimal places"),
        ("1e-999999", "decimal places"),
    ],
)
def test_bad_amounts_are_refused_by_name(value, cause):
    with pytest.raises(InputError, match=f"^size .*{cause}"):
        to_amount(value, "size")


def test_counts_are_whole():
    assert to_count("2.0", "quantity") == 2
    with pytest.raises(InputError, match=r"quantity must be a whole number, not 2\.5"):
        to_count(2.5, "quantity")


@given(st.integers(0, 10**36), st.integers(0, 18))
def test_no_digit_is_lost_in_printing(digits, places):
    value = Fraction(digits, 10**places)
    text = format_amount(from_fraction(value))
    assert Fraction(text) == value
    assert "e" not in text.lower()
