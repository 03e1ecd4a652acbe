"""An instance: order lines and bin types, validated, in the user's own names and units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ccmlbp_linopy.problem.amounts import Amount, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS, MAX_LEVELS


@dataclass(frozen=True, slots=True)
class Item:
    """An order line: `quantity` equal items. One without a class counts against no class limit."""

    name: str
    size: Amount
    item_class: str | None = None
    quantity: int = 1

    def __post_init__(self) -> None:
        _check_name(self.name, "an item's name")
        if self.item_class is not None:
            _check_name(self.item_class, f"item {self.name!r}: class")
        object.__setattr__(self, "size", to_amount(self.size, f"item {self.name!r}: size"))
        object.__setattr__(self, "quantity", to_count(self.quantity, f"item {self.name!r}: quantity"))


@dataclass(frozen=True, slots=True)
class Bin:
    """A bin type. `size` is what it takes up in its parent; None means no limit on stock or classes."""

    level: int
    name: str
    capacity: Amount
    size: Amount
    cost: Amount = 1
    available: int | None = None
    max_classes: int | None = None

    def __post_init__(self) -> None:
        _check_name(self.name, "a bin's name")
        place = f"bin {self.name!r}"
        object.__setattr__(self, "level", to_count(self.level, f"{place}: level"))
        if not 1 <= self.level <= MAX_LEVELS:
            raise InputError(f"{place}: level must be from 1 to {MAX_LEVELS}, not {self.level}")
        for key in ("capacity", "size", "cost"):
            object.__setattr__(self, key, to_amount(getattr(self, key), f"{place}: {key}"))
        for key in ("available", "max_classes"):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, to_count(getattr(self, key), f"{place}: {key}"))


@dataclass(frozen=True)
class Instance:
    """Items, and the bins of levels 1, 2, ... The name is a label only: no solver reads it."""

    items: Sequence[Item]
    bins: Sequence[Bin]
    name: str = field(default="instance", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", tuple(self.items))
        object.__setattr__(self, "bins", tuple(sorted(self.bins, key=lambda bin_: bin_.level)))
        if not self.bins:
            raise InputError("there are no bins; give at least one bin type on level 1")
        if len(self.bins) > MAX_BIN_TYPES:
            raise InputError(
                f"{len(self.bins):,} bin types are over the limit of {MAX_BIN_TYPES:,}; "
                "list equal bins once, with their stock in `available`"
            )
        if max(self.n_items, len(self.items)) > MAX_ITEMS:
            raise InputError(
                f"{max(self.n_items, len(self.items)):,} items are over the limit of {MAX_ITEMS:,}; "
                "split the order, or count small items by the pack"
            )
        _check_unique((item.name for item in self.items), "items")
        for level, bins in enumerate(self.levels, start=1):
            if not bins:
                raise InputError(
                    f"level {level} has no bins but level {self.n_levels} has; "
                    "number the levels 1, 2, 3, ... without gaps"
                )
            _check_unique((bin_.name for bin_ in bins), f"bins of level {level}")

    @property
    def n_levels(self) -> int:
        return self.bins[-1].level

    @cached_property
    def n_items(self) -> int:
        return sum(item.quantity for item in self.items)

    @cached_property
    def n_classes(self) -> int:
        """The number of classes that occur."""
        return len({item.item_class for item in self.items if item.quantity} - {None})

    @cached_property
    def levels(self) -> tuple[tuple[Bin, ...], ...]:
        """The bin types by level; `levels[0]` is level 1."""
        return tuple(
            tuple(bin_ for bin_ in self.bins if bin_.level == level) for level in range(1, self.n_levels + 1)
        )


def _check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be non-empty text, not {name!r}")


def _check_unique(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"two {what} are named {name!r}; give each its own name")
        seen.add(name)
