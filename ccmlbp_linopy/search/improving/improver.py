"""The searching side of `auto`: which starts to anneal from, and for how long."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.constructing.greedy import Plan, spread
from ccmlbp_linopy.search.constructing.replanning import Replanner
from ccmlbp_linopy.search.constructing.stock import STOCK_MARGIN
from ccmlbp_linopy.search.improving.annealing import Run, run_annealing
from ccmlbp_linopy.search.improving.draft import MOST_DRAFT_BYTES, build_draft, draft_bytes
from ccmlbp_linopy.search.parameters import Schedule


class Improver:
    """Making one builds a first packing, if the greedy heuristic finds one."""

    def __init__(self, board: Blackboard, rng: np.random.Generator) -> None:
        self._board, self._rng, self._scaled = board, rng, board.scaled
        self._parameters = board.parameters.improving
        self._replanner = Replanner(board.scaled, rng, board.offer, self._guided)
        self._n_vain_runs = 0

    @property
    def is_stalled(self) -> bool:
        return self._n_vain_runs >= self._parameters.runs_before_stalled

    def improve(self) -> Iterator[float]:
        """Runs get longer and longer, so that no time limit needs to be known."""
        parameters = self._parameters
        while draft_bytes(self._scaled) > MOST_DRAFT_BYTES:
            yield from self._replanner.climb(1.0)
        n_objects = max(1, sum(map(len, self._replanner.construction.forest.kind)))
        first_steps = min(parameters.first_steps_per_object * n_objects, parameters.most_first_steps)
        yield from self._find_any(first_steps)
        if len(self._scaled.optional_kinds):
            yield from self._improve_with_leaving(first_steps)
        elif n_objects > parameters.few_objects:
            yield from self._improve_large(first_steps)
        else:
            yield from self._improve_small(first_steps)

    def _improve_small(self, first_steps: int) -> Iterator[float]:
        """Two runs in three start from scratch, by packing a selection that the bounding side suggests."""
        parameters = self._parameters
        for turn in count():
            n_steps, start, cost = first_steps * (1 + turn), self._best(), self._board.best_cost()
            if turn % 3 and (selected := self._selection()):
                start, _ = yield from self._anneal(
                    selected, spread(selected), n_steps // 2, parameters.frozen
                )
            schedule = parameters.reheated if turn % 6 == 3 else parameters.free
            if turn % 2 and len(self._scaled.conflicts):
                schedule = parameters.with_conflicts
            yield from self._anneal(self._scaled, start, n_steps, schedule)
            self._n_vain_runs = 0 if self._board.best_cost() < cost else self._n_vain_runs + 1

    def _improve_large(self, first_steps: int) -> Iterator[float]:
        """Replanning takes turns with cool runs from the best packing."""
        parameters, replanner = self._parameters, self._replanner
        if self._scaled.n_groups:
            yield from self._choose_plan()
        polished_cost = replanner.cost  # of the last plan whose packing was annealed
        for turn in count():
            n_steps = first_steps * (1 + turn)
            is_close = replanner.cost < parameters.close_margin * self._board.best_cost()
            share = parameters.replanning_when_close if is_close else parameters.replanning_otherwise
            yield from replanner.climb(share * n_steps)
            # A plan keeps groups together better than annealing does, so a new one is a fresh start.
            if is_close and self._scaled.n_groups and replanner.cost < polished_cost:
                polished_cost = replanner.cost
                yield from self.polish(replanner.construction.forest, 1)
            schedule = self._cooled(parameters.coolings[turn % len(parameters.coolings)])
            yield from self._anneal(self._scaled, self._best(), n_steps, schedule)

    def _improve_with_leaving(self, first_steps: int) -> Iterator[float]:
        """No move takes a whole class or truck in or out, so every other run starts from the LP's choice.

        Where leaving costs far more than bins do, such runs cannot see the bins' costs. So a run with the
        items of the best packing, and no yard, follows each gain.
        """
        parameters, scaled, board = self._parameters, self._scaled, self._board
        settled_cost = math.inf
        for turn in count():
            n_steps = int(max(first_steps, parameters.least_leaving_steps) * (1 + turn) ** 0.5)
            yield from self._replanner.climb(parameters.replanning_with_leaving * n_steps)
            start = self._best()
            if turn % 2 and (guided := self._replanner.guided_construction()):
                start = guided.forest
            factor = parameters.leaving_coolings[turn % len(parameters.leaving_coolings)]
            yield from self._anneal(scaled, start, n_steps, self._leaving_schedule(factor))
            if board.best_cost() < settled_cost and len((best := self._best()).kind[0]):
                packed = scaled.with_exactly(scaled.items.count - best.left(scaled))
                yield from self._anneal(packed, best, n_steps // 4, self._cooled(parameters.polishing))
                settled_cost = board.best_cost()

    def _guided(self, plan: Plan) -> Plan | None:
        """The plan with the bins, and any choice of items, of the selection model's latest LP."""
        board = self._board
        if (stock := board.guided_stock(self._rng, STOCK_MARGIN * self._rng.random())) is None:
            return None
        if len(self._scaled.optional_kinds):
            plan = plan._replace(wanted=board.guided_counts(self._rng))
        return plan._replace(preferred=stock)

    def _best(self) -> Forest:
        assert self._board.best is not None
        return self._board.best

    def polish(self, forest: Forest, turn: int) -> Generator[float, None, Forest]:
        """Anneal a large packing from elsewhere, which need not be the best."""
        if draft_bytes(self._scaled) <= MOST_DRAFT_BYTES:
            n_steps = turn * min(
                self._parameters.polishing_steps_per_item * self._scaled.n_items,
                self._parameters.most_polishing_steps,
            )
            schedule = self._cooled(self._parameters.polishing)
            if len(self._scaled.optional_kinds):
                schedule = self._leaving_schedule(min(self._parameters.leaving_coolings))
            forest, _ = yield from self._anneal(self._scaled, forest, n_steps, schedule)
        return forest

    def rough_packing(self) -> Generator[float, None, Forest | None]:
        """Where items may be left: a short run with the bins of a candidate, or of the latest LP."""
        scaled, parameters = self._scaled, self._parameters
        if (selected := self._selection()) is None or not all(bins.count.any() for bins in selected.levels):
            return None
        with_yard = scaled.with_stock([bins.count for bins in selected.levels])
        n_steps = min(parameters.rough_steps_per_item * selected.n_items, parameters.most_first_steps)
        forest, is_packed = yield from self._anneal(with_yard, spread(selected), n_steps, parameters.rough)
        return forest if is_packed else None

    def _leaving_schedule(self, cooling: float) -> Schedule:
        free = self._parameters.free
        return replace(free, hot=free.hot * cooling, cold=free.cold * cooling)

    def _choose_plan(self) -> Iterator[float]:
        """A plan that keeps groups together leaves more gaps, so plans are compared after annealing."""
        least = math.inf
        for plan, forest in reversed(self._replanner.first_packings):
            if (cost := (yield from self.polish(forest, 1)).cost(self._scaled)) < least:
                least = cost
                self._replanner.adopt(plan)

    def _find_any(self, first_steps: int) -> Iterator[float]:
        """Where the stock is too tight for the greedy heuristic: repair its attempt, or start afresh."""
        turn, required = 0, self._scaled.with_exactly(self._scaled.required_counts)
        while self._board.best is None:
            n_steps, way = first_steps * (1 + turn), turn % len(self._parameters.for_any_packing)
            yield from self._replanner.climb(self._parameters.replanning_unpacked * n_steps)
            if self._board.best is None:
                start = self._board.unfinished or self._replanner.construction.forest
                if way:
                    start = spread(required)
                is_required = required.items.count[start.kind[0]] > 0
                start = start.with_items(np.flatnonzero(is_required)).without_empty_bins()
                yield from self._anneal(required, start, n_steps, self._parameters.for_any_packing[way])
            turn += 1

    def _selection(self) -> Scaled | None:
        """A cheap candidate that has not had many tries, or else a rounding of the latest LP."""
        ranked = list(enumerate(self._board.candidates, start=1))
        if ranked and self._rng.random() < self._parameters.candidate_share:
            _, candidate = min(ranked, key=lambda pair: pair[0] * (pair[1].n_annealed + 1))
            candidate.n_annealed += 1
            return candidate.selected
        stock = self._board.guided_stock(self._rng, 0)
        if stock is None:
            return None
        selected = self._scaled.with_stock(stock)
        if len(selected.optional_kinds):
            return selected.with_exactly(self._board.guided_counts(self._rng))
        return selected

    def _anneal(self, scaled: Scaled, start: Forest, n_steps: int, schedule: Schedule) -> Run:
        """`scaled` may have less stock than the order, and may lack items that are then left."""
        board = self._board
        left_cost = self._scaled.cost_of_leaving(self._scaled.items.count - scaled.items.count)
        draft = build_draft(scaled, start)
        return run_annealing(
            draft, n_steps, schedule, self._rng, board.offer, lambda: board.best_cost() - left_cost
        )

    def _cooled(self, factor: float) -> Schedule:
        factor *= self._parameters.cooling_with_groups if self._scaled.n_groups else 1
        large = self._parameters.large
        return replace(large, hot=large.hot * factor, cold=large.cold * factor)
