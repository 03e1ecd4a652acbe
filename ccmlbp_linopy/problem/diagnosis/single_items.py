"""An item that cannot be packed even on its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.diagnosis.stock import MOST_STEPS, Levels, Measures, listed, with_unit
from ccmlbp_linopy.problem.instance import Bin, Instance, Item, size_unit


def fits_nowhere(instance: Instance, items: Sequence[Item], levels: Levels, measures: Measures) -> str | None:
    """Items that may use the same bins are tried together, as one with the most of everything."""
    alike = defaultdict(list)
    for item in items:
        alike[item.into_level, item.allowed_bins, item.item_class is None].append(item)
    follow = partial(_follow, instance, items, levels, measures)

    def trials() -> Iterator[str | None]:
        for group in sorted(alike.values(), key=lambda group: -max(item.size for item in group)):
            largest = max(group, key=lambda item: item.size)
            heaviest = {name: max(group, key=partial(_amount_of, name)) for name in measures}
            most = {name: _amount_of(name, item) for name, item in heaviest.items()}
            yield None  # the joint trial counts against the limit too
            if follow(replace(largest, measures=most)):
                yield from map(follow, chain([largest], heaviest.values(), group))

    most_trials = max(2 * (len(measures) + 2), MOST_STEPS // len(instance.bins) // 10)
    return next(filter(None, islice(trials(), most_trials)), None)


def _amount_of(measure: str, row: Item | Bin) -> Amount:
    return row.measures.get(measure, 0)


def _follow(
    instance: Instance, items: Sequence[Item], levels: Levels, measures: Measures, item: Item
) -> str | None:
    """Follow the item upwards, always with the least size and tare of the bins that take it."""
    size = item.size
    what = f"item {item.name!r} (size {with_unit(size, size_unit(instance, item.into_level))})"
    tares: dict[str, Amount] = dict.fromkeys(measures, 0)
    for level in range(item.into_level, len(levels) + 1):
        bins, which = levels[level - 1], " in stock"
        for keeps, such, cause, lack in _bans(item, instance.levels[level - 1]):
            if not (kept := list(filter(keeps, bins))):
                return f"item {item.name!r} {cause}, but no level {level} bin{which} {lack}"
            bins, which = _narrowed(bins, kept, which, such)

        largest = max(bins, key=lambda bin_: bin_.capacity)
        if size > largest.capacity:
            unit = size_unit(instance, level)
            count_others = level == item.into_level and not item.allowed_bins
            return (
                f"{what} fits no level {level} bin: the largest{which}, {largest.name!r}, "
                f"holds {with_unit(largest.capacity, unit)}, "
                f"which is {with_unit(size - largest.capacity, unit)} too little"
                f"{_others_too_large(items, level, largest) if count_others else ''}"
            )
        kept = [bin_ for bin_ in bins if bin_.capacity >= size]
        bins, which = _narrowed(bins, kept, which, " with room for it")

        for name, tare in tares.items():
            amount = _amount_of(name, item) + tare
            if not (kept := [bin_ for bin_ in bins if bin_.max_measures.get(name, amount) >= amount]):
                return _over_the_limit(item, name, tare, bins, which, measures[name])
            bins, which = _narrowed(bins, kept, which, f" for its {name}")

        holder = min(bins, key=lambda bin_: bin_.size)
        size = holder.size
        tares = {name: tare + min(_amount_of(name, bin_) for bin_ in bins) for name, tare in tares.items()}
        what = (
            f"item {item.name!r} needs a level {level} bin, and the smallest that takes it, "
            f"{holder.name!r} (size {with_unit(size, size_unit(instance, level + 1))}),"
        )
    return None


def _narrowed(bins: Sequence[Bin], kept: list[Bin], which: str, such: str) -> tuple[list[Bin], str]:
    """The bins that are kept, and the words for them. A test that rules out none adds no words."""
    return kept, (which + such if len(kept) < len(bins) else which)


def _others_too_large(items: Sequence[Item], level: int, largest: Bin) -> str:
    others = sum(item.size > largest.capacity and item.into_level == level for item in items) - 1
    return f"; {others} more of the items are too large as well" if others else ""


def _bans(item: Item, on_level: Sequence[Bin]) -> Iterator[tuple[Callable[[Bin], bool], str, str, str]]:
    """The rules that bar it from a bin whatever its size.

    Each has a test, the words for the bins that pass, and two halves of a reason for when none does.
    """
    if allowed := [bin_.name for bin_ in on_level if bin_.name in item.allowed_bins]:
        yield (
            lambda bin_: bin_.name in item.allowed_bins,
            " among its allowed bins",
            f"is allowed only in {listed(allowed)}",
            "is of that type",
        )
    if item.item_class is not None:
        yield (
            lambda bin_: bin_.max_classes != 0,
            " that may hold a class",
            f"has the class {item.item_class!r}",
            "may hold a class (max_classes is 0)",
        )
    yield lambda bin_: bin_.max_items != 0, " for items", "needs a bin", "may hold an item (max_items is 0)"


def _over_the_limit(
    item: Item, measure: str, tare: Amount, bins: Sequence[Bin], which: str, unit: str | None
) -> str:
    best = max(bins, key=lambda bin_: bin_.max_measures[measure])
    own, limit = _amount_of(measure, item), best.max_measures[measure]
    packed = f", and at least {with_unit(own + tare, unit)} with the bins around it" if tare else ""
    return (
        f"item {item.name!r} ({measure} {with_unit(own, unit)}{packed}) "
        f"{'is too heavy' if measure == 'weight' else f'has too much {measure}'} for level {best.level}: "
        f"of the bins{which}, {best.name!r} takes the most, {with_unit(limit, unit)}, "
        f"which is {with_unit(own + tare - limit, unit)} too little"
    )
