"""How the report prints numbers."""

import math

import numpy as np


def count(value: float) -> str:
    return f"{value:,.0f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def amount(value: float) -> str:
    """Every digit of a cost, with no exponent."""
    return np.format_float_positional(value, trim="-")


def seconds(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 3}f}"


def percent(value: float) -> str:
    """A gap that is not closed never prints as zero."""
    if 0 < value < 0.00005:
        return "<0.01%"
    return f"{value:.{1 if value >= 0.1 else 2}%}"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def two_places(value: float) -> str:
    return f"{value:.2f}"


def three_places(value: float) -> str:
    return f"{value:.3f}"


def paper_seconds(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else seconds(value)


def paper_ratio(value: float) -> str:
    """Cut, not rounded, as in the thesis: it prints 425 / 550 as 0.772."""
    return three_places(math.floor(value * 1000 + 1e-9) / 1000)
