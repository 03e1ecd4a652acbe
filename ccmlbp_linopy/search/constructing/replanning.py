"""Hill climbing over the plans of the greedy heuristic.

On a large order, moving a whole class from one truck to another is out of reach for moves of single
objects, but is one swap in a plan's order of classes.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.constructing.greedy import Construction, Greedy, Plan
from ccmlbp_linopy.search.parameters import Work

_SWAP_SHARE = 0.3  # of the changes to a plan: swap two labels
_EAGERNESS_SHARE = 0.05  # of the changes to a plan: draw a new eagerness
_GUIDED_SHARE = 0.5  # of the other changes: take the bins of the selection model's LP
_COUNT_STEP = 0.02  # of a level's mean count, when a count of bins is changed


class Replanner:
    """Making one builds a first packing, if it can. `guide` may suggest the bins and the items of a plan."""

    def __init__(
        self,
        scaled: Scaled,
        rng: np.random.Generator,
        on_packing: Callable[[Forest], object],
        guide: Callable[[Plan], Plan | None],
    ) -> None:
        self._scaled, self._greedy = scaled, Greedy(scaled)
        self._rng, self._on_packing, self._guide = rng, on_packing, guide
        tried = [(*self._try(plan), plan) for plan in self._greedy.first_plans()]
        self.construction, self._score, self._plan = min(tried, key=lambda trial: trial[1])
        self.first_packings = [
            (plan, construction.forest) for construction, _, plan in tried if not construction.n_crammed
        ]

    def adopt(self, plan: Plan) -> None:
        """Climb on from this plan, whatever its score."""
        self._plan, (self.construction, self._score) = plan, self._try(plan)

    def guided_construction(self) -> Construction | None:
        """The present plan, with the guide's bins and items."""
        plan = self._guide(self._plan)
        return None if plan is None else self._try(plan)[0]

    @property
    def cost(self) -> float:
        return np.inf if self.construction.n_crammed else self._score[1] + self.construction.promise

    def climb(self, seconds: float) -> Iterator[float]:
        work = Work.greedy_call + Work.greedy_per_item * self._scaled.n_items
        for _ in range(1 + int(seconds / work)):
            plan = self._changed(self._plan)
            construction, score = self._try(plan)
            if score <= self._score:
                self._plan, self.construction, self._score = plan, construction, score
            yield work

    def _try(self, plan: Plan) -> tuple[Construction, tuple[int, float]]:
        construction = self._greedy.run(plan)
        if not construction.n_crammed:
            self._on_packing(construction.forest)
        return construction, (
            construction.n_crammed,
            construction.forest.cost(self._scaled) - construction.promise,
        )

    def _changed(self, plan: Plan) -> Plan:
        rng, scaled, luck = self._rng, self._scaled, self._rng.random()
        if len(plan.rank) > 2 and luck < _SWAP_SHARE:
            rank, pair = plan.rank.copy(), rng.choice(len(plan.rank), 2, replace=False)
            rank[pair] = rank[pair[::-1]]
            return plan._replace(rank=rank)
        # With groups, filling every gap looks cheap here, but scatters them beyond repair.
        is_free = len(plan.rank) > 1 and not scaled.n_groups
        if is_free and luck < _SWAP_SHARE + _EAGERNESS_SHARE:
            return plan._replace(eagerness=int(rng.integers(1, len(scaled.levels) + 2)))
        if rng.random() < _GUIDED_SHARE and (guided := self._guide(plan)):
            return guided
        level = rng.integers(len(scaled.levels))
        preferred = [counts.copy() for counts in plan.preferred]
        step = 1 + _COUNT_STEP * preferred[level].mean()
        for kind, sign in zip(rng.integers(len(preferred[level]), size=2), (1, -1), strict=True):
            preferred[level][kind] += sign * round(rng.exponential(step))
        preferred[level] = np.clip(preferred[level], 0, scaled.levels[level].count)
        return plan._replace(preferred=preferred)
