"""The wording that the terminal, the report and the Dagster UI share."""

import math
import re
from collections.abc import Sequence

from ccmlbp_linopy.orders.schema import INVALID, Row, is_packed
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing.words import percent

STATUSES: dict[str, str] = {
    Status.OPTIMAL: "proven cheapest",
    Status.FEASIBLE: "packed",
    Status.INFEASIBLE: "cannot be packed",
    Status.NO_SOLUTION: "no packing in time",
    Status.UNSUPPORTED: "not supported",
    Status.ERROR: "the solve failed",
    INVALID: "cannot be read",
}
# Sums of floats carry noise in their last digits.
_PLACES_KEPT = 6
_FLAG = re.compile(r"(?<= )--(?:each ('[^']*')|(shapes|pack-what-fits)\b)")


def with_keys(message: str) -> str:
    """A message that advises a flag of `ccmlbp solve`, with the key of the experiment file in its place."""

    def key(flag: re.Match[str]) -> str:
        return f"`each: {flag[1]}`" if flag[1] else f"`{flag[2].replace('-', '_')}: true`"

    return _FLAG.sub(key, message)


def money(cost: float) -> str:
    """Two decimals, and more only where the cost has them."""
    whole, _, decimals = f"{cost:,.{_PLACES_KEPT}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


def amount(value: float) -> str:
    return f"{value:,.{0 if value >= 1000 else 2}f}".removesuffix(".00")


def fill(share: float) -> str:
    """Rounded down, so that only full bins show 100%."""
    return f"{math.floor(round(100 * share, _PLACES_KEPT))}%"


def outcome(order: Row) -> str:
    if order["status"] == Status.FEASIBLE and order["gap"] is not None:
        return f"packed, gap {percent(order['gap'])}"
    return STATUSES[order["status"]]


def describe(order: Row) -> str:
    if not is_packed(order):
        return f"{order['status']}: {order['message']}"
    cost = f"{money(order['cost'])} {order['cost_unit'] or ''}".rstrip()
    left = f", {counted(order['n_left'], 'item')} left behind" if order["n_left"] else ""
    return f"cost {cost} in {counted(order['n_bins'], 'bin')}, {outcome(order)}{left}"


def some_of(names: Sequence[str], most: int) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")
