"""Every packing of a tiny order, for rules that `tests.brute_force` does not know."""

from dataclasses import dataclass
from itertools import product

from ccmlbp_linopy import Bin


@dataclass
class Filled:
    bin: Bin
    objects: list  # what goes straight into it: items, and filled bins

    @property
    def size(self):
        return self.bin.size

    @property
    def load(self):
        return sum(thing.size for thing in self.objects)

    @property
    def items(self):
        return [item for thing in self.objects for item in getattr(thing, "items", [thing])]


def least_cost(instance, further_cost, copies=None, with_empty_bins=False):
    """`further_cost` is given each level's used bins in order, and returns None where they break its rule."""
    costs = [
        sum(filled.bin.cost for level in levels for filled in level) + extra
        for levels in _packings(instance, [], copies or instance.n_items, with_empty_bins)
        if (extra := further_cost(levels)) is not None
    ]
    return min(costs, default=None)


def _packings(instance, below, copies, with_empty_bins):
    if len(below) == instance.n_levels:
        yield below
        return
    level = len(below) + 1
    objects = [item for item in instance.items if item.into_level == level for _ in range(item.quantity)]
    objects += below[-1] if below else []
    bins = [
        b for b in instance.levels[level - 1] for _ in range(copies if b.available is None else b.available)
    ]
    for places in product(*([at for at, b in enumerate(bins) if o.size <= b.capacity] for o in objects)):
        filled = [
            Filled(bin_, [thing for thing, place in zip(objects, places, strict=True) if place == at])
            for at, bin_ in enumerate(bins)
        ]
        if all(one.load <= one.bin.capacity for one in filled):
            choices = ([True] if one.objects else [False, True][: 1 + with_empty_bins] for one in filled)
            for is_used in product(*choices):
                used = [one for one, keep in zip(filled, is_used, strict=True) if keep]
                yield from _packings(instance, [*below, used], copies, with_empty_bins)
