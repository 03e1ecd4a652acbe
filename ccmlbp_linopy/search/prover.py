"""The bounding side of `auto`: list the cheap selections, and pack or refute each by exact search."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module

import numpy as np

from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.blackboard import Blackboard, Candidate
from ccmlbp_linopy.search.bounding.branching import SelectionTree
from ccmlbp_linopy.search.bounding.selection import SelectionModel, graph_model, pattern_model, tree_model
from ccmlbp_linopy.search.constructing.stock import thrifty_stock
from ccmlbp_linopy.search.exact.packer import Attempt, ExactPacker, is_within_reach
from ccmlbp_linopy.search.parameters import Bounding, Exact, Patterns, Trees, Work
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.solvers.lp import size_limit


class Prover:
    def __init__(self, board: Blackboard, solver: str, rng: np.random.Generator) -> None:
        self._board, self._solver = board, solver
        self._packer = ExactPacker(solver, rng, board.best_cost)
        self._size_limit = size_limit(solver)
        self._is_large = max(map(len, board.scaled.kinds)) > Bounding.kinds_of_a_large_order
        self._unlisted = 0.0  # no selection that has yet to be listed costs less

    @property
    def is_waiting(self) -> bool:
        """Whether the bound can rise no further until a candidate is packed or refuted."""
        return any(candidate.cost - 1 < self._unlisted for candidate in self._board.candidates[:1])

    @property
    def has_unseen_candidate(self) -> bool:
        return any(candidate.exact_seconds < Exact.quick_look_seconds for candidate in self._board.candidates)

    def list_selections(self) -> Iterator[float]:
        """Each model is stronger and slower than the last, and takes over when that is stuck or overdue."""
        board, size = self._board, None
        for build, seconds_left in self._stages():
            started = time.perf_counter()
            model = self._within_licence(build)
            board.tracker.build_seconds += time.perf_counter() - started
            if model is not None and model.size != size:
                yield Work.building + Work.building_per_column * model.size[0]
                size = board.tracker.model_size = model.size
                # The new model will list again those candidates that it cannot rule out.
                self._unlisted = min([self._unlisted, *(candidate.cost for candidate in board.candidates)])
                board.forget_candidates()
                steps = self._explore(SelectionTree(model, self._solver, board.best_cost, board.propose))
            while size is not None and seconds_left > 0:
                seconds = next(steps)
                is_stuck = seconds is None or (self._is_large and self.is_waiting)
                if is_stuck and seconds_left < math.inf and build.func is not _patterns_for_now:
                    break
                seconds_left -= (seconds := Work.idling if seconds is None else seconds)
                yield seconds
        board.tracker.message = (
            "the bound is weak: this order has too many bin types for the CPLEX Community Edition; "
            "use `--solver highs`, or a full licence"
        )

    def decide_candidates(self) -> Iterator[float]:
        """Each candidate gets a quick look; after that the cheaper ones get more time."""
        board = self._board
        attempts: dict[Candidate, Attempt] = {}
        while True:
            kept = board.candidates[: max(2, Exact.items_in_open_attempts // board.scaled.n_items)]
            for candidate in (candidate for candidate in board.candidates if candidate not in attempts):
                if candidate in kept and is_within_reach(candidate.selected):
                    candidate.exact_seconds, attempts[candidate] = 0, self._packer.attempt(candidate.selected)
                else:
                    candidate.exact_seconds = math.inf
            attempts = {candidate: attempts[candidate] for candidate in kept if candidate in attempts}
            if not attempts:
                yield Work.idling
                continue
            _, candidate = min(enumerate(attempts, 1), key=lambda pair: _lateness(*pair))
            try:
                seconds = next(attempts[candidate])
            except StopIteration as end:
                # With groups, the same bins may have a still cheaper packing, so the candidate can stay.
                del attempts[candidate]
                if end.value is None:
                    board.refute(candidate)
                else:
                    board.offer(end.value.without_empty_bins())
                board.settle_bound(self._unlisted)
                seconds = Work.exact_set_up
            candidate.exact_seconds += seconds
            yield seconds

    def _stages(self) -> Iterator[tuple[partial[SelectionModel], float]]:
        """Each builds a model of a size that is divided by its argument."""
        scaled, contents = self._board.scaled, self._board.contents
        if contents is not None:
            if len(contents.splits) > Trees.few_splits:
                self._load_linopy()
                yield partial(_graphs, scaled, 0), Bounding.seconds_without_patterns
            yield partial(_trees, scaled, contents), math.inf
        if len(scaled.levels) == 1:
            build = partial(_patterns, scaled)
        else:
            if sum(map(len, scaled.kinds)) <= Bounding.kinds_of_a_small_order:
                yield partial(_patterns_for_now, scaled), Bounding.seconds_without_linopy
            self._load_linopy()
            build = partial(_graphs, scaled)
        if self._is_large:
            yield partial(build, 0), Bounding.seconds_without_patterns
        elif len(scaled.levels) > 1:
            yield (
                partial(_graphs, scaled, Bounding.few_objects, trusts_graphs=True),
                Bounding.seconds_on_trust,
            )
        if max(map(len, scaled.kinds)) > Bounding.few_objects:
            yield partial(build, Bounding.few_objects), Bounding.seconds_with_few_objects
        yield partial(build, Patterns.most_objects), math.inf

    def _load_linopy(self) -> None:
        with self._board.tracker.paused():
            import_module("ccmlbp_linopy.search.bounding.selection_data")

    def _within_licence(self, build: Callable[[int], SelectionModel]) -> SelectionModel | None:
        """None if even a model with no graphs and no patterns is too large for the solver."""
        for divisor in (1, 4, 16, 64, 10**6):
            model = build(divisor)
            n_variables, n_constraints, _ = model.size
            n_generated = Bounding.columns_per_licensed_row * (n_constraints - model.matrix.size[1])
            if self._size_limit is None or max(n_variables + n_generated, n_constraints) <= self._size_limit:
                return model
        return None

    def _explore(self, tree: SelectionTree) -> Iterator[float | None]:
        """Never ends; it yields None while there are candidates enough, or no selections left."""
        board, steps, earlier_nodes = self._board, tree.explore(), self._board.tracker.nodes or 0
        while True:
            has_enough = self.is_waiting and len(board.candidates) > Bounding.most_candidates
            seconds = None if has_enough else next(steps, None)
            board.tracker.nodes = earlier_nodes + tree.n_nodes
            board.guide = board.guide if tree.guide is None else tree.guide
            self._unlisted = max(self._unlisted, tree.bound)
            board.settle_bound(self._unlisted)
            yield seconds


def _trees(scaled: Scaled, contents: Contents, divisor: int) -> SelectionModel:
    return tree_model(scaled, contents)


def _patterns(scaled: Scaled, most_objects: int, divisor: int) -> SelectionModel:
    return pattern_model(scaled, most_objects // divisor)


def _patterns_for_now(scaled: Scaled, divisor: int) -> SelectionModel:
    """This model keeps its time even while idle: the exact search may settle the order without linopy."""
    return _patterns(scaled, Bounding.few_objects, divisor)


def _graphs(scaled: Scaled, most_objects: int, divisor: int, trusts_graphs: bool = False) -> SelectionModel:
    with_strands = divisor == 1 and _class_limits_press(scaled)
    return graph_model(
        scaled, Bounding.most_arcs // divisor, most_objects // divisor, with_strands, trusts_graphs
    )


def _lateness(rank: int, candidate: Candidate) -> float:
    is_unseen = candidate.exact_seconds < Exact.quick_look_seconds
    return 0 if is_unseen else candidate.exact_seconds * rank**Exact.rank_exponent


def _class_limits_press(scaled: Scaled) -> bool:
    """Whether, above level 1, the bins that the sizes call for have little room to spare for classes."""
    levels = list(zip(scaled.levels, thrifty_stock(scaled, 0), strict=True))[1:]
    return any(
        scaled.n_classes > Bounding.class_pressure * (bins.class_limit @ stock) for bins, stock in levels
    )
