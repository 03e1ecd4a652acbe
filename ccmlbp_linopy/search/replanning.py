"""Hill climbing over the plans of the greedy heuristic.

On a large order, moving a whole class from one truck to another is out of reach for moves of single
objects, but is one swap in a plan's order of classes.
"""

from collections.abc import Iterator

import numpy as np

from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.greedy import Plan, Start, first_plan, greedy

_SECONDS_PER_PLAN = 5e-4
_SECONDS_PER_ITEM = 4e-7


class Replanner:
    def __init__(self, board: Board, rng: np.random.Generator) -> None:
        self._board, self._rng = board, rng
        self._plan = first_plan(board.scaled)
        self.start, self._score = self._try(self._plan)

    def climb(self, seconds: float) -> Iterator[float]:
        work = _SECONDS_PER_PLAN + _SECONDS_PER_ITEM * self._board.scaled.n_items
        for _ in range(1 + int(seconds / work)):
            plan = self._changed(self._plan)
            start, score = self._try(plan)
            if score <= self._score:
                self._plan, self.start, self._score = plan, start, score
            yield work

    def _try(self, plan: Plan) -> tuple[Start, tuple[int, float]]:
        start = greedy(self._board.scaled, plan)
        if not start.n_crammed:
            self._board.offer(start.forest)
        return start, (start.n_crammed, start.forest.cost(self._board.scaled) - start.promise)

    def _changed(self, plan: Plan) -> Plan:
        rng, scaled, luck = self._rng, self._board.scaled, self._rng.random()
        if scaled.n_classes > 1 and luck < 0.7:
            order, pair = plan.class_order.copy(), rng.choice(scaled.n_classes, 2, replace=False)
            order[pair] = order[pair[::-1]]
            return plan._replace(class_order=order)
        if scaled.n_classes and luck < 0.75:
            return plan._replace(eagerness=int(rng.integers(1, len(scaled.levels) + 2)))
        # The guide is as much too small as the bound is too low, which is at most the gap.
        gap = min(0.2, self._board.best_cost() / max(1, self._board.tracker.bound or 0) - 1)
        if rng.random() < 0.5 and (guided := self._board.guided_stock(rng, rng.uniform(0, gap))):
            return plan._replace(wish=guided)
        level = rng.integers(len(scaled.levels))
        wish = [counts.copy() for counts in plan.wish]
        for kind, sign in zip(rng.integers(len(wish[level]), size=2), (1, -1), strict=True):
            wish[level][kind] += sign * round(rng.exponential(1 + 0.02 * wish[level].mean()))
        wish[level] = np.clip(wish[level], 0, scaled.levels[level].count)
        return plan._replace(wish=wish)
