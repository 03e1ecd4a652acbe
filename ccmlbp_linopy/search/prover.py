"""The bounding side of `auto`: list the cheap selections, and pack or refute each by exact search."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.blackboard import Blackboard, Candidate
from ccmlbp_linopy.search.bounding.branching import BranchAndPrice
from ccmlbp_linopy.search.bounding.selection import (
    SelectionModel,
    graph_model,
    pattern_model,
    tree_model,
    volume_model,
)
from ccmlbp_linopy.search.constructing.stock import thrifty_stock
from ccmlbp_linopy.search.exact.packer import Attempt, ExactPacker, NoPacking
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.cover import MOST_OBJECTS
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.trees.volumes import largest_content
from ccmlbp_linopy.solvers.lp import size_limit

_CLASS_PRESSURE = 0.7  # the part of the class room that must be needed for strands to be worth their cost
_COLUMNS_PER_LICENSED_ROW = 2  # room left for patterns under a licence's size limit


@dataclass(frozen=True)
class _Stage:
    """One selection model, and the work that it gets before the next takes over."""

    build: Callable[[int], SelectionModel]  # takes a divisor, by which a licence makes the model smaller
    seconds: float = math.inf
    keeps_its_time: bool = False  # even while it is stuck
    is_quick: bool = False  # it counts as stuck as soon as it waits for a candidate
    must_gain: bool = False  # it counts as stuck if its first node does not raise the bound


class Prover:
    def __init__(self, board: Blackboard, solver: str, rng: np.random.Generator) -> None:
        self._board, self._solver, self._rng = board, solver, rng
        self._bounding, self._exact = board.parameters.bounding, board.parameters.exact
        self._packer = ExactPacker(solver, rng, board.best_cost, self._exact)
        self._size_limit = size_limit(solver)
        self._is_large = max(map(len, board.scaled.kinds)) > self._bounding.kinds_of_a_large_order
        self._unlisted = 0.0  # no selection that has yet to be listed costs less
        self._least_packed = math.inf  # the cost of the exact search's best packing

    @property
    def is_waiting(self) -> bool:
        """Whether the bound can rise no further until a candidate is packed or refuted."""
        return any(candidate.cost - 1 < self._unlisted for candidate in self._board.candidates[:1])

    @property
    def is_promising(self) -> bool:
        """Whether packing the cheapest candidate would close half of the gap."""
        middle = (self._unlisted + self._board.best_cost()) / 2
        return any(candidate.cost <= middle for candidate in self._board.candidates[:1])

    @property
    def has_the_best(self) -> bool:
        return self._least_packed <= self._board.best_cost() < math.inf

    @property
    def has_unseen_candidate(self) -> bool:
        return any(
            candidate.exact_seconds < self._exact.quick_look_seconds for candidate in self._board.candidates
        )

    def list_selections(self) -> Iterator[float]:
        """Each model is stronger and slower than the last, and takes over when that is stuck or overdue."""
        board, size = self._board, None
        for stage in self._stages():
            started, seconds_left = time.perf_counter(), stage.seconds
            model = self._within_licence(stage.build)
            board.tracker.build_seconds += time.perf_counter() - started
            if model is not None and model.size != size:
                yield Work.building + Work.building_per_column * model.size[0]
                size = board.tracker.model_size = model.size
                # The new model will list again those candidates that it cannot rule out.
                self._unlisted = min([self._unlisted, *(candidate.cost for candidate in board.candidates)])
                board.forget_candidates()
                steps = self._explore(model)
            earlier_bound, earlier_nodes = self._unlisted, board.tracker.nodes or 0
            while size is not None and seconds_left > 0:
                seconds = next(steps)
                is_stuck = seconds is None or ((self._is_large or stage.is_quick) and self.is_waiting)
                if stage.must_gain and (board.tracker.nodes or 0) > earlier_nodes:
                    is_stuck |= self._unlisted <= earlier_bound
                if is_stuck and seconds_left < math.inf and not stage.keeps_its_time:
                    break
                if seconds is None:
                    seconds = Work.idling
                seconds_left -= seconds
                yield seconds
        board.tracker.message = (
            "the bound is weak: this order has too many bin types for the CPLEX Community Edition; "
            "use `--solver highs`, or a full licence"
        )

    def decide_candidates(self) -> Iterator[float]:
        """Each candidate gets a quick look; after that the cheaper ones get more time."""
        board = self._board
        most_attempts = max(2, self._exact.items_in_open_attempts // board.scaled.n_items)
        attempts: dict[Candidate, Attempt] = {}
        while True:
            kept = [candidate for candidate in board.candidates[:most_attempts] if not candidate.is_given_up]
            for candidate in (candidate for candidate in board.candidates if candidate not in attempts):
                if candidate in kept:
                    candidate.exact_seconds, attempts[candidate] = 0, self._attempt(candidate.selected)
                else:
                    candidate.exact_seconds = math.inf
            attempts = {candidate: attempts[candidate] for candidate in kept}
            if not attempts:
                yield Work.idling
                continue
            _, candidate = min(enumerate(attempts, 1), key=lambda pair: self._lateness(*pair))
            try:
                seconds = next(attempts[candidate])
            except StopIteration as end:
                del attempts[candidate]
                self._conclude(candidate, end.value)
                seconds = Work.exact_set_up
            candidate.exact_seconds += seconds
            yield seconds

    def _attempt(self, selected: Scaled) -> Attempt:
        """Selections that leave different items are different orders, and so cannot share their failures."""
        board = self._board
        if not len(board.scaled.optional_kinds):
            return (yield from self._packer.attempt(selected))
        yield Work.preprocessing
        if (reduced := preprocess(selected)) is None:
            return NoPacking.REFUTED
        left_cost = board.scaled.cost_of_leaving(board.scaled.items.count - selected.items.count)
        parameters = replace(self._exact, failure_slots=self._exact.failure_slots // 8)
        packer = ExactPacker(self._solver, self._rng, lambda: board.best_cost() - left_cost, parameters)
        answer = yield from packer.attempt(reduced.scaled)
        return reduced.restore(answer) if isinstance(answer, Forest) else answer

    def _conclude(self, candidate: Candidate, answer: Forest | NoPacking) -> None:
        if answer is NoPacking.REFUTED:
            self._board.refute(candidate)
        elif answer is NoPacking.UNKNOWN:
            candidate.is_given_up = True
        else:
            # With groups, the same bins may have a still cheaper packing, so the candidate can stay.
            self._board.offer(packing := answer.without_empty_bins())
            self._least_packed = min(self._least_packed, packing.cost(self._board.scaled))
        self._board.settle_bound(self._unlisted)

    def _lateness(self, rank: int, candidate: Candidate) -> float:
        if candidate.exact_seconds < self._exact.quick_look_seconds:
            return 0
        exponent = self._exact.rank_exponent if self.is_waiting else self._exact.spare_rank_exponent
        return candidate.exact_seconds * rank**exponent

    def _stages(self) -> Iterator[_Stage]:
        scaled, contents, bounding = self._board.scaled, self._board.contents, self._bounding
        if (
            len(scaled.levels) > 1
            and scaled.n_items > bounding.items_for_room_first
            and not len(scaled.optional_kinds)
        ):
            # With many small items in each bin, whole numbers of large bins matter far more than patterns.
            yield _Stage(partial(self._patterns, 0), bounding.seconds_for_room, is_quick=True)
        trees = self._board.parameters.trees
        has_many_contents = contents is None or len(contents.splits) > trees.few_splits
        if has_many_contents and (largest := largest_content(scaled, trees)) is not None:
            if not len(scaled.optional_kinds):
                self._load_linopy()
                yield _Stage(partial(self._graphs, 0), trees.seconds_before_volumes, is_quick=True)
            by_volume = partial(self._volumes, largest)
            yield _Stage(by_volume, trees.seconds_for_volumes, is_quick=True, must_gain=True)
        if contents is not None:
            yield _Stage(lambda _: tree_model(scaled, contents, trees.most_types))
        has_graphs = len(scaled.levels) > 1 and not len(scaled.optional_kinds)
        if has_graphs:
            if sum(map(len, scaled.kinds)) <= bounding.kinds_of_a_small_order:
                # While it is stuck, the exact search may settle the order without linopy.
                patterns = partial(self._patterns, bounding.few_objects)
                yield _Stage(patterns, bounding.seconds_without_linopy, keeps_its_time=True)
            self._load_linopy()
        build = self._graphs if has_graphs else self._patterns
        if self._is_large:
            yield _Stage(partial(build, 0), bounding.seconds_without_patterns)
        elif has_graphs:
            trusted = partial(self._graphs, bounding.few_objects, trusts_graphs=True)
            yield _Stage(trusted, bounding.seconds_on_trust)
        if max(map(len, scaled.kinds)) > bounding.few_objects:
            yield _Stage(partial(build, bounding.few_objects), bounding.seconds_with_few_objects)
        yield _Stage(partial(build, MOST_OBJECTS))

    def _patterns(self, most_objects: int, divisor: int) -> SelectionModel:
        return pattern_model(self._board.scaled, most_objects // divisor)

    def _volumes(self, largest_volume: int, divisor: int) -> SelectionModel:
        return volume_model(self._board.scaled, largest_volume, self._board.parameters.trees)

    def _graphs(self, most_objects: int, divisor: int, trusts_graphs: bool = False) -> SelectionModel:
        scaled, most_arcs = self._board.scaled, self._bounding.most_arcs // divisor
        with_strands = divisor == 1 and _class_limits_press(scaled)
        return graph_model(scaled, most_arcs, most_objects // divisor, with_strands, trusts_graphs)

    def _load_linopy(self) -> None:
        with self._board.tracker.paused():
            import_module("ccmlbp_linopy.search.bounding.selection_data")

    def _within_licence(self, build: Callable[[int], SelectionModel]) -> SelectionModel | None:
        """None if even a model with no graphs and no patterns is too large for the solver."""
        for divisor in (1, 4, 16, 64, 10**6):
            model = build(divisor)
            n_variables, n_constraints, _ = model.size
            n_generated = _COLUMNS_PER_LICENSED_ROW * (n_constraints - model.matrix.size[1])
            if self._size_limit is None or max(n_variables + n_generated, n_constraints) <= self._size_limit:
                return model
        return None

    def _explore(self, model: SelectionModel) -> Iterator[float | None]:
        """Never ends; it yields None while there are candidates enough, or no selections left."""
        board, earlier_nodes = self._board, self._board.tracker.nodes or 0
        branching = BranchAndPrice(
            model, self._solver, board.best_cost, board.propose, board.parameters.branching, self._unlisted
        )
        steps = branching.explore()
        while True:
            has_enough = self.is_waiting and len(board.candidates) > self._bounding.most_candidates
            seconds = None if has_enough else next(steps, None)
            board.tracker.nodes = earlier_nodes + branching.n_nodes
            if branching.guide is not None:
                board.guide = branching.guide
            self._unlisted = max(self._unlisted, branching.bound)
            board.settle_bound(self._unlisted)
            yield seconds


def _class_limits_press(scaled: Scaled) -> bool:
    """Whether, above level 1, the bins that the sizes call for have little room to spare for classes."""
    levels = list(zip(scaled.levels, thrifty_stock(scaled, 0), strict=True))[1:]
    return any(scaled.n_classes > _CLASS_PRESSURE * (bins.class_limit @ stock) for bins, stock in levels)
