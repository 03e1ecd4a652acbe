"""The bounding side of `auto`: list the cheap selections, and pack or refute each by exact search."""

import math
import time
from collections.abc import Generator, Iterator

import numpy as np

from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.board import Board, Candidate
from ccmlbp_linopy.search.branching import SelectionTree
from ccmlbp_linopy.search.exact import Attempt, ExactPacker, is_within_reach
from ccmlbp_linopy.search.greedy import thrifty_stock
from ccmlbp_linopy.search.networks import class_by_class_network
from ccmlbp_linopy.search.selection import SelectionModel, build_selection, has_single_class_bins
from ccmlbp_linopy.solvers.lp import Lp, size_limit

# The arcs allowed on each level, and how long the bound may stall before the next size is tried.
_GRAPH_SIZES = ((1200, 0.15), (6000, 1.0), (30_000, 8.0), (150_000, math.inf))
_CLASS_PRESSURE = 0.7
_IDLE_SECONDS = 0.01
_SECONDS_BEFORE_INTERIOR = 2.0
_QUICK_LOOK_SECONDS = 0.006
_MOST_CANDIDATES = 24
_REFUTATIONS_THAT_STALL = 50
_ITEMS_IN_OPEN_ATTEMPTS = 200_000


class Prover:
    def __init__(self, board: Board, solver: str, rng: np.random.Generator) -> None:
        self._board, self._solver = board, solver
        self._packer = ExactPacker(rng)
        self._size_limit = size_limit(solver)
        self._unlisted = 0.0  # no selection that has yet to be listed costs less

    @property
    def is_waiting(self) -> bool:
        """Whether the bound can rise no further until a candidate is packed or refuted."""
        return any(candidate.cost - 1 < self._unlisted for candidate in self._board.candidates[:1])

    @property
    def has_unseen_candidate(self) -> bool:
        return any(candidate.exact_seconds < _QUICK_LOOK_SECONDS for candidate in self._board.candidates)

    def list_selections(self) -> Iterator[float]:
        """Start with small graphs, whose LPs are quick. If they were rounded, go on with finer ones."""
        board, size = self._board, None
        for max_arcs, patience in _GRAPH_SIZES:
            if (model := self._build(max_arcs)) is None:
                return
            yield 0.04 + 2e-6 * max_arcs
            if model.matrix.size != size:
                size = board.tracker.model_size = model.matrix.size
                # The finer model will list again those candidates that it cannot rule out.
                self._unlisted = min([self._unlisted, *(candidate.cost for candidate in board.candidates)])
                board.forget_candidates()
                tree = SelectionTree(model, self._solver, board.best_cost, board.propose)
                steps = self._explore(tree)
            is_final = model.is_exact or self._size_limit is not None
            stalled, n_refuted = 0.0, board.n_refuted
            while is_final or stalled < patience:
                yield (seconds := next(steps))
                if self.is_waiting or board.n_refuted > n_refuted + _REFUTATIONS_THAT_STALL:
                    stalled += seconds

    def bound_class_by_class(self) -> Iterator[float]:
        """Where a graph for each class is too large to branch on, its LP alone can still lift the bound."""
        scaled, tracker = self._board.scaled, self._board.tracker
        if not has_single_class_bins(scaled) or self._size_limit is not None:
            return
        yield _SECONDS_BEFORE_INTERIOR
        if network := class_by_class_network(scaled.items, scaled.levels[0], _GRAPH_SIZES[-1][0]):
            yield _IDLE_SECONDS
            lp = Lp(build_selection(scaled, _GRAPH_SIZES[0][0], False, network).matrix, self._solver)
            tracker.raise_bound(lp.interior_bound(tracker.remaining, lambda: tracker.finished))

    def decide_candidates(self) -> Iterator[float]:
        """Each candidate gets a quick look; after that the cheaper ones get more time."""
        board = self._board
        attempts: dict[Candidate, Attempt] = {}
        while True:
            kept = board.candidates[: max(2, _ITEMS_IN_OPEN_ATTEMPTS // board.scaled.n_items)]
            for candidate in (candidate for candidate in board.candidates if candidate not in attempts):
                if candidate in kept and is_within_reach(candidate.selected):
                    candidate.exact_seconds, attempts[candidate] = 0, self._packer.attempt(candidate.selected)
                else:
                    candidate.exact_seconds = math.inf
            attempts = {candidate: attempts[candidate] for candidate in kept if candidate in attempts}
            if not attempts:
                yield _IDLE_SECONDS
                continue
            _, candidate = min(enumerate(attempts, 1), key=lambda pair: _lateness(*pair))
            try:
                seconds = next(attempts[candidate])
            except StopIteration as end:
                if end.value is None:
                    board.refute(candidate)
                else:
                    board.offer(end.value.without_empty_bins())
                board.settle_bound(self._unlisted)
                seconds = _QUICK_LOOK_SECONDS / 10
            candidate.exact_seconds += seconds
            yield seconds

    def _explore(self, tree: SelectionTree) -> Generator[float, None, None]:
        """Never ends; it idles while there are candidates enough, or no selections left."""
        board, steps, earlier_nodes = self._board, tree.explore(), self._board.tracker.nodes or 0
        while True:
            has_enough = self.is_waiting and len(board.candidates) > _MOST_CANDIDATES
            seconds = _IDLE_SECONDS if has_enough else next(steps, _IDLE_SECONDS)
            board.tracker.nodes = earlier_nodes + tree.n_nodes
            board.guide = board.guide if tree.guide is None else tree.guide
            self._unlisted = max(self._unlisted, tree.bound)
            board.settle_bound(self._unlisted)
            yield seconds

    def _build(self, max_arcs: int) -> SelectionModel | None:
        """Within the solver's licence. None if even a model without graphs is too large for it."""
        scaled, tracker, started = self._board.scaled, self._board.tracker, time.perf_counter()
        model: SelectionModel | None = build_selection(scaled, max_arcs, _class_limits_press(scaled))
        while model and self._size_limit is not None and max(model.matrix.size[:2]) > self._size_limit:
            model = build_selection(scaled, max_arcs, False) if max_arcs >= 0 else None
            max_arcs = max_arcs // 2 if max_arcs > 50 else min(max_arcs - 1, 0)
        tracker.build_seconds += time.perf_counter() - started
        if model is None:
            tracker.message = (
                "the bound is weak: this order has too many bin types for the CPLEX Community Edition; "
                "use `--solver highs`, or a full licence"
            )
        return model


def _lateness(rank: int, candidate: Candidate) -> float:
    return 0 if candidate.exact_seconds < _QUICK_LOOK_SECONDS else candidate.exact_seconds * rank**1.5


def _class_limits_press(scaled: Scaled) -> bool:
    """Whether, above level 1, the bins that the sizes call for have little room to spare for classes."""
    levels = list(zip(scaled.levels, thrifty_stock(scaled, 0), strict=True))[1:]
    return any(scaled.n_classes > _CLASS_PRESSURE * (bins.class_limit @ stock) for bins, stock in levels)
