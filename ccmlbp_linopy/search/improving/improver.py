"""The searching side of `auto`: which starts to anneal from, and for how long."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.constructing.greedy import spread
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
        self._replanner = Replanner(
            board.scaled,
            rng,
            board.offer,
            lambda: board.guided_stock(rng, STOCK_MARGIN * rng.random()),
        )

    def improve(self) -> Iterator[float]:
        """Runs get longer and longer, so that no time limit needs to be known."""
        parameters = self._parameters
        while draft_bytes(self._scaled) > MOST_DRAFT_BYTES:
            yield from self._replanner.climb(1.0)
        n_objects = sum(map(len, self._replanner.construction.forest.kind))
        first_steps = min(parameters.first_steps_per_object * n_objects, parameters.most_first_steps)
        yield from self._find_any(first_steps)
        if n_objects > parameters.few_objects:
            yield from self._improve_large(first_steps)
        else:
            yield from self._improve_small(first_steps)

    def _improve_small(self, first_steps: int) -> Iterator[float]:
        """Two runs in three start from scratch, by packing a selection that the bounding side suggests."""
        parameters = self._parameters
        for turn in count():
            n_steps, start = first_steps * (1 + turn), self._best()
            if turn % 3 and (selected := self._selection()):
                start, _ = yield from self._anneal(
                    selected, spread(selected), n_steps // 2, parameters.frozen
                )
            risks_conflicts = turn % 2 and len(self._scaled.conflicts)
            schedule = parameters.with_conflicts if risks_conflicts else parameters.free
            yield from self._anneal(self._scaled, start, n_steps, schedule)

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
            forest, _ = yield from self._anneal(
                self._scaled, forest, n_steps, self._cooled(self._parameters.polishing)
            )
        return forest

    def _choose_plan(self) -> Iterator[float]:
        """A plan that keeps groups together leaves more gaps, so plans are compared after annealing."""
        least = math.inf
        for plan, forest in reversed(self._replanner.first_packings):
            if (cost := (yield from self.polish(forest, 1)).cost(self._scaled)) < least:
                least = cost
                self._replanner.adopt(plan)

    def _find_any(self, first_steps: int) -> Iterator[float]:
        """Where the stock is too tight for the greedy heuristic: repair its attempt, or start afresh."""
        turn = 0
        while self._board.best is None:
            n_steps, way = first_steps * (1 + turn), turn % len(self._parameters.for_any_packing)
            yield from self._replanner.climb(self._parameters.replanning_unpacked * n_steps)
            if self._board.best is None:
                start = spread(self._scaled) if way else self._replanner.construction.forest
                yield from self._anneal(self._scaled, start, n_steps, self._parameters.for_any_packing[way])
            turn += 1

    def _selection(self) -> Scaled | None:
        """A cheap candidate that has not had many tries, or else a rounding of the latest LP."""
        ranked = list(enumerate(self._board.candidates, start=1))
        if ranked and self._rng.random() < self._parameters.candidate_share:
            _, candidate = min(ranked, key=lambda pair: pair[0] * (pair[1].n_annealed + 1))
            candidate.n_annealed += 1
            return candidate.selected
        stock = self._board.guided_stock(self._rng, 0)
        return None if stock is None else self._scaled.with_stock(stock)

    def _anneal(self, scaled: Scaled, start: Forest, n_steps: int, schedule: Schedule) -> Run:
        board = self._board
        return run_annealing(
            build_draft(scaled, start), n_steps, schedule, self._rng, board.offer, board.best_cost
        )

    def _cooled(self, factor: float) -> Schedule:
        factor *= self._parameters.cooling_with_groups if self._scaled.n_groups else 1
        large = self._parameters.large
        return replace(large, hot=large.hot * factor, cold=large.cold * factor)
