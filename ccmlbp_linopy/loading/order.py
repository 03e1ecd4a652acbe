"""An order with shapes as the things and the bin types of each level, and the way back to a `Forest`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.geometry.bounds import admits
from ccmlbp_linopy.loading.level import NO_LABELS, BinTypes, Labels, Level, Load, Things
from ccmlbp_linopy.problem.forest import rank_among_equals
from ccmlbp_linopy.problem.rules import CLASSES
from ccmlbp_linopy.problem.scaled import MUST_GO, Bools, Ints, Scaled
from ccmlbp_linopy.problem.shapes import Shapes


@dataclass(frozen=True, eq=False)
class Arrivals:
    """What comes to one level. Equal ones are merged into kinds of thing.

    A source is a row of the items or, counted on from the last of those, a load of the level below.
    """

    things: Things
    sources: Ints  # in the order of their kinds
    counts: Ints  # of each source

    def sources_of(self, kinds: Ints) -> Ints:
        """Hand the things of each kind out in order, so that a product fills whole bins."""
        firsts = np.cumsum(self.things.count) - self.things.count
        places = firsts[kinds] + rank_among_equals(kinds)
        return self.sources[np.searchsorted(np.cumsum(self.counts), places, "right")]


class Order:
    """Levels count from 0 here, like the indexes of `Scaled.levels`."""

    def __init__(self, scaled: Scaled, shapes: Shapes) -> None:
        self.scaled, self.shapes, self.n_levels = scaled, shapes, len(scaled.levels)
        items = scaled.items
        self.items = Things(
            count=items.count,
            solids=shapes.solids[0],
            amounts=np.column_stack([items.size, items.measures]),
            labels=_labels_of_items(scaled),
            cost_if_left=np.where(items.cost_if_left == MUST_GO, math.inf, items.cost_if_left),
        )
        self.empty_bins = [self._empty_bins(index) for index in range(self.n_levels - 1)]
        self.types = [self._own_types(index) for index in range(self.n_levels)]
        for index in reversed(range(self.n_levels - 1)):
            self.types[index] = self._lowered(index)

    def _empty_bins(self, index: int) -> Things:
        bins = self.scaled.levels[index]
        amounts, must_go = np.column_stack([bins.size, bins.measures]), np.full(len(bins), math.inf)
        return Things(bins.count, self.shapes.solids[index + 1], amounts, [NO_LABELS] * len(bins), must_go)

    def _own_types(self, index: int) -> BinTypes:
        bins = self.scaled.levels[index]
        return BinTypes(
            rooms=self.shapes.rooms[index],
            limits=np.column_stack([bins.capacity, bins.limits]),
            class_limit=bins.class_limit,
            admits=bins.admits,
            stock=bins.count,
            cost=bins.cost,
            fee=bins.group_cost,
        )

    def _lowered(self, index: int) -> BinTypes:
        """A bin can take no more than the best of the bins that it fits into."""
        types, above, empty = self.types[index], self.types[index + 1], self.empty_bins[index]
        fits = admitted(empty, above) & (above.stock > 0)
        most = np.where(fits[:, :, None], above.limits[:, 1:], 0).max(axis=1) - empty.amounts[:, 1:]
        return replace(
            types,
            limits=np.column_stack([types.limits[:, 0], np.clip(most, 0, types.limits[:, 1:])]),
            class_limit=np.minimum(types.class_limit, (fits * above.class_limit).max(axis=1)),
            admits=types.admits & (fits @ above.admits),
            stock=types.stock * fits.any(axis=1),
        )

    def possible_things(self, index: int) -> Things:
        """All that could go straight into a level, with its bins empty."""
        direct = self.items.take(self.direct_rows(index))
        return direct.joined(self.empty_bins[index - 1]) if index else direct

    def direct_rows(self, index: int) -> Ints:
        return np.flatnonzero((self.scaled.items.into_level == index + 1) & (self.items.count > 0))

    def arrivals(
        self, index: int, item_counts: Ints, below: Level | None, loads: Sequence[tuple[Load, int]]
    ) -> Arrivals:
        rows = np.flatnonzero((self.scaled.items.into_level == index + 1) & (item_counts > 0))
        things = replace(self.items.take(rows), count=item_counts[rows])
        if below is not None and loads:
            things = things.joined(self.filled_bins(index - 1, below, loads))
        sources = np.append(rows, len(self.items) + np.arange(len(loads)))
        solids = things.solids
        columns = (solids.extents.reshape(len(things), 18), things.amounts)
        keys = zip(
            map(tuple, np.hstack(columns).tolist()),
            map(tuple, np.column_stack([solids.weight, solids.top_load, things.cost_if_left]).tolist()),
            things.labels,
            strict=True,
        )
        numbers: dict[object, int] = {}
        kind = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
        order = np.argsort(kind, kind="stable")
        distinct = things.take(order[np.searchsorted(kind[order], np.arange(len(numbers)))])
        count = np.bincount(kind, things.count, len(numbers)).astype(np.int64)
        return Arrivals(replace(distinct, count=count), sources[order], things.count[order])

    def filled_bins(self, index: int, level: Level, loads: Sequence[tuple[Load, int]]) -> Things:
        inner = level.things
        bins = self.empty_bins[index].take(np.array([load.type for load, _ in loads], np.int64))
        for row, (load, copies) in enumerate(loads):
            kinds, held = load.contents
            bins.count[row] = copies
            bins.amounts[row, 1:] += held @ inner.amounts[kinds, 1:]
            bins.solids.weight[row] += held @ inner.solids.weight[kinds]
            bins.labels[row] = level.labels_of(load)
            own_cost = level.types.cost[load.type] + level.fees_of(load)
            bins.cost_if_left[row] = held @ inner.cost_if_left[kinds] - own_cost
        return bins

    def level(self, index: int, things: Things, stock: Ints | None = None) -> Level:
        """At the bins' own costs, and with no zones."""
        types = self.types[index] if stock is None else replace(self.types[index], stock=stock)
        return Level(
            things, types, admitted(things, types), types.cost.astype(float), np.zeros(len(things), np.int64)
        )


def admitted(things: Things, types: BinTypes) -> Bools:
    """[kind, type]: whether a bin of the type can hold the thing alone."""
    fits: Bools = np.asarray((things.amounts[:, None, :] <= types.limits).all(axis=2))
    for type_, room in enumerate(types.rooms):
        if room is not None:
            fits[:, type_] &= admits(room, things.solids)
    kinds_by_labels = defaultdict(list)
    for kind, labels in enumerate(things.labels):
        kinds_by_labels[len(labels.classes), labels.accesses].append(kind)
    for (n_classes, accesses), kinds in kinds_by_labels.items():
        if n_classes or accesses:
            fits[kinds] &= (n_classes <= types.class_limit) & types.admits[:, list(accesses)].all(axis=1)
    return fits


def _labels_of_items(scaled: Scaled) -> list[Labels]:
    items, neighbours = scaled.items, defaultdict(set)
    for one, other in scaled.conflicts.tolist():
        neighbours[one].add(other)
        neighbours[other].add(one)
    item_class = items.item_class if CLASSES in scaled.rules else np.full(len(items), -1)
    rows = list(
        zip(*(x.tolist() for x in (item_class, items.group, items.vertex, items.access)), strict=True)
    )
    labels = {
        (class_, group, vertex, access): Labels(
            classes=frozenset({class_} - {-1}),
            groups=frozenset({group} - {-1}),
            vertices=frozenset({vertex} - {-1}),
            shunned=frozenset(neighbours[vertex]),
            accesses=frozenset({access} - {0}),
        )
        for class_, group, vertex, access in set(rows)
    }
    return [labels[row] for row in rows]
