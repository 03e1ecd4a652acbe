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
_REPAIR = Schedule(frozen_stock=True, focus=60, rebate=0)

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
        board, last = self._board, self._replanner.start.forest
        while tree_bytes(self._scaled) > _MOST_TREE_BYTES:
            yield from self._replanner.climb(1.0)
        n_objects = sum(map(len, last.kind))
        first_steps = min(_FIRST_STEPS_PER_OBJECT * n_objects, _MOST_FIRST_STEPS)
        for turn in count():
            n_steps = int(first_steps * (1 + turn))
            if board.best is None:
                yield from self._replanner.climb(1e-8 * n_steps)
            if board.best is None:
                last, _ = yield from self._anneal(
                    self._scaled, self._replanner.start.forest, n_steps, _REPAIR
                )
            if n_objects > _SMALL:
                is_rival = self._replanner.start.forest.cost(self._scaled) < 1.02 * board.best_cost()
                yield from self._replanner.climb((7e-8 if is_rival else 5e-9) * n_steps)
                cooling = _COOLINGS[turn % len(_COOLINGS)]
                schedule = replace(
                    _FREE, hot=_FREE.hot * cooling, cold=_FREE.cold * cooling, rebate=0.7, load_penalty=2.5
                )
                yield from self._anneal(self._scaled, board.best or last, n_steps, schedule)
            elif turn % 3 and (selected := self._selection()):
                forest, _ = yield from self._anneal(selected, spread(selected), n_steps // 2, _FROZEN)
                yield from self._anneal(self._scaled, forest, n_steps, _FREE)
            else:
                yield from self._anneal(self._scaled, board.best or last, n_steps, _FREE)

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
