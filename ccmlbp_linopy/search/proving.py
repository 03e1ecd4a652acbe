"""The bounding side of `auto`: list the cheap selections, and pack or refute each by exact search."""

import math
import time
from collections.abc import Iterator

from ccmlbp_linopy.search.board import Board, Candidate
from ccmlbp_linopy.search.branching import SelectionTree
from ccmlbp_linopy.search.exact import Attempt, ExactPacker, is_within_reach
from ccmlbp_linopy.search.selection import SelectionModel, build_selection
from ccmlbp_linopy.solvers.lp import size_limit

_FIRST_ARCS = 1200
_MOST_ARCS = 400_000
_REFINEMENT = 5
_SECONDS_BEFORE_REFINING = 4.0
_SECONDS_TO_BUILD = 0.05
_QUICK_LOOK_SECONDS = 0.004
_MOST_CANDIDATES = 40
_OPEN_ATTEMPTS = 4


class Prover:
    def __init__(self, board: Board, solver: str) -> None:
        self._board, self._solver = board, solver
        self._packer = ExactPacker()
        self._attempts: dict[Candidate, Attempt] = {}
        self._size_limit = size_limit(solver)
        self._unlisted = 0.0  # no selection that is not yet a candidate costs less

    @property
    def is_waiting(self) -> bool:
        """Whether the bound can rise no further until a candidate is packed or refuted."""
        return any(candidate.cost - 1 < self._unlisted for candidate in self._board.candidates[:1])

    def list_selections(self) -> Iterator[float]:
        """Start with small graphs, whose LPs are quick. If they were rounded, go on with finer ones."""
        board, tracker = self._board, self._board.tracker
        max_arcs, patience, earlier_nodes = _FIRST_ARCS, _SECONDS_BEFORE_REFINING, 0
        while model := self._build(max_arcs):
            yield _SECONDS_TO_BUILD
            can_refine = not model.is_exact and self._size_limit is None and max_arcs < _MOST_ARCS
            tree = SelectionTree(model, self._solver, board.best_cost, board.propose)
            spent = 0.0
            for seconds in tree.explore():
                tracker.nodes, board.guide = earlier_nodes + tree.n_nodes, tree.guide
                self._settle(tree.bound)
                yield seconds
                spent += seconds
                while self.is_waiting and len(board.candidates) > _MOST_CANDIDATES and not can_refine:
                    yield 0.01
                if can_refine and spent > patience:
                    break
            else:
                tracker.nodes = earlier_nodes + tree.n_nodes
                self._settle(math.inf)
                return
            max_arcs, patience = max_arcs * _REFINEMENT, patience * _REFINEMENT
            earlier_nodes += tree.n_nodes

    @property
    def has_unseen_candidate(self) -> bool:
        return self._unseen() is not None

    def decide_candidates(self) -> Iterator[float]:
        """Each candidate gets a quick look. The cheapest, which holds the bound down, gets the rest."""
        board = self._board
        while True:
            self._attempts = {c: attempt for c, attempt in self._attempts.items() if c in board.candidates}
            candidate = self._unseen() or next(iter(board.candidates), None)
            if candidate is None or not is_within_reach(candidate.selected):
                if candidate is not None:
                    candidate.exact_seconds = math.inf
                yield 0.01
                continue
            if candidate not in self._attempts:
                for dearer in sorted(self._attempts, key=lambda other: other.cost)[_OPEN_ATTEMPTS:]:
                    del self._attempts[dearer]
                self._attempts[candidate] = self._packer.attempt(candidate.selected)
            try:
                seconds = next(self._attempts[candidate])
            except StopIteration as end:
                if end.value is None:
                    board.dismiss(candidate)
                else:
                    board.offer(end.value)
                self._settle(self._unlisted)
                seconds = 1e-4
            candidate.exact_seconds += seconds
            yield seconds

    def _unseen(self) -> Candidate | None:
        return next((c for c in self._board.candidates if c.exact_seconds < _QUICK_LOOK_SECONDS), None)

    def _settle(self, unlisted: float) -> None:
        self._unlisted = max(self._unlisted, unlisted)
        self._board.settle_bound(self._unlisted)

    def _build(self, max_arcs: int) -> SelectionModel | None:
        """Within the solver's licence. None if even a model without graphs is too large for it."""
        tracker, started = self._board.tracker, time.perf_counter()
        model = build_selection(self._board.scaled, max_arcs)
        while self._size_limit is not None and max(model.matrix.size[:2]) > self._size_limit and max_arcs:
            max_arcs = max_arcs * 2 // 3 if max_arcs > 50 else 0
            model = build_selection(self._board.scaled, max_arcs)
        tracker.build_seconds += time.perf_counter() - started
        tracker.model_size = model.matrix.size
        if self._size_limit is not None and max(model.matrix.size[:2]) > self._size_limit:
            tracker.message = (
                "the bound is weak: this order has too many bin types for the CPLEX Community Edition; "
                "use `--solver highs`, or a full licence"
            )
            return None
        return model
