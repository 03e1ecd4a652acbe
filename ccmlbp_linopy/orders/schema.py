"""What a row of the table `orders` says of its order."""

from typing import Any

from ccmlbp_linopy.problem.result import Status

Row = dict[str, Any]

INVALID = "invalid"


def is_packed(order: Row) -> bool:
    return order["status"] in (Status.OPTIMAL, Status.FEASIBLE)


def needs_attention(order: Row) -> bool:
    """Taking a failed order's file away is how one says that it has been dealt with."""
    return not is_packed(order) and not order["archived"]
