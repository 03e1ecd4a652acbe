"""Packing an order level by level, again and again.

The lowest level has most of the things, so its search goes on all the time. Now and then its best plan is
carried up through the other levels, which are packed afresh.
"""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ccmlbp_linopy.loading.assembly import Stage, assemble
from ccmlbp_linopy.loading.level import Level, LevelPlan
from ccmlbp_linopy.loading.level_search import LevelSearch
from ccmlbp_linopy.loading.order import Order
from ccmlbp_linopy.loading.standing import Standing
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.search.scheduling import run_for
from ccmlbp_linopy.solvers.interface import Floats

_FIRST_SLICE, _LONGEST_SLICE, _GROWTH = 0.01, 1.0, 1.3  # seconds for the lowest level between two passes
_SHARE_ABOVE = 0.25  # of that, for each other level
_USUAL_FILL = 0.9


@dataclass(frozen=True)
class _Policy:
    """How a level provides for those above it."""

    item_counts: Ints  # the items that are offered; the others are left from the start
    weight_above: float = 1.0  # of a bin's share of the bins above, in its price
    lots_in_a_zone: int = 0  # 0 lets all labels mix


@dataclass
class _Attempt:
    policy: _Policy
    standing: Standing
    lower: list[Stage]  # up to the lowest level with items, whose loads are those of `search`
    search: LevelSearch
    score: tuple[float, float] = (math.inf, math.inf)  # the worth of what must go and is missing; the cost
    packed: Ints | None = None  # of each item, in its best pass
    seconds: float = 0.0


class Passes:
    def __init__(
        self,
        order: Order,
        kept: Forest,
        offer: Callable[[Forest], object],
        solver: str,
        rng: np.random.Generator,
    ) -> None:
        self._order, self._kept, self._offer, self._solver, self._rng = order, kept, offer, solver, rng
        self._counts, self._standing = kept.left(order.scaled), Standing.of(order, kept)
        self._lowest = int(order.scaled.items.into_level[self._counts > 0].min(initial=order.n_levels)) - 1
        self._shares_above = _shares_above(order)
        self._must_go = np.isinf(order.items.cost_if_left)
        self._attempts: list[_Attempt] = []

    def first(self) -> Generator[float, None, None]:
        """One quick pass for each way to keep labels apart."""
        n_lots = len(set(self._order.items.labels)) * self._labels_matter_above(self._lowest)
        for lots in (0, 1, 2, 4)[: 1 + 3 * (n_lots > 1)]:
            self._attempts.append((yield from self._begin(_Policy(self._counts, lots_in_a_zone=lots))))

    def steps(self) -> Iterator[float]:
        yield from self.first()
        if self._lowest == self._order.n_levels - 1:
            yield from self._search_one_level(self._attempts[0])
            return
        for turn in count():
            seconds = min(_FIRST_SLICE * _GROWTH ** min(turn, 100), _LONGEST_SLICE)
            self._attempts.sort(key=lambda attempt: attempt.score)
            del self._attempts[4:]
            attempt = self._attempts[0]
            if turn % 2 and (policy := self._varied(attempt)):
                self._attempts.append(attempt := (yield from self._begin(policy)))
            elif turn % 4 == 1:
                attempt = min(self._attempts, key=lambda attempt: attempt.seconds)
            attempt.seconds += seconds
            yield from run_for(attempt.search.steps, seconds)
            yield from self._carry_up(attempt, _SHARE_ABOVE * seconds)

    def _search_one_level(self, attempt: _Attempt) -> Iterator[float]:
        best = attempt.search.best
        for work in attempt.search.steps:
            yield work
            if attempt.search.best is not best:
                best = attempt.search.best
                yield from self._carry_up(attempt, 0.0)
        yield from self._carry_up(attempt, 0.0)

    def _begin(self, policy: _Policy) -> Generator[float, None, _Attempt]:
        standing = self._standing.copy()
        stages: list[Stage] = []
        for index in range(self._lowest + 1):
            stage, search = yield from self._open_stage(index, policy, standing, stages)
            stages.append(stage)
        attempt = _Attempt(policy, standing, stages, search)
        yield from self._carry_up(attempt, 0.0)
        return attempt

    def _open_stage(
        self, index: int, policy: _Policy, standing: Standing, lower: list[Stage]
    ) -> Generator[float, None, tuple[Stage, LevelSearch]]:
        """Top up the bins that stand, and make a first plan for the rest."""
        below, loads = (lower[-1].level, lower[-1].loads) if lower else (None, ())
        arrivals = self._order.arrivals(index, policy.item_counts, below, loads)
        level = self._order.level(index, arrivals.things, standing.stock(index))
        yield 2e-4 + 1e-5 * len(arrivals.sources)
        additions, counts = yield from standing.top_up(index, level, self._rng)
        price = level.price + policy.weight_above * self._shares_above[index]
        level = replace(level.with_counts(counts), price=price, zone=self._zones(index, level, policy))
        search = LevelSearch(level, self._solver, self._rng)
        while search.best is None:
            yield next(search.steps, 0.0)
        return Stage(arrivals, level, (), additions), search

    def _carry_up(self, attempt: _Attempt, seconds: float) -> Generator[float, None, None]:
        *stages, stage = attempt.lower
        stages.append(replace(stage, loads=list(attempt.search.best or LevelPlan())))
        standing = attempt.standing.copy()
        for index in range(self._lowest + 1, self._order.n_levels):
            policy = attempt.policy
            if seconds:
                lots = self._rng.choice([0, policy.lots_in_a_zone, 1, 2, 3])
                policy = _Policy(
                    policy.item_counts, policy.weight_above * self._rng.choice([0.3, 1, 1, 3]), lots
                )
            stage, search = yield from self._open_stage(index, policy, standing, stages)
            yield from run_for(search.steps, seconds)
            stages.append(replace(stage, loads=list(search.best or LevelPlan())))
        forest = assemble(self._order, stages, self._kept)
        yield 3e-4 + 2e-7 * len(forest.kind[0])
        left = forest.left(self._order.scaled)
        missing = float(left[self._must_go] @ (1 + self._order.items.amounts[self._must_go, 0]))
        if (score := (missing, forest.cost(self._order.scaled))) < attempt.score:
            attempt.score, attempt.packed = score, self._counts - left
        if not missing:
            self._offer(forest)
        if seconds and left.any() and score == attempt.score:
            # A bin that was left may have held things for which the others have room.
            yield from Passes(self._order, forest, self._offer, self._solver, self._rng).first()

    def _varied(self, attempt: _Attempt) -> _Policy | None:
        """Another policy, where this one packs things that the levels above must leave."""
        assert attempt.packed is not None
        policy, rng = attempt.policy, self._rng
        if (attempt.packed == self._counts).all():
            return None
        weight = policy.weight_above * rng.choice([0.5, 1, 1, 2, 8])
        lots = rng.choice([0, 1, 2]) if attempt.score[0] else policy.lots_in_a_zone
        return _Policy(self._densest_items(attempt.packed), weight, lots)

    def _densest_items(self, packed: Ints) -> Ints:
        """What must go, and then the items that cost the most to leave, in about the room that these took."""
        items, rng = self._order.items, self._rng
        amounts = items.amounts / np.maximum(packed @ items.amounts.astype(float), 1)
        room = amounts @ rng.dirichlet(np.full(amounts.shape[1], 0.5)) + 1e-12
        order = np.argsort(-items.cost_if_left / room * rng.uniform(0.9, 1, len(room)))
        before = np.cumsum((room * self._counts)[order]) - (room * self._counts)[order]
        counts = np.empty_like(self._counts)
        counts[order] = np.clip((rng.uniform(0.98, 1.1) - before) / room[order], 0, self._counts[order])
        return np.where(self._must_go, self._counts, counts)

    def _labels_matter_above(self, index: int) -> bool:
        scaled = self._order.scaled
        return any(
            len(scaled.conflicts)
            or bins.group_cost.any()
            or not bins.admits.all()
            or (bins.class_limit < scaled.n_classes).any()
            for bins in scaled.levels[index + 1 :]
        )

    def _zones(self, index: int, level: Level, policy: _Policy) -> Ints:
        """Lots with like labels are neighbours, and so often share a zone."""
        if not policy.lots_in_a_zone or not self._labels_matter_above(index):
            return level.zone
        lots = sorted(
            set(level.things.labels),
            key=lambda lot: [
                sorted(labels) for labels in (lot.accesses, lot.groups, lot.vertices, lot.classes)
            ],
        )
        zones = {lot: rank // policy.lots_in_a_zone for rank, lot in enumerate(lots)}
        return np.array([zones[labels] for labels in level.things.labels], np.int64)


def _shares_above(order: Order) -> list[Floats]:
    """For each type of each level, what the room costs that it takes on all the levels above."""
    shares = [np.zeros(len(order.types[-1]))]
    for index in reversed(range(order.n_levels - 1)):
        above = order.level(index + 1, order.empty_bins[index])
        shares.insert(0, replace(above, price=above.price + shares[0]).worth / _USUAL_FILL)
    return shares
