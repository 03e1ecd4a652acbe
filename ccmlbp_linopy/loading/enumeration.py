"""An exact search for small orders, which tries every way to share the things of each level out among bins.

Geometry may not know whether a bin can hold its things. Such a bin counts as possible for the bound, and as
impossible for a packing; each round gives geometry more time.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from operator import add, ge, sub

import numpy as np

from ccmlbp_linopy.geometry.fitting import fit
from ccmlbp_linopy.loading.assembly import Stage, assemble, empty_forest
from ccmlbp_linopy.loading.level import NO_LABELS, Labels, LevelPlan, Load, merged
from ccmlbp_linopy.loading.order import Arrivals, Order
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.tracker import Tracker

MOST_THINGS = 300  # on all levels together; each is a level of recursion
_CHECKED_EARLY = 6  # a bin with more things goes to geometry only once it is complete
_FIRST_SECONDS, _MOST_SECONDS = 5e-4, 0.25  # for one question to geometry
_SECONDS_A_NODE = 1.5e-5


@dataclass(frozen=True)
class _Answer:
    boxes: Ints | None  # of the things in the order of their shapes
    is_impossible: bool
    seconds: float


@dataclass(frozen=True)
class _Bin:
    type: int
    kinds: tuple[int, ...]
    free: tuple[int, ...]
    labels: Labels


class Enumeration:
    """Iterative deepening: each round tries all packings up to a ceiling of cost, and then raises it."""

    def __init__(
        self, order: Order, tracker: Tracker, offer: Callable[[Forest], object], rng: np.random.Generator
    ) -> None:
        self.order, self.tracker, self.offer, self.rng = order, tracker, offer, rng
        self.answers: dict[tuple[int, int, tuple[int, ...]], _Answer] = {}
        self.shape_numbers: dict[object, int] = {}
        self.seconds, self.ceiling = _FIRST_SECONDS, 0.0
        self.least_cut = self.least_unknown = math.inf
        cheapest = [int(types.cost[types.stock > 0].min(initial=2**53)) for types in order.types]
        self.least_above = [sum(cheapest[index + 1 :]) for index in range(order.n_levels)]

    def steps(self) -> Generator[float, None, None]:
        while True:
            self.least_cut = self.least_unknown = math.inf
            yield from self.pack_level([], 0, is_sure=True)
            best = math.inf if self.tracker.cost is None else self.tracker.cost
            if math.isinf(bound := min(best, self.least_cut, self.least_unknown)):
                self.tracker.infeasible = True
                return
            self.tracker.raise_bound(int(bound))
            yield 1e-4
            if self.least_cut < best:
                self.ceiling = max(self.least_cut, 1.15 * self.ceiling)
            if self.least_unknown < best:
                if self.seconds == _MOST_SECONDS and self.least_cut >= best:
                    self.answers = {
                        key: x for key, x in self.answers.items() if x.is_impossible or x.boxes is not None
                    }
                self.seconds = min(3 * self.seconds, _MOST_SECONDS)

    def is_cut(self, cost: float) -> bool:
        if self.tracker.cost is not None and cost >= self.tracker.cost:
            return True
        if cost > self.ceiling:
            self.least_cut = min(self.least_cut, cost)
        return cost > self.ceiling

    def pack_level(self, stages: list[Stage], cost: int, is_sure: bool) -> Iterator[float]:
        """`is_sure` says that every bin so far has a layout."""
        order, index = self.order, len(stages)
        if index < order.n_levels:
            below, loads = (stages[-1].level, stages[-1].loads) if stages else (None, ())
            arrivals = order.arrivals(index, order.items.count, below, loads)
            yield 3e-4
            yield from _LevelEnumeration(self, stages, arrivals, is_sure).place(0, cost, 0)
        elif is_sure:
            self.offer(assemble(order, stages, empty_forest(order)))
            yield 5e-4
        else:
            self.least_unknown = min(self.least_unknown, cost)


class _LevelEnumeration:
    """Puts each thing in turn, the largest first, into an open bin or a new one, or leaves it."""

    def __init__(self, whole: Enumeration, stages: list[Stage], arrivals: Arrivals, is_sure: bool) -> None:
        self._whole, self._stages, self._arrivals, self._is_sure = whole, stages, arrivals, is_sure
        self._index, things = len(stages), arrivals.things
        self._level = level = whole.order.level(self._index, things)
        by_size = np.argsort(-level.worth, kind="stable")
        self._units = np.repeat(by_size, things.count[by_size]).tolist()
        self._amounts, self._limits = (
            list(map(tuple, x.tolist())) for x in (things.amounts, level.types.limits)
        )
        self._cost, self._fee = level.types.cost.tolist(), level.types.fee.tolist()
        self._stock, self._admitted = level.types.stock.tolist(), level.admitted.tolist()
        self._types = sorted((t for t, stock in enumerate(self._stock) if stock), key=self._cost.__getitem__)
        self._if_left = np.maximum(things.cost_if_left, 0).tolist()
        self._bins: list[_Bin] = []
        self._needs = [(0,) * things.amounts.shape[1]]  # of the things that must go, from each unit on
        for kind in reversed(self._units):
            must_go = math.isinf(self._if_left[kind])
            self._needs.insert(
                0, tuple(map(add, self._needs[0], self._amounts[kind])) if must_go else self._needs[0]
            )
        # Any empty bin could stand among the things, and geometry must know of all that could.
        self._solids = things.solids.joined(whole.order.possible_things(self._index).solids)
        weight = things.solids.weight * np.isfinite(self._solids.top_load).any()
        shapes = zip(map(bytes, things.solids.extents), things.solids.top_load, weight, strict=True)
        self._shape = [whole.shape_numbers.setdefault(shape, len(whole.shape_numbers)) for shape in shapes]

    def place(self, unit: int, cost: int, first_bin: int) -> Iterator[float]:
        """Equal things take the bins in order, and are left last; the one before is in `first_bin`."""
        bins = self._bins
        yield _SECONDS_A_NODE * (1 + len(bins))
        if self._whole.is_cut(cost + self._least_further_cost(unit)):
            return
        if unit == len(self._units):
            yield from self._close(cost)
            return
        kind = self._units[unit]
        if unit and kind != self._units[unit - 1]:
            first_bin = 0
        for number in range(first_bin, len(bins)):
            yield from self._put(unit, number, cost)
        for type_ in self._types if first_bin <= len(bins) else ():
            if self._stock[type_] and self._admitted[kind][type_]:
                self._stock[type_] -= 1
                bins.append(_Bin(type_, (), self._limits[type_], NO_LABELS))
                yield from self._put(unit, len(bins) - 1, cost + self._cost[type_])
                bins.pop()
                self._stock[type_] += 1
        if math.isfinite(self._if_left[kind]):
            yield from self.place(unit + 1, cost + int(self._if_left[kind]), len(self._units) + 1)

    def _least_further_cost(self, unit: int) -> float:
        """A new bin, if the open ones lack room for what must go, and a bin on each level above."""
        least = self._whole.least_above[self._index] if self._bins else 0
        for measure, need in enumerate(self._needs[unit]):
            if need > sum(bin_.free[measure] for bin_ in self._bins):
                cheapest = next((self._cost[type_] for type_ in self._types if self._stock[type_]), math.inf)
                return least + cheapest
        return least

    def _put(self, unit: int, number: int, cost: int) -> Iterator[float]:
        kind, bin_ = self._units[unit], self._bins[number]
        amounts, labels = self._amounts[kind], self._level.things.labels[kind]
        if (
            not self._admitted[kind][bin_.type]
            or not all(map(ge, bin_.free, amounts))
            or labels.shuns(bin_.labels)
        ):
            return
        labels = merged([labels, bin_.labels]) if labels != bin_.labels else labels
        if len(labels.classes) > self._level.types.class_limit[bin_.type]:
            return
        cost += self._fee[bin_.type] * (len(labels.groups) - len(bin_.labels.groups))
        fuller = _Bin(bin_.type, (*bin_.kinds, kind), tuple(map(sub, bin_.free, amounts)), labels)
        self._bins[number] = fuller
        is_early = 1 < len(fuller.kinds) <= _CHECKED_EARLY
        if not self._whole.is_cut(cost + self._least_further_cost(unit + 1)) and not (
            is_early and (yield from self._ask(fuller)).is_impossible
        ):
            yield from self.place(unit + 1, cost, number)
        self._bins[number] = bin_

    def _close(self, cost: int) -> Iterator[float]:
        plan, is_sure = LevelPlan(), self._is_sure
        for bin_ in self._bins:
            answer = yield from self._ask(bin_)
            if answer.is_impossible:
                return
            is_sure &= answer.boxes is not None
            kinds = np.array(sorted(bin_.kinds, key=self._shape.__getitem__))
            plan.add(
                Load(
                    bin_.type,
                    kinds,
                    np.zeros((len(kinds), 6), np.int64) if answer.boxes is None else answer.boxes,
                )
            )
        stage = Stage(self._arrivals, self._level, list(plan))
        yield from self._whole.pack_level([*self._stages, stage], cost, is_sure)

    def _ask(self, bin_: _Bin) -> Generator[float, None, _Answer]:
        whole, room = self._whole, self._level.types.rooms[bin_.type]
        if room is None:
            return _Answer(np.zeros((len(bin_.kinds), 6), np.int64), False, 0.0)
        key = (self._index, bin_.type, tuple(sorted(map(self._shape.__getitem__, bin_.kinds))))
        known = whole.answers.get(key)
        if known is None or (
            known.boxes is None and not known.is_impossible and known.seconds < whole.seconds
        ):
            counts = np.bincount(bin_.kinds, minlength=len(self._solids))
            answer, boxes = fit(room, self._solids, counts, whole.seconds, whole.rng), None
            if answer.layout is not None:
                boxes = answer.layout.boxes[np.argsort(np.array(self._shape)[answer.layout.kind])]
            whole.answers[key] = known = _Answer(boxes, answer.impossible, whole.seconds)
            yield answer.work
        return known
