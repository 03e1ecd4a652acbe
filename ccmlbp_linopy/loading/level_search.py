"""The search for the cheapest plan of one level: dives and ruin and recreate take turns."""

import math
from collections.abc import Generator, Iterator
from itertools import count

import numpy as np

from ccmlbp_linopy.loading.columns import Pool, dive
from ccmlbp_linopy.loading.filling import LoadFinder
from ccmlbp_linopy.loading.level import Level, LevelPlan
from ccmlbp_linopy.loading.parameters import WITH_GOAL, WITHOUT_GOAL
from ccmlbp_linopy.loading.repacking import MOST_REPACKED, Repacker
from ccmlbp_linopy.loading.sequential import MOST_KINDS, fill_in_turn, pure_loads
from ccmlbp_linopy.search.scheduling import Task, take_turns

_FIRST_EFFORT = 2e-4  # seconds for the search of one load
_NEAR = 1.015  # a dive that ends so near to the best plan earns the next one more time
_FIRST_RUN = 0.004  # seconds of ruin and recreate


class LevelSearch:
    def __init__(self, level: Level, solver: str, rng: np.random.Generator) -> None:
        self.level, self._solver, self._rng = level, solver, rng
        self.best: LevelPlan | None = None
        self.cost = math.inf
        self._diving = 0.0  # its share of the time, beside ruin and recreate
        self._finder, self._pool = LoadFinder(level, rng), Pool(most=1500 + 10 * len(level.things))
        self.steps = self._search()

    def _search(self) -> Generator[float, None, None]:
        """It ends when no plan can be cheaper."""
        level = self.level
        plans = [(yield from fill_in_turn(level, LevelPlan(), self._rng))]
        if len(level.things) <= MOST_KINDS and (pure := (yield from pure_loads(level, self._finder))):
            plans.append((yield from fill_in_turn(level, pure, self._rng)))
        for plan in plans:
            self._offer(plan)
        assert self.best is not None
        n_things, least = int(level.things.count.sum()), _least_cost(level)
        n_bins = sum(copies for _, copies in self.best)
        has_large_loads = n_things > MOST_REPACKED / 3 * max(n_bins, 1)
        # Columns pay where kinds come in numbers, and moving single things pays where bins hold few.
        self._diving = 4.0 if has_large_loads else min(1.0, (n_things / max(len(level.things), 1) - 1) / 3)
        tasks = [Task(self._repack(), lambda: 0.25 if has_large_loads else 1.0)]
        if level.types.stock.sum() == 1 or n_bins == 1:
            tasks.append(Task(self._fill_one_bin(), lambda: 50.0 if level.types.stock.sum() == 1 else 1.0))
        if len(level.things) <= MOST_KINDS and self._diving > 0:
            tasks.append(Task(self._dive(), lambda: self._diving))
        yield from take_turns(tasks, lambda: self.cost <= least * (1 + 1e-12))

    def _offer(self, plan: LevelPlan) -> None:
        """Of two plans of equal cost, the one with fewer kinds in its bins is better."""
        cost = self.level.cost_of(plan)
        if self.best is None or (cost, _mixing(plan)) <= (self.cost, _mixing(self.best)):
            self.best, self.cost = plan, cost
        self._pool.add(load for load, _ in plan)

    def _dive(self) -> Iterator[float]:
        for turn in count():
            effort = _FIRST_EFFORT * 1.6**turn if turn else 0.0
            plan = yield from dive(self.level, self._finder, self._pool, effort, self._solver, self._rng)
            plan = yield from fill_in_turn(self.level, plan, self._rng)
            self._offer(plan)
            is_near = self.level.cost_of(plan) < _NEAR * self.cost
            self._diving = min(max(self._diving * (2 if is_near else 0.3), 0.05), 4.0)
            if is_near and self.cost < self.level.cost_of(plan):
                yield from self._run_repacker(plan, False, _FIRST_RUN * 1.6**turn)

    def _repack(self) -> Iterator[float]:
        level = self.level
        all_must_go = bool(np.isinf(level.things.cost_if_left).all())
        is_uniform = len(set(level.price[level.types.stock > 0].tolist())) == 1 and not level.types.fee.any()
        for turn in count():
            assert self.best is not None
            has_goal = (
                all_must_go and level.is_complete(self.best) and (turn > 0 if is_uniform else turn % 2 == 1)
            )
            yield from self._run_repacker(self.best, has_goal, _FIRST_RUN * 1.5 ** min(turn, 16))

    def _run_repacker(self, plan: LevelPlan, has_goal: bool, seconds: float) -> Iterator[float]:
        repacker = Repacker(self.level, plan, WITH_GOAL if has_goal else WITHOUT_GOAL, has_goal, self._rng)
        yield 1e-3 + 1e-5 * len(plan)
        if repacker.is_idle:
            yield seconds
            return
        for step in repacker.run(seconds if repacker.is_whole else min(seconds, 0.2)):
            if isinstance(step, LevelPlan):
                self._offer(step)
            yield 3e-5 * len(step) if isinstance(step, LevelPlan) else step

    def _fill_one_bin(self) -> Iterator[float]:
        """One bin may be all there is, or all that pays; then an ever wider search for its load is best."""
        level = self.level
        types = np.flatnonzero(level.types.stock).tolist()
        searches = [Task(self._offer_loads(type_), lambda: 1.0) for type_ in types]
        yield from take_turns(searches, lambda: False)

    def _offer_loads(self, type_: int) -> Iterator[float]:
        for load, work in self._finder.search(type_, self.level.things.count, self.level.penalty):
            if load is not None:
                self._offer(LevelPlan([(load, 1)]))
            yield work


def _mixing(plan: LevelPlan) -> int:
    return sum(len(load.contents[0]) * copies for load, copies in plan)


def _least_cost(level: Level) -> float:
    """A quick bound on the prices, which only tells when to stop."""
    in_stock = level.types.stock > 0
    if not in_stock.any():
        return math.inf
    count, prices = level.things.count, level.price[in_stock]
    is_possible = level.admitted & in_stock
    room_prices = np.where(is_possible, level.shares_by_measure * level.price, math.inf).min(axis=2)
    least = float((np.minimum(room_prices, level.penalty) @ count).max())
    if not np.isinf(level.things.cost_if_left).all():
        return least
    if prices.min() == prices.max() and prices.min():
        return math.ceil(least / prices.min() - 1e-9) * prices.min()
    return max(least, prices.min() * count.any())
