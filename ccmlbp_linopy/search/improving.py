"""The searching side of `auto`: which starts to anneal from, and for how long."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.annealing import Schedule, run_annealing
from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.greedy import Start, greedy, spread, thrifty_stock, with_stock

FREE = Schedule()
FROZEN = Schedule(frozen_stock=True, hot=0.1, class_penalty=0.5)
K = dict(base=2000, growth=1.25, cap=40000, fro=0.5)


class Improver:
    def __init__(self, board: Board, rng: np.random.Generator) -> None:
        self._board, self._rng = board, rng
        self._scaled = board.scaled
        self.log = []

    def first_packing(self) -> Start:
        scaled = self._scaled
        for margin in (0.03, 0.15, 0.6, math.inf):
            start = greedy(
                scaled if margin == math.inf else with_stock(scaled, thrifty_stock(scaled, margin)), 1, False
            )
            if not start.n_crammed:
                self._board.offer(start.forest)
                break
        return start

    def improve(self, start: Start) -> Iterator[float]:
        board, scaled = self._board, self._scaled
        n_objects = sum(map(len, start.forest.kind))
        yield from self._anneal(scaled, start.forest, K["base"] * n_objects, FREE, "first")
        for round_ in count():
            n_steps = int(n_objects * min(K["base"] * K["growth"] ** min(round_, 100), K["cap"]))
            way = round_ % 3
            if board.candidates and way != 2:
                ranked = list(enumerate(board.candidates))
                _, candidate = min(ranked, key=lambda pair: (pair[0] + 1) * (pair[1].n_annealed + 1))
                candidate.n_annealed += 1
                forest, packed = yield from self._anneal(
                    candidate.selected, spread(candidate.selected), int(n_steps * K["fro"]), FROZEN, "frozen"
                )
                if not packed:
                    yield from self._anneal(scaled, forest, n_steps, FREE, "released")
            elif board.guide is not None and way != 2:
                selected = with_stock(scaled, self._rounded(board.guide))
                forest, _ = yield from self._anneal(
                    selected, spread(selected), n_steps // 4, FROZEN, "gfrozen"
                )
                yield from self._anneal(scaled, forest, n_steps, FREE, "guided")
            else:
                yield from self._anneal(scaled, board.best or start.forest, n_steps, FREE, "best")

    def _rounded(self, guide):
        return [
            np.minimum(
                np.diff(np.floor(np.cumsum(part) + self._rng.uniform(0.01, 0.99)), prepend=0).astype(
                    np.int64
                ),
                bins.count,
            )
            for part, bins in zip(self._board.by_level(guide), self._scaled.levels, strict=True)
        ]

    def _anneal(
        self, scaled: Scaled, start: Forest, n_steps: int, schedule: Schedule, tag
    ) -> Generator[float, None, tuple[Forest, bool]]:
        board = self._board
        self.tag = tag
        r = yield from run_annealing(
            scaled, start, n_steps, schedule, self._rng, board.offer, board.best_cost
        )
        self.log.append((tag, n_steps, r[0].cost(scaled), r[1]))
        return r
