"""The independent check of a packing.

It works on the instance as the user gave it, in exact fractions, and shares no code with the models or
the search, so that a fault in scaling or preprocessing cannot hide from it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Placement

_Unit = tuple[int, str, int]


@dataclass(frozen=True)
class Verdict:
    """What the listed bins cost, and everything that is wrong with the packing."""

    cost: Amount
    violations: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return not self.violations


def verify(instance: Instance, packing: Iterable[Placement]) -> Verdict:
    """Check that every item is packed once, and that stock, capacities and class limits hold."""
    stock: dict[tuple[int, str], int | None] = {(0, item.name): item.quantity for item in instance.items}
    stock |= {(bin_.level, bin_.name): bin_.available for bin_ in instance.bins}
    violations: list[str] = []
    units: dict[_Unit, Placement] = {}
    for row in packing:
        unit = (row.level, row.name, row.copy)
        if unit[:2] not in stock:
            violations.append(f"{_describe(unit)} is not in the instance")
        elif unit in units:
            violations.append(f"{_describe(unit)} is listed twice")
        elif row.copy < 0:
            violations.append(f"{_describe(unit)} has a negative copy number")
        else:
            units[unit] = row

    used = Counter(unit[:2] for unit in units)
    for (level, name), limit in stock.items():
        count = used[level, name]
        if level == 0 and count != limit:
            violations.append(f"item {name!r} is packed {count} times, but the order has {limit}")
        elif level > 0 and limit is not None and count > limit:
            violations.append(f"level {level} bin {name!r} is used {count} times, but the stock is {limit}")
    violations.extend(_check_nesting(instance, units))
    cost = sum(Fraction(bin_.cost) * used[bin_.level, bin_.name] for bin_ in instance.bins)
    return Verdict(from_fraction(cost), tuple(violations))


def _check_nesting(instance: Instance, units: dict[_Unit, Placement]) -> Iterator[str]:
    bins = {(bin_.level, bin_.name): bin_ for bin_ in instance.bins}
    item_classes = {item.name: item.item_class for item in instance.items}
    sizes = {(0, item.name): _exact(item.size) for item in instance.items}
    sizes |= {key: _exact(bin_.size) for key, bin_ in bins.items()}
    loads: dict[_Unit, Fraction | int] = defaultdict(int)
    classes: dict[_Unit, set[str | None]] = defaultdict(set)

    # Bottom up, so that a bin's contents are complete when its turn comes.
    for unit, row in sorted(units.items(), key=lambda entry: entry[0][0]):
        held = {item_classes[row.name]} if row.level == 0 else classes[unit]
        if row.level > 0:
            bin_ = bins[row.level, row.name]
            if loads[unit] > _exact(bin_.capacity):
                yield (
                    f"{_describe(unit)} holds {format_amount(loads[unit])}, "
                    f"over its capacity of {format_amount(bin_.capacity)}"
                )
            n_held = len(held - {None})
            if bin_.max_classes is not None and n_held > bin_.max_classes:
                yield f"{_describe(unit)} holds {n_held} classes, over its limit of {bin_.max_classes}"
        if row.level == instance.n_levels:
            if row.parent is not None:
                yield f"{_describe(unit)} is on the top level, but has the parent {row.parent!r}"
        elif row.parent is None or row.parent_copy is None:
            yield f"{_describe(unit)} is in no bin"
        elif (parent := (row.level + 1, row.parent, row.parent_copy)) not in units:
            yield f"{_describe(unit)} is in {_describe(parent)}, which the packing does not list"
        else:
            loads[parent] += sizes[row.level, row.name]
            classes[parent] |= held


def _exact(amount: Amount) -> Fraction | int:
    return amount if isinstance(amount, int) else Fraction(amount)


def _describe(unit: _Unit) -> str:
    level, name, copy = unit
    return f"item {name!r} (copy {copy})" if level == 0 else f"level {level} bin {name!r} (copy {copy})"
