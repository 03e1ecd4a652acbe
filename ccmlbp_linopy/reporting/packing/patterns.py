"""What a bin holds, in sums. Bins of one type with the same contents and layout share one pattern."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ccmlbp_linopy.problem.amounts import Amount, from_fraction
from ccmlbp_linopy.problem.instance import Bin, Item
from ccmlbp_linopy.problem.packing import Position

Exact = Fraction | int


def exact(amount: Amount) -> Exact:
    return amount if isinstance(amount, int) else Fraction(amount)


class Limit(NamedTuple):
    """How much of a limit is used. `name` is `size`, `items` or the name of a measure."""

    name: str
    used: Exact
    most: Exact

    @property
    def share(self) -> Fraction:
        return Fraction(self.used, self.most) if self.most else Fraction(1)


class Placed(NamedTuple):
    thing: "Pattern | Item"
    position: Position


@dataclass(frozen=True, eq=False)
class Pattern:
    """A bin type with the bins and the items that go straight into it, each with its count.

    Where they have positions, `layout` has each of them in loading order.
    """

    kind: Bin
    bins: list[tuple["Pattern", int]]
    items: list[tuple[Item, int]]
    layout: tuple[Placed, ...] = ()

    @cached_property
    def content_size(self) -> Exact:
        of_bins = sum(exact(inner.kind.size) * count for inner, count in self.bins)
        return of_bins + sum(exact(item.size) * count for item, count in self.items)

    @cached_property
    def n_items(self) -> int:
        return sum(inner.n_items * count for inner, count in self.bins) + sum(n for _, n in self.items)

    @cached_property
    def classes(self) -> frozenset[str]:
        own = frozenset(item.item_class for item, _ in self.items if item.item_class is not None)
        return own.union(*(inner.classes for inner, _ in self.bins))

    @cached_property
    def groups(self) -> frozenset[str]:
        own = frozenset(item.group for item, _ in self.items if item.group is not None)
        return own.union(*(inner.groups for inner, _ in self.bins))

    @cached_property
    def measures(self) -> dict[str, Exact]:
        """The totals of all that is nested in the bin, which is what its limits count."""
        totals: dict[str, Exact] = defaultdict(int)
        for item, count in self.items:
            for name in item.measures:
                totals[name] += exact(item.measures[name]) * count
        for inner, count in self.bins:
            for name in {*inner.measures, *inner.kind.measures}:
                totals[name] += inner.gross(name) * count
        return dict(totals)

    def gross(self, measure: str) -> Exact:
        """With the empty bin's own share."""
        return self.measures.get(measure, 0) + exact(self.kind.measures.get(measure, 0))

    @cached_property
    def loaded_height(self) -> Amount | None:
        """How high the contents reach above the bin's floor."""
        if not self.layout:
            return None
        return from_fraction(max(exact(position.z) + exact(position.dz) for _, position in self.layout))

    @cached_property
    def gross_height(self) -> Amount | None:
        """How high an open bin stands when it is loaded. Its deck is what it has more outside than inside."""
        if self.loaded_height is None or not self.kind.open:
            return None
        assert self.kind.sides and self.kind.room
        return from_fraction(exact(self.loaded_height) + exact(self.kind.sides[2]) - exact(self.kind.room[2]))

    @cached_property
    def limits(self) -> list[Limit]:
        """Those that a bin fills up to. A class limit is not one: a single item can reach it."""
        limits = [Limit("size", self.content_size, exact(self.kind.capacity))]
        limits += [
            Limit(name, self.measures.get(name, 0), exact(most))
            for name, most in self.kind.max_measures.items()
        ]
        if self.kind.max_items is not None:
            limits.append(Limit("items", self.n_items, self.kind.max_items))
        return limits

    @cached_property
    def fullest(self) -> Limit:
        """The limit that the contents come closest to."""
        if len(self.limits) == 1:
            return self.limits[0]
        return max(self.limits, key=lambda limit: limit.share if limit.used else 0)

    @property
    def fill(self) -> float:
        """The share of the capacity that is taken."""
        return float(self.limits[0].share)

    @property
    def group_cost(self) -> Exact:
        return exact(self.kind.cost_per_group) * len(self.groups) if self.kind.cost_per_group else 0

    @property
    def cost(self) -> Exact:
        """Of this bin alone, without the bins in it."""
        return exact(self.kind.cost) + self.group_cost
