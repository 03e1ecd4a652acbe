"""What a row of the table `orders` says of its order."""

from typing import Any

from ccmlbp_linopy.problem.result import Status

Row = dict[str, Any]

INVALID = "invalid"


def is_packed(order: Row) -> bool:
    return order["status"] in (Status.OPTIMAL, Status.FEASIBLE)


def order_name(file_name: str, key: str | None) -> str:
    return file_name if key is None else f"{file_name}/{key}"


def file_name_of(order: Row) -> str:
    """The name that `order_name` was given."""
    name: str = order["order_name"]
    return name if order["order_key"] is None else name.removesuffix(f"/{order['order_key']}")
