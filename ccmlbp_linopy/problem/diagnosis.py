"""Quick proofs that an order is impossible, in the order's own words.

Each test is a condition that every packing without empty bins meets. Leaving out empty bins never spoils a
packing, so a failed test proves that there is none.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.instance import Bin, Instance, Item

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded
_MOST_STEPS = 100_000  # for the test by count, which pairs sizes with bin types

_Stock = Sequence[tuple[Bin, int]]  # bin types, each with the most that a packing can use


@dataclass(frozen=True)
class _Demand:
    """The least that a level must take: objects of these sizes or larger, and this much in all."""

    level: int
    sizes: list[tuple[Amount, int]]  # with their counts, largest first
    total: Amount

    def objects(self, count: int) -> str:
        noun = "item" if self.level == 1 else f"level {self.level - 1} bin"
        return f"{count} {noun}{'s' * (count != 1)}"

    @property
    def at_least(self) -> str:
        return "" if self.level == 1 else "at least "


def explain_infeasible(instance: Instance) -> str | None:
    """A reason why no packing can exist. None means that no simple reason was found."""
    items = [item for item in instance.items if item.quantity]
    if not items:
        return None
    levels = [[bin_ for bin_ in bins if bin_.available != 0] for bins in instance.levels]
    if [] in levels:
        return f"level {levels.index([]) + 1} has no bins in stock"
    with localcontext(_EXACT):
        for group in (items, [item for item in items if item.item_class is not None]):
            if group and (reason := _fits_nowhere(group, levels)):
                return reason
        return _lacks_room(instance, items, levels)


def _fits_nowhere(items: Sequence[Item], levels: Sequence[Sequence[Bin]]) -> str | None:
    """Follow the largest item upwards, always in the smallest bin that takes it."""
    item = max(items, key=lambda item: item.size)
    what, size = f"item {item.name!r} (size {format_amount(item.size)})", item.size
    for level, in_stock in enumerate(levels, start=1):
        bins = [bin_ for bin_ in in_stock if item.item_class is None or bin_.max_classes != 0]
        if not bins:
            return (
                f"item {item.name!r} has the class {item.item_class!r}, but no level {level} bin in stock "
                "may hold a class (max_classes is 0)"
            )
        largest = max(bins, key=lambda bin_: bin_.capacity)
        if size > largest.capacity:
            others = sum(other.size > largest.capacity for other in items) - 1 if level == 1 else 0
            return (
                f"{what} fits no level {level} bin: the largest in stock"
                f"{' that may hold a class' if len(bins) < len(in_stock) else ''}, {largest.name!r}, "
                f"holds {format_amount(largest.capacity)}, which is {format_amount(size - largest.capacity)} "
                f"too little{f'; {others} more of the items are too large as well' if others else ''}"
            )
        holder = min((bin_ for bin_ in bins if bin_.capacity >= size), key=lambda bin_: bin_.size)
        size = holder.size
        what = (
            f"item {item.name!r} needs a level {level} bin, and the smallest that takes it, "
            f"{holder.name!r} (size {format_amount(size)}),"
        )
    return None


def _lacks_room(instance: Instance, items: Sequence[Item], levels: Sequence[Sequence[Bin]]) -> str | None:
    fitting = list(levels)
    for index in reversed(range(len(levels) - 1)):
        room = max(bin_.capacity for bin_ in fitting[index + 1])
        fitting[index] = [bin_ for bin_ in levels[index] if bin_.size <= room]

    demand = _demand(1, ((item.size, item.quantity) for item in items))
    for level, (in_stock, bins) in enumerate(zip(levels, fitting, strict=True), start=1):
        stock = [
            (bin_, min(bin_.available or instance.n_items, instance.n_items))
            for bin_ in sorted(bins, key=lambda bin_: bin_.capacity, reverse=True)
            if bin_.capacity >= demand.sizes[-1][0]
        ]
        places = _class_places(items, stock) if level == 1 else instance.n_classes
        reason = (
            _lacks_capacity(demand, stock)
            or _lacks_places(demand, stock)
            or _lacks_class_room(level, places, instance.n_classes, stock)
        )
        if reason and len(bins) < len(in_stock):
            names = {bin_.name for bin_ in bins}
            unfit = next(bin_ for bin_ in in_stock if bin_.name not in names)
            return f"{reason}; {unfit.name!r} does not count, as it is too large to go into the levels above"
        if reason:
            return reason
        demand = _demand_above(demand, stock, places, instance.n_classes)
    return None


def _lacks_capacity(demand: _Demand, stock: _Stock) -> str | None:
    """For all the objects, then for those from each size up, in the bins that can take one of them."""
    room = sum(bin_.capacity * count for bin_, count in stock)
    if demand.total > room:
        what = "the items" if demand.level == 1 else f"the level {demand.level - 1} bins that the order needs"
        return (
            f"level {demand.level} lacks capacity: {what} take up {demand.at_least}"
            f"{format_amount(demand.total)}, and its usable bins hold {format_amount(room)}, "
            f"which is {format_amount(demand.total - room)} too little"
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
                f"{format_amount(size)} or more take up {demand.at_least}{format_amount(need)}, and the bins "
                f"large enough hold {format_amount(room)}, which is {format_amount(need - room)} too little"
            )
    return None


def _lacks_places(demand: _Demand, stock: _Stock) -> str | None:
    """A bin holds only capacity // size objects of a size or more, whatever room they leave."""
    n_objects = steps = 0
    for size, count in demand.sizes:
        n_objects += count
        if size == 0 or steps > _MOST_STEPS:
            break
        places = 0
        for bin_, n_bins in stock:
            places += int(bin_.capacity // size) * n_bins
            steps += 1
            if places >= n_objects:
                break
        else:
            return (
                f"level {demand.level} lacks bins: the order needs room for {demand.at_least}"
                f"{demand.objects(n_objects)} of size {format_amount(size)} or more, and its bins take "
                f"at most {places} of those, which is {n_objects - places} too few"
            )
    return None


def _class_places(items: Sequence[Item], stock: _Stock) -> int:
    """The least sum, over the level 1 bins, of the number of classes in each."""
    totals: dict[str, Amount] = {}
    for item in items:
        if item.item_class is not None:
            totals[item.item_class] = totals.get(item.item_class, 0) + item.size * item.quantity
    largest = max((bin_.capacity for bin_, _ in stock if bin_.max_classes != 0), default=0)
    return sum(max(1, _divide_up(total, largest)) if largest else 1 for total in totals.values())


def _lacks_class_room(level: int, places: int, n_classes: int, stock: _Stock) -> str | None:
    room = sum(_class_limit(bin_, n_classes) * count for bin_, count in stock)
    if places <= room:
        return None
    why = "" if places == n_classes else " (a class too large for one bin needs a place in several)"
    return (
        f"level {level} lacks class room: the order's {n_classes} classes need {places} places{why}, "
        f"and the class limits of its usable bins add up to {room}, which is {places - room} too few"
    )


def _demand_above(demand: _Demand, stock: _Stock, places: int, n_classes: int) -> _Demand:
    """The level uses at least so many bins, and they are no smaller than the smallest in stock."""
    n_bins = max(
        1,
        _fewest(demand.total, ((bin_.capacity, count) for bin_, count in stock)),
        _fewest(places, ((_class_limit(bin_, n_classes), count) for bin_, count in stock)),
    )
    n_objects = 0
    for size, count in demand.sizes:
        n_objects += count
        if size:
            n_bins = max(n_bins, _divide_up(n_objects, stock[0][0].capacity // size))
    smallest = []
    for bin_, count in sorted(stock, key=lambda entry: entry[0].size):
        smallest.append((bin_.size, min(count, n_bins)))
        n_bins -= min(count, n_bins)
    return _demand(demand.level + 1, smallest, _least_size(demand.total, stock))


def _least_size(load: Amount, stock: _Stock) -> Amount:
    """No bins that hold this load take up less than the thinnest-walled do, counting only the full ones."""
    size: Amount = 0
    roomy = [entry for entry in stock if entry[0].capacity]
    for bin_, count in sorted(roomy, key=lambda entry: Decimal(entry[0].size) / entry[0].capacity):
        full = min(count, int(load // bin_.capacity))
        size, load = size + bin_.size * full, load - bin_.capacity * full
        if full < count:
            break
    return size


def _fewest(need: Amount, offers: Iterable[tuple[Amount, int]]) -> int:
    """How many of the offers, largest first, cover the need."""
    n_taken = 0
    for amount, count in sorted(offers, reverse=True):
        if need > 0 and amount > 0:
            taken = min(count, _divide_up(need, amount))
            n_taken, need = n_taken + taken, need - amount * taken
    return n_taken


def _demand(level: int, objects: Iterable[tuple[Amount, int]], least_total: Amount = 0) -> _Demand:
    counts: Counter[Amount] = Counter()
    for size, count in objects:
        counts[size] += count
    sizes = sorted((+counts).items(), reverse=True)
    return _Demand(level, sizes, max(least_total, sum(size * count for size, count in sizes)))


def _class_limit(bin_: Bin, n_classes: int) -> int:
    return n_classes if bin_.max_classes is None else min(bin_.max_classes, n_classes)


def _divide_up(amount: Amount, divisor: Amount) -> int:
    return int(amount // divisor) + (amount % divisor != 0)
