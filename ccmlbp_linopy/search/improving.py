"""The searching side of `auto`: which starts to anneal from, and for how long."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.annealing import Schedule, run_annealing
from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.greedy import spread, with_stock
from ccmlbp_linopy.search.kernels.tree import tree_bytes
from ccmlbp_linopy.search.replanning import Replanner

_FREE = Schedule()
_FROZEN = Schedule(
    frozen_stock=True, hot=0.14, load_penalty=3, class_penalty=0.4, mixing=0.08, pull=0.8, sweep=18, rebate=0
)
_LARGE = Schedule(rebate=0.7, load_penalty=2.5)
_FOR_ANY_PACKING = (
    Schedule(frozen_stock=True, focus=60, rebate=0),
    replace(_FROZEN, growth=0.15, decay=0.005, sweep=6),
    replace(_FROZEN, hot=0.3, cold=0.03, load_penalty=5),
)

_SMALL = 400  # objects; up to here a run may start from scratch
_MOST_TREE_BYTES = 400 * 2**20
_FIRST_STEPS_PER_OBJECT = 2000
_MOST_FIRST_STEPS = 4_000_000
_COOLINGS = (0.25, 0.8, 0.06)


class Improver:
    """Making one builds a first packing, if the greedy heuristic finds one."""

    def __init__(self, board: Board, rng: np.random.Generator) -> None:
        self._board, self._rng, self._scaled = board, rng, board.scaled
        self._replanner = Replanner(board, rng)

    def improve(self) -> Iterator[float]:
        """Runs get longer and longer, so that no time limit needs to be known."""
        board = self._board
        while tree_bytes(self._scaled) > _MOST_TREE_BYTES:
            yield from self._replanner.climb(1.0)
        n_objects = sum(map(len, self._replanner.start.forest.kind))
        first_steps = min(_FIRST_STEPS_PER_OBJECT * n_objects, _MOST_FIRST_STEPS)
        best = yield from self._find_any(first_steps)
        for turn in count():
            n_steps, best = first_steps * (1 + turn), board.best or best
            if n_objects > _SMALL:
                is_rival = self._replanner.start.forest.cost(self._scaled) < 1.02 * board.best_cost()
                yield from self._replanner.climb((7e-8 if is_rival else 5e-9) * n_steps)
                cooling = _COOLINGS[turn % len(_COOLINGS)]
                schedule = replace(_LARGE, hot=_LARGE.hot * cooling, cold=_LARGE.cold * cooling)
                yield from self._anneal(self._scaled, board.best or best, n_steps, schedule)
            elif turn % 3 and (selected := self._selection()):
                forest, _ = yield from self._anneal(selected, spread(selected), n_steps // 2, _FROZEN)
                yield from self._anneal(self._scaled, forest, n_steps, _FREE)
            else:
                yield from self._anneal(self._scaled, best, n_steps, _FREE)

    def _find_any(self, first_steps: int) -> Generator[float, None, Forest]:
        """Where the stock is too tight for the greedy heuristic: repair its attempt, or start afresh."""
        turn = 0
        while self._board.best is None:
            n_steps, way = first_steps * (1 + turn), turn % len(_FOR_ANY_PACKING)
            yield from self._replanner.climb(3e-9 * n_steps)
            if self._board.best is None:
                start = spread(self._scaled) if way else self._replanner.start.forest
                yield from self._anneal(self._scaled, start, n_steps, _FOR_ANY_PACKING[way])
            turn += 1
        return self._board.best

    def _selection(self) -> Scaled | None:
        """A cheap candidate that has not had many tries, or else a rounding of the latest LP."""
        ranked = list(enumerate(self._board.candidates, start=1))
        if ranked and self._rng.random() < 0.7:
            _, candidate = min(ranked, key=lambda pair: pair[0] * (pair[1].n_annealed + 1))
            candidate.n_annealed += 1
            return candidate.selected
        stock = self._board.guided_stock(self._rng, 0)
        return None if stock is None else with_stock(self._scaled, stock)

    def _anneal(
        self, scaled: Scaled, start: Forest, n_steps: int, schedule: Schedule
    ) -> Generator[float, None, tuple[Forest, bool]]:
        board = self._board
        return run_annealing(scaled, start, n_steps, schedule, self._rng, board.offer, board.best_cost)
