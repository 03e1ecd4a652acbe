"""What a person should look at. Taking an order's file away is how one says that it has been dealt with."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.orders.warnings import warnings_of
from ccmlbp_linopy.problem.result import Status

# A packing with a wider gap than this may be worth packing again with more time.
WIDE_GAP = 0.05


@dataclass(frozen=True)
class Attention:
    failed: list[Row]
    short: list[Row]  # packed, but with items left behind
    warned: list[Row]
    unproven: list[Row]

    @classmethod
    def of(cls, orders: Iterable[Row]) -> Self:
        in_folder = [order for order in orders if not order["archived"]]
        return cls(
            failed=[order for order in in_folder if not is_packed(order)],
            short=[order for order in in_folder if order["n_left"]],
            warned=[order for order in in_folder if order["warning"]],
            unproven=list(filter(_has_wide_gap, in_folder)),
        )

    @property
    def orders(self) -> list[Row]:
        """Each once, the gravest first."""
        listed = (*self.failed, *self.short, *self.warned, *self.unproven)
        return list({order["order_name"]: order for order in listed}.values())

    @property
    def warnings(self) -> list[str]:
        return [f"{order['order_name']}: {line}" for order in self.warned for line in warnings_of(order)]


def _has_wide_gap(order: Row) -> bool:
    return order["status"] == Status.FEASIBLE and (order["gap"] is None or order["gap"] > WIDE_GAP)
