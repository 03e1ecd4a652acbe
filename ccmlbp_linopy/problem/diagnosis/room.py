"""Too little room on a level, found by carrying the least that the order needs from level to level."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.diagnosis.measures import amounts_of, needs
from ccmlbp_linopy.problem.diagnosis.stock import (
    Amounts,
    Levels,
    Measures,
    Stock,
    divide_up,
    fewest,
    fewest_by_count,
    tally,
    too_few_places,
    total,
    with_unit,
)
from ccmlbp_linopy.problem.instance import Bin, Instance, Item, size_unit


@dataclass(frozen=True)
class _Demand:
    """The least that a level must take: objects of these sizes or larger, and this much in all."""

    level: int
    sizes: Amounts
    total: Amount
    has_bins: bool
    has_items: bool

    def noun(self, plural: bool = True) -> str:
        nouns = []
        if self.has_bins:
            nouns.append(f"level {self.level - 1} bin")
        if self.has_items:
            nouns.append("item")
        return " or ".join(f"{noun}s" if plural else noun for noun in nouns)

    def objects(self, count: int) -> str:
        return f"{count} {self.noun(count != 1)}"

    @property
    def at_least(self) -> str:
        return "at least " if self.has_bins else ""


def lacks_room(instance: Instance, items: Sequence[Item], levels: Levels, measures: Measures) -> str | None:
    fitting = list(levels)
    for index in reversed(range(len(levels) - 1)):
        room = max((bin_.capacity for bin_ in fitting[index + 1]), default=0)
        fitting[index] = [bin_ for bin_ in levels[index] if bin_.size <= room]

    n_items = sum(item.quantity for item in items)
    tares: dict[str, Amount] = dict.fromkeys(measures, 0)
    bin_sizes: Amounts = []
    size_of_bins: Amount = 0
    for level in range(min(item.into_level for item in items), len(levels) + 1):
        item_sizes = tally((item.size, item.quantity) for item in items if item.into_level == level)
        if item_sizes:  # always so on the first level in use
            nested = [item for item in items if item.into_level <= level]
            n_classes = len({item.item_class for item in nested} - {None})
            of_items = cache(partial(amounts_of, nested))
        sizes = tally([*bin_sizes, *item_sizes]) if bin_sizes else item_sizes
        demand = _Demand(level, sizes, size_of_bins + total(item_sizes), bool(bin_sizes), bool(item_sizes))
        stock = [
            (bin_, min(bin_.available or n_items, n_items))
            for bin_ in sorted(fitting[level - 1], key=lambda bin_: bin_.capacity, reverse=True)
            if bin_.capacity >= sizes[-1][0]
        ]
        if not stock:
            return f"level {level} has no usable bins{_why_unfit(levels[level - 1], fitting[level - 1])}"
        places = n_classes if bin_sizes else _class_places(nested, stock)
        measured = needs(of_items, tares, stock)
        reasons = (need.shortage(level, measures.get(need.measure or "")) for need in measured)
        if reason := (
            _lacks_capacity(demand, stock, size_unit(instance, level))
            or _lacks_places(demand, stock, size_unit(instance, level))
            or _lacks_class_room(level, places, n_classes, stock)
            or next(filter(None, reasons), None)
        ):
            return reason + _why_unfit(levels[level - 1], fitting[level - 1])

        n_bins = max(
            1,
            fewest(demand.total, ((bin_.capacity, count) for bin_, count in stock)),
            fewest(places, ((_class_limit(bin_, n_classes), count) for bin_, count in stock)),
            fewest_by_count(sizes, stock[0][0].capacity),
            *(need.fewest_bins for need in measured),
        )
        bin_sizes = _smallest(n_bins, [(bin_.size, count) for bin_, count in stock])
        size_of_bins = max(total(bin_sizes), _least_size(demand.total, stock))
        for name in tares:
            tares[name] += total(_smallest(n_bins, [(b.measures.get(name, 0), count) for b, count in stock]))
    return None


def _why_unfit(in_stock: Sequence[Bin], fitting: Sequence[Bin]) -> str:
    names = {bin_.name for bin_ in fitting}
    unfit = next((bin_.name for bin_ in in_stock if bin_.name not in names), None)
    return f"; {unfit!r} does not count, as it is too large to go into the levels above" if unfit else ""


def _lacks_capacity(demand: _Demand, stock: Stock, unit: str | None) -> str | None:
    """For all the objects, then for those from each size up, in the bins that can take one of them."""
    room = sum(bin_.capacity * count for bin_, count in stock)
    if demand.total > room:
        what = f"the {demand.noun().replace(' or ', ' and ')}"
        if demand.has_bins:
            what += " that the order needs"
        return (
            f"level {demand.level} lacks capacity: {what} take up {demand.at_least}"
            f"{with_unit(demand.total, unit)}, and its usable bins hold {with_unit(room, unit)}, "
            f"which is {with_unit(demand.total - room, unit)} too little"
        )
    need: Amount = 0
    room = n_objects = n_types = 0
    for size, count in demand.sizes:
        need, n_objects = need + size * count, n_objects + count
        while n_types < len(stock) and stock[n_types][0].capacity >= size:
            room += stock[n_types][0].capacity * stock[n_types][1]
            n_types += 1
        if need > room:
            return (
                f"level {demand.level} lacks capacity for what is large: {demand.objects(n_objects)} of size "
                f"{with_unit(size, unit)} or more take up {demand.at_least}{with_unit(need, unit)}, "
                f"and the bins large enough hold {with_unit(room, unit)}, "
                f"which is {with_unit(need - room, unit)} too little"
            )
    return None


def _lacks_places(demand: _Demand, stock: Stock, unit: str | None) -> str | None:
    short = too_few_places(demand.sizes, [(bin_.capacity, count) for bin_, count in stock])
    if short is None:
        return None
    size, n_objects, places = short
    return (
        f"level {demand.level} lacks bins: the order needs room for {demand.at_least}"
        f"{demand.objects(n_objects)} of size {with_unit(size, unit)} or more, and its bins take "
        f"at most {places} of those, which is {n_objects - places} too few"
    )


def _class_places(items: Sequence[Item], stock: Stock) -> int:
    """The least sum, over the bins of the lowest level in use, of the number of classes in each."""
    totals: dict[str, Amount] = {}
    for item in items:
        if item.item_class is not None:
            totals[item.item_class] = totals.get(item.item_class, 0) + item.size * item.quantity
    largest = max((bin_.capacity for bin_, _ in stock if bin_.max_classes != 0), default=0)
    return sum(max(1, divide_up(size, largest)) if largest else 1 for size in totals.values())


def _lacks_class_room(level: int, places: int, n_classes: int, stock: Stock) -> str | None:
    room = sum(_class_limit(bin_, n_classes) * count for bin_, count in stock)
    if places <= room:
        return None
    why = "" if places == n_classes else " (a class too large for one bin needs a place in several)"
    return (
        f"level {level} lacks class room: the order's {n_classes} classes need {places} places{why}, "
        f"and the class limits of its usable bins add up to {room}, which is {places - room} too few"
    )


def _smallest(n_bins: int, offers: Amounts) -> Amounts:
    """So many bins have no less than these amounts."""
    taken = []
    for amount, count in sorted(offers):
        taken.append((amount, min(count, n_bins)))
        n_bins -= min(count, n_bins)
    return tally(taken)


def _least_size(load: Amount, stock: Stock) -> Amount:
    """No bins that hold this load take up less than the thinnest-walled do, counting only the full ones."""
    size: Amount = 0
    roomy = [entry for entry in stock if entry[0].capacity]
    for bin_, count in sorted(roomy, key=lambda entry: Decimal(entry[0].size) / entry[0].capacity):
        full = min(count, int(load // bin_.capacity))
        size, load = size + bin_.size * full, load - bin_.capacity * full
        if full < count:
            break
    return size


def _class_limit(bin_: Bin, n_classes: int) -> int:
    return n_classes if bin_.max_classes is None else min(bin_.max_classes, n_classes)
