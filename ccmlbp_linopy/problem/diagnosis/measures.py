"""Too little room on a level for a measure such as weight, or for the number of items."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.diagnosis.stock import (
    Amounts,
    Stock,
    fewest,
    fewest_by_count,
    tally,
    too_few_places,
    total,
    with_unit,
)
from ccmlbp_linopy.problem.instance import Item


@dataclass(frozen=True)
class Need:
    """What a level's bins must hold of one measure, against their limits. No name means the items' number."""

    measure: str | None
    of_items: Amounts
    tare: Amount  # the least that the bins below add
    limits: Amounts

    @property
    def total(self) -> Amount:
        return total(self.of_items) + self.tare

    @property
    def fewest_bins(self) -> int:
        return max(fewest(self.total, self.limits), fewest_by_count(self.of_items, self.limits[0][0]))

    def shortage(self, level: int, unit: str | None) -> str | None:
        room, measure = total(self.limits), self.measure
        if self.total > room and measure is None:
            return (
                f"level {level} lacks room for items: it must take {self.total}, and the max_items of its "
                f"usable bins add up to {room}, which is {self.total - room} too few"
            )
        if self.total > room:
            packed = f", and at least {with_unit(self.total, unit)} with their bins" if self.tare else ""
            return (
                f"level {level} lacks room for {measure}: the items have "
                f"{with_unit(total(self.of_items), unit)}{packed}, and its usable bins take "
                f"{with_unit(room, unit)}, which is {with_unit(self.total - room, unit)} too little"
            )
        if short := too_few_places(self.of_items, self.limits):
            amount, n_items, places = short
            return (
                f"level {level} lacks bins: the items with a {measure} of {with_unit(amount, unit)} or more "
                f"number {n_items}, and its bins take at most {places} of those, "
                f"which is {n_items - places} too few"
            )
        return None


def amounts_of(items: Sequence[Item], measure: str | None) -> Amounts:
    if measure is None:
        return [(1, sum(item.quantity for item in items))]
    return tally((item.measures.get(measure, 0), item.quantity) for item in items)


def needs(of_items: Callable[[str | None], Amounts], tares: dict[str, Amount], stock: Stock) -> list[Need]:
    """One for each measure that all the bins limit."""
    found = []
    for name in (*tares, None):
        limits = [(bin_.max_items if name is None else bin_.max_measures.get(name), n) for bin_, n in stock]
        given = [(limit, count) for limit, count in limits if limit is not None]
        if given and len(given) == len(limits):
            found.append(Need(name, of_items(name), 0 if name is None else tares[name], tally(given)))
    return found
