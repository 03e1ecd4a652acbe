"""An instance as arrays of whole numbers: the form that every model and the search work on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Bin, Instance
from ccmlbp_linopy.problem.limits import MAX_TOTAL_COST, MAX_TOTAL_SIZE

Ints = NDArray[np.int64]
NO_CLASS = -1


@dataclass(frozen=True, eq=False)
class Kinds:
    """Parallel arrays with an entry for each kind of object; `count` is how many there are at most."""

    size: Ints
    count: Ints

    def __len__(self) -> int:
        return len(self.size)

    @property
    def total_size(self) -> int:
        return sum(size * count for size, count in zip(self.size.tolist(), self.count.tolist(), strict=True))

    def take(self, index: Ints) -> Self:
        return type(self)(**{column.name: getattr(self, column.name)[index] for column in fields(self)})


@dataclass(frozen=True, eq=False)
class ItemKinds(Kinds):
    item_class: Ints  # 0 .. n_classes - 1, or NO_CLASS


@dataclass(frozen=True, eq=False)
class BinKinds(Kinds):
    capacity: Ints  # in the unit of the sizes of the level below
    cost: Ints
    class_limit: Ints  # n_classes where there is none


@dataclass(frozen=True, eq=False)
class Scaled:
    """From `scale`, kind i is row i of the instance's items or level; its count may be 0."""

    items: ItemKinds
    levels: tuple[BinKinds, ...]  # levels[0] is level 1
    n_classes: int
    cost_unit: Fraction  # the user's cost of one unit of `cost`

    @property
    def n_items(self) -> int:
        return int(self.items.count.sum())

    @property
    def kinds(self) -> tuple[Kinds, ...]:
        """Indexed by level, with the items as level 0."""
        return (self.items, *self.levels)

    @property
    def classes_bind(self) -> bool:
        """Whether some bin in stock may not hold all the classes."""
        return any((bins.class_limit[bins.count > 0] < self.n_classes).any() for bins in self.levels)


def scale(instance: Instance) -> Scaled:
    """Express each level in the largest unit that divides all the sizes that go into it.

    Rounding a capacity down to that unit loses nothing. Stock is capped at the number of objects below,
    because some cheapest packing has no empty bin.
    """
    class_index: dict[str | None, int] = {None: NO_CLASS}
    for item in instance.items:
        if item.quantity:
            class_index.setdefault(item.item_class, len(class_index) - 1)
    n_classes = instance.n_classes

    counts = [[item.quantity for item in instance.items]]
    for bins in instance.levels:
        most = min(sum(counts[-1]), instance.n_items)
        counts.append([most if bin_.available is None else min(bin_.available, most) for bin_ in bins])

    sizes, capacities = [], []
    for level, bins in enumerate(instance.levels, start=1):
        below = instance.items if level == 1 else instance.levels[level - 2]
        size, unit = _in_common_unit([row.size for row in below], counts[level - 1])
        total = _most_in_total(size, counts[level - 1], instance.n_items)
        if total > MAX_TOTAL_SIZE:
            raise _too_fine(f"the sizes that go into level {level}", unit)
        sizes.append(_ints(size))
        capacities.append(_ints([min(Fraction(bin_.capacity) // unit, MAX_TOTAL_SIZE) for bin_ in bins]))
    sizes.append(np.zeros(len(instance.levels[-1]), np.int64))  # top-level bins go nowhere

    costs, cost_unit = _scale_costs(instance.levels, counts[1:], instance.n_items)
    item_class = _ints([class_index.get(item.item_class, NO_CLASS) for item in instance.items])
    levels = tuple(
        BinKinds(
            size=sizes[index + 1],
            count=_ints(counts[index + 1]),
            capacity=capacities[index],
            cost=costs[index],
            class_limit=_ints(
                [n_classes if bin_.max_classes is None else min(bin_.max_classes, n_classes) for bin_ in bins]
            ),
        )
        for index, bins in enumerate(instance.levels)
    )
    return Scaled(ItemKinds(sizes[0], _ints(counts[0]), item_class), levels, n_classes, cost_unit)


def _scale_costs(
    levels: Sequence[Sequence[Bin]], counts: Sequence[list[int]], n_items: int
) -> tuple[list[Ints], Fraction]:
    flat, unit = _in_common_unit(
        [bin_.cost for bins in levels for bin_ in bins], [count for row in counts for count in row]
    )
    remaining = iter(flat)
    costs = [[next(remaining) for _ in bins] for bins in levels]
    if sum(_most_in_total(*pair, n_items) for pair in zip(costs, counts, strict=True)) > MAX_TOTAL_COST:
        raise _too_fine("the costs", unit)
    return [_ints(row) for row in costs], unit


def _in_common_unit(amounts: Sequence[Amount], counts: Sequence[int]) -> tuple[list[int], Fraction]:
    """The amounts as multiples of their greatest common divisor. Those with no count are left out, as 0."""
    ratios = [amount.as_integer_ratio() if n else (0, 1) for amount, n in zip(amounts, counts, strict=True)]
    denominator = math.lcm(*{ratio[1] for ratio in ratios})
    whole = [top * (denominator // bottom) for top, bottom in ratios]
    divisor = math.gcd(*whole) or 1
    return [value // divisor for value in whole], Fraction(divisor, denominator)


def _most_in_total(values: Sequence[int], counts: Sequence[int], most_objects: int) -> int:
    everything = sum(value * count for value, count in zip(values, counts, strict=True))
    return min(everything, max(values, default=0) * most_objects)


def _too_fine(what: str, unit: Fraction) -> UnsupportedError:
    return UnsupportedError(
        f"{what} are too large to add up exactly in steps of {format_amount(unit)}; "
        "round them to fewer digits"
    )


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)
