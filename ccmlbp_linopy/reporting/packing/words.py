"""The wording that the terminal and the page share."""

import math
from decimal import Decimal
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.instance import Bin, Item
from ccmlbp_linopy.problem.result import Result, Status


def number(amount: Amount | Fraction) -> str:
    """Exact, with the thousands marked."""
    return f"{amount:,}" if isinstance(amount, int) else f"{Decimal(format_amount(amount)):,f}"


def percent(gap: float) -> str:
    """Rounded up: a gap must not look smaller than what is proven."""
    return f"{math.ceil(round(gap * 10_000, 9)) / 100:.2f}%"


def fill(load: Fraction | int, capacity: Fraction | int) -> str:
    """Rounded down, so that only a full bin shows 100%."""
    return f"{100 * load // capacity if capacity else 100}%"


def title(kind: Item | Bin) -> str:
    """A name that is only a number, as in an `.inst` file, would pass for a count."""
    if kind.name.isdigit():
        return f"{'item' if isinstance(kind, Item) else 'bin'} {kind.name}"
    return kind.name


def proof(result: Result) -> str:
    """What is known of how good a result's packing is."""
    if result.status is Status.OPTIMAL:
        return "proven optimal (gap 0%)"
    if result.bound is None or result.gap is None:
        return "not proven optimal: no bound was found"
    return f"proven gap {percent(result.gap)}: no packing costs less than {number(result.bound)}"
