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
from ccmlbp_linopy.search.improving.annealing import Run, run_annealing
from ccmlbp_linopy.search.improving.tree import build_tree, tree_bytes
from ccmlbp_linopy.search.parameters import Constructing, Improving, Schedule


class Improver:
    """Making one builds a first packing, if the greedy heuristic finds one."""

    def __init__(self, board: Blackboard, rng: np.random.Generator) -> None:
        self._board, self._rng, self._scaled = board, rng, board.scaled
        self._replanner = Replanner(
            board.scaled,
            rng,
            board.offer,
            lambda: board.guided_stock(rng, Constructing.first_margin * rng.random()),
        )

    def improve(self) -> Iterator[float]:
        """Runs get longer and longer, so that no time limit needs to be known."""
        board = self._board
        while tree_bytes(self._scaled) > Improving.most_tree_bytes:
            yield from self._replanner.climb(1.0)
        n_objects = sum(map(len, self._replanner.start.forest.kind))
        first_steps = min(Improving.first_steps_per_object * n_objects, Improving.most_first_steps)
        best = yield from self._find_any(first_steps)
        if n_objects > Improving.few_objects and self._scaled.n_groups:
            yield from self._choose_plan()
        polished_cost = self._replanner.cost  # of the last plan whose packing was annealed
        for turn in count():
            n_steps, best = first_steps * (1 + turn), board.best or best
            free = Improving.among_rivals if turn % 2 and len(self._scaled.conflicts) else Improving.free
            if n_objects > Improving.few_objects:
                is_rival = self._replanner.cost < Improving.rival_margin * board.best_cost()
                share = Improving.replanning_as_rival if is_rival else Improving.replanning_otherwise
                yield from self._replanner.climb(share * n_steps)
                # A plan keeps groups together better than annealing does, so a new one is a fresh start.
                if is_rival and self._scaled.n_groups and self._replanner.cost < polished_cost:
                    polished_cost = self._replanner.cost
                    yield from self.polish(self._replanner.start.forest, 1)
                schedule = self._cooled(Improving.coolings[turn % len(Improving.coolings)])
                yield from self._anneal(self._scaled, board.best or best, n_steps, schedule)
            elif turn % 3 and (selected := self._selection()):
                forest, _ = yield from self._anneal(
                    selected, spread(selected), n_steps // 2, Improving.frozen
                )
                yield from self._anneal(self._scaled, forest, n_steps, free)
            else:
                yield from self._anneal(self._scaled, best, n_steps, free)

    def polish(self, forest: Forest, turn: int) -> Generator[float, None, Forest]:
        """Anneal a large packing from elsewhere, which need not be the best."""
        if tree_bytes(self._scaled) <= Improving.most_tree_bytes:
            n_steps = turn * min(
                Improving.polishing_steps_per_item * self._scaled.n_items, Improving.most_polishing_steps
            )
            forest, _ = yield from self._anneal(
                self._scaled, forest, n_steps, self._cooled(Improving.polishing)
            )
        return forest

    def _choose_plan(self) -> Iterator[float]:
        """A plan that keeps groups together leaves more gaps, so plans are compared after annealing."""
        least = math.inf
        for plan, forest in reversed(self._replanner.first_packings):
            if (cost := (yield from self.polish(forest, 1)).cost(self._scaled)) < least:
                least = cost
                self._replanner.adopt(plan)

    def _find_any(self, first_steps: int) -> Generator[float, None, Forest]:
        """Where the stock is too tight for the greedy heuristic: repair its attempt, or start afresh."""
        turn = 0
        while self._board.best is None:
            n_steps, way = first_steps * (1 + turn), turn % len(Improving.for_any_packing)
            yield from self._replanner.climb(Improving.replanning_unpacked * n_steps)
            if self._board.best is None:
                start = spread(self._scaled) if way else self._replanner.start.forest
                yield from self._anneal(self._scaled, start, n_steps, Improving.for_any_packing[way])
            turn += 1
        return self._board.best

    def _selection(self) -> Scaled | None:
        """A cheap candidate that has not had many tries, or else a rounding of the latest LP."""
        ranked = list(enumerate(self._board.candidates, start=1))
        if ranked and self._rng.random() < Improving.candidate_share:
            _, candidate = min(ranked, key=lambda pair: pair[0] * (pair[1].n_annealed + 1))
            candidate.n_annealed += 1
            return candidate.selected
        stock = self._board.guided_stock(self._rng, 0)
        return None if stock is None else self._scaled.with_stock(stock)

    def _anneal(self, scaled: Scaled, start: Forest, n_steps: int, schedule: Schedule) -> Run:
        board = self._board
        return run_annealing(
            build_tree(scaled, start), n_steps, schedule, self._rng, board.offer, board.best_cost
        )

    def _cooled(self, factor: float) -> Schedule:
        factor *= Improving.cooling_with_groups if self._scaled.n_groups else 1
        return replace(Improving.large, hot=Improving.large.hot * factor, cold=Improving.large.cold * factor)
