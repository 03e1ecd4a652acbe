"""One level as a problem of its own: things to pack, types of bin, and loads."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.problem.shapes import Room, Solids
from ccmlbp_linopy.solvers.interface import Floats


class Labels(NamedTuple):
    """The classes, groups, vertices of the conflict graph and lists of allowed bins of some items."""

    classes: frozenset[int] = frozenset()
    groups: frozenset[int] = frozenset()
    vertices: frozenset[int] = frozenset()
    shunned: frozenset[int] = frozenset()  # the neighbours of those vertices
    accesses: frozenset[int] = frozenset()

    def shuns(self, other: "Labels") -> bool:
        return not self.shunned.isdisjoint(other.vertices)


NO_LABELS = Labels()


def merged(labels: Iterable[Labels]) -> Labels:
    distinct = set(labels)
    if len(distinct) == 1:
        return distinct.pop()
    return Labels(*(frozenset().union(*sets) for sets in zip(*distinct, strict=True)))


@dataclass(frozen=True, eq=False)
class Things:
    """Kinds of items or of filled bins."""

    count: Ints
    solids: Solids
    amounts: Ints  # [kind, 1 + measure]: its size, and then each measure with all that is in it
    labels: list[Labels]
    cost_if_left: Floats  # less what its own bins cost; infinite for a thing that must go

    def __len__(self) -> int:
        return len(self.count)

    def take(self, index: Ints) -> "Things":
        labels = [self.labels[kind] for kind in index.tolist()]
        solids, if_left = self.solids.take(index), self.cost_if_left[index]
        return Things(self.count[index], solids, self.amounts[index], labels, if_left)

    def joined(self, other: "Things") -> "Things":
        return Things(
            count=np.append(self.count, other.count),
            solids=self.solids.joined(other.solids),
            amounts=np.concatenate([self.amounts, other.amounts]),
            labels=self.labels + other.labels,
            cost_if_left=np.append(self.cost_if_left, other.cost_if_left),
        )


@dataclass(frozen=True, eq=False)
class BinTypes:
    """The types of one level. Their limits are lowered to what the bins above them can take."""

    rooms: tuple[Room | None, ...]
    limits: Ints  # [type, 1 + measure], like the things' amounts
    class_limit: Ints
    admits: Bools  # [type, access]
    stock: Ints
    cost: Ints
    fee: Ints  # for each group

    def __len__(self) -> int:
        return len(self.rooms)


@dataclass(frozen=True, eq=False)
class Load:
    """What one bin holds, and where. In a bin that is filled by size, the boxes mean nothing."""

    type: int
    kinds: Ints
    boxes: Ints  # [thing, 6], as in `problem.shapes`
    is_addition: bool = False  # to things that already stand in the bin

    @cached_property
    def key(self) -> tuple[int, bytes]:
        """The same for all layouts of the same things."""
        return self.type, np.sort(self.kinds).tobytes()

    @cached_property
    def contents(self) -> tuple[Ints, Ints]:
        """The kinds that it holds, and how many of each."""
        counts = np.bincount(self.kinds)
        kinds = counts.nonzero()[0]
        return kinds, counts[kinds]

    def most_copies(self, counts: Ints) -> int:
        kinds, held = self.contents
        return int((counts[kinds] // held).min())


class LevelPlan:
    """The loads of one level, each with its number of bins. Equal loads share one layout."""

    def __init__(self, loads: Iterable[tuple[Load, int]] = ()) -> None:
        self._loads: dict[tuple[int, bytes], tuple[Load, int]] = {}
        for load, copies in loads:
            self.add(load, copies)

    def add(self, load: Load, copies: int = 1) -> None:
        first, known = self._loads.get(load.key, (load, 0))
        if copies:
            self._loads[load.key] = first, known + copies

    def __iter__(self) -> Iterator[tuple[Load, int]]:
        return iter(self._loads.values())

    def __len__(self) -> int:
        return len(self._loads)


@dataclass(frozen=True, eq=False)
class Level:
    things: Things
    types: BinTypes
    admitted: Bools  # [kind, type]: whether a bin can hold the thing alone
    price: Floats  # of each type: its cost, and its share of the levels above
    zone: Ints  # things of different zones are kept apart, for the sake of the levels above

    @cached_property
    def has_labels(self) -> bool:
        return bool(self.zone.any()) or any(labels[:3] != NO_LABELS[:3] for labels in self.things.labels)

    @cached_property
    def shares(self) -> Floats:
        """[kind, type]: the largest part that a thing takes of the bin's volume or of one of its limits."""
        return self.shares_by_measure.max(axis=0)

    @cached_property
    def shares_by_measure(self) -> Floats:
        """[measure, kind, type], with the room first. Where nothing can be stacked, the room is the floor."""
        solids, rooms = self.things.solids, self.types.rooms
        taken, whole = solids.volume, [room.volume if room else math.inf for room in rooms]
        if not solids.top_load.any():
            taken = taken // np.maximum(solids.extents[:, :, 2].max(axis=1), 1)
            whole = [room.sides[0] * room.sides[1] if room else math.inf for room in rooms]
        used = np.column_stack([taken, self.things.amounts])
        return used.T[:, :, None] / np.maximum(np.column_stack([whole, self.types.limits]), 1).T[:, None, :]

    @cached_property
    def worth(self) -> Floats:
        """The least price of the room that each thing takes. It is positive even where bins are free."""
        price = np.maximum(self.price, 1e-3 * self.typical_price)
        least = np.where(self.admitted, self.shares * price, math.inf).min(axis=1)
        return np.where(np.isfinite(least), np.maximum(least, 1e-9 * self.typical_price), 0)

    @cached_property
    def typical_price(self) -> float:
        if self.price.any():
            return float(self.price[self.price > 0].mean())
        if_left = self.things.cost_if_left
        return float(max(if_left[np.isfinite(if_left)].max(initial=0), 1))

    @cached_property
    def penalty(self) -> Floats:
        """The cost of leaving each thing. For one that must go, it is far above that of a bin of its own."""
        if_left, must_go = self.things.cost_if_left, np.isinf(self.things.cost_if_left)
        dearest = max(self.price.max() + self.types.fee.max(), if_left[~must_go].max(initial=0), 1)
        share = self.worth / max(self.worth.max(initial=0), 1e-300)
        return np.where(must_go, dearest * (10 + 100 * share), np.maximum(if_left, 0))

    def labels_of(self, load: Load) -> Labels:
        return merged(self.things.labels[kind] for kind in load.contents[0].tolist())

    def fees_of(self, load: Load) -> int:
        fee = int(self.types.fee[load.type])
        return fee * len(self.labels_of(load).groups) if fee else 0

    def price_of(self, load: Load) -> float:
        return float(self.price[load.type]) + self.fees_of(load)

    def left_by(self, plan: LevelPlan) -> Ints:
        left = self.things.count.copy()
        for load, copies in plan:
            kinds, held = load.contents
            left[kinds] -= held * copies
        return left

    def stock_after(self, plan: LevelPlan) -> Ints:
        stock = self.types.stock.copy()
        for load, copies in plan:
            stock[load.type] -= copies
        return stock

    def cost_of(self, plan: LevelPlan) -> float:
        bins = sum(self.price_of(load) * copies for load, copies in plan)
        return bins + float(self.left_by(plan) @ self.penalty)

    def is_complete(self, plan: LevelPlan) -> bool:
        return not self.left_by(plan)[np.isinf(self.things.cost_if_left)].any()

    def with_counts(self, count: Ints) -> "Level":
        return replace(self, things=replace(self.things, count=count))
