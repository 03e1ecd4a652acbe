"""The column `warning`, which has a line for each thing about a packed order that needs a look."""

from collections.abc import Iterable

from ccmlbp_linopy.orders.schema import Row

UNREADABLE = "it stays as it was packed, but can no longer be read"
PACKING_GONE = (
    "its stored packing or instance is gone, so its lists and loads cannot be made again; pack it by hand"
)

# Most notes only say how a file was read. Those with these words say that the plan is probably wrong.
_GRAVE_WORDS = ("will be mixed in the same bins", "this plan cannot be built")


def warnings_of(order: Row) -> list[str]:
    return (order["warning"] or "").splitlines()


def grave(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if any(words in note for words in _GRAVE_WORDS)]


def with_warnings(order: Row, *added: str, without: str | None = None) -> Row:
    """`without` is how the warnings start that no longer hold."""
    kept = [line for line in warnings_of(order) if without is None or not line.startswith(without)]
    lines = dict.fromkeys([*kept, *(" ".join(line.splitlines()) for line in added)])
    return order | {"warning": "\n".join(lines) or None}
