"""What the reader said of the orders' files. A folder's files are alike, so each remark is told once."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath

from ccmlbp_linopy.orders.schema import Row
from ccmlbp_linopy.orders.words import some_of

_MOST_NAMED = 3


def shared_notes(orders: Iterable[Row]) -> list[str]:
    """A line for each remark, with the orders that it is about; the rarest first, as the least expected."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for order in orders:
        file = PurePosixPath(order["file"]).name
        for note in (order["notes"] or "").splitlines():
            remark = note.removeprefix(file).partition(": ")[2] if note.startswith(file) else note
            names[remark or note][order["order_name"]] = None
    ranked = sorted(names.items(), key=lambda entry: len(entry[1]))
    return [f"{some_of(list(its_orders), _MOST_NAMED)}: {remark}" for remark, its_orders in ranked]
