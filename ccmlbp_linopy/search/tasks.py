"""The tasks of `auto` for one order, each with its share of the thread."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.aggregation import aggregate
from ccmlbp_linopy.search.constructing.prepacking import bundle_sizes, is_promising, prepack
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.improving.recolouring import Recolourer, suits_recolouring
from ccmlbp_linopy.search.improving.refilling import refill, repack
from ccmlbp_linopy.search.opening import open_board
from ccmlbp_linopy.search.parameters import DEFAULTS, Parameters, Shares, Work
from ccmlbp_linopy.search.patterns.cover import MOST_OBJECTS
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.prover import Prover
from ccmlbp_linopy.search.scheduling import Task, run_for, take_turns
from ccmlbp_linopy.search.simple_bounds import simple_bound
from ccmlbp_linopy.search.subsets.program import solve_by_subsets, suits_subsets
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.packing import PackableTrees


def solve_in_steps(
    tracker: Tracker, solver: str, rng: np.random.Generator, parameters: Parameters = DEFAULTS
) -> Generator[float, None, None]:
    """Solve the order of a tracker until it is proven, yielding the work of each step in nominal seconds."""
    if (board := open_board(tracker, parameters)) is not None:
        yield from take_turns(make_tasks(board, solver, rng), lambda: tracker.proven)


@dataclass(frozen=True)
class _Setting:
    """What the tasks of one order are made from."""

    board: Blackboard
    solver: str
    prover: Prover
    improver: Improver
    diving_rng: np.random.Generator
    aggregating_rng: np.random.Generator
    is_alone: bool  # no other thread anneals

    @property
    def shares(self) -> Shares:
        return self.board.parameters.shares

    @cached_property
    def suits_pattern_dives(self) -> bool:
        return len(self.board.scaled.levels) == 1 and len(self.board.scaled.items) <= MOST_OBJECTS

    @cached_property
    def proving_share(self) -> float:
        if self.suits_pattern_dives:
            return self.shares.proving
        fraction = min(1, self.shares.items_for_proving / self.board.scaled.n_items)
        return self.shares.proving * max(self.shares.least_proving, fraction)


def make_tasks(board: Blackboard, solver: str, rng: np.random.Generator, is_alone: bool = True) -> list[Task]:
    """The tasks that suit the order. Making them gives a first packing and a first bound."""
    prover_rng, improver_rng, diving_rng, aggregating_rng = rng.spawn(4)
    improver, prover = Improver(board, improver_rng), Prover(board, solver, prover_rng)
    board.raise_bound(simple_bound(board.scaled))
    setting = _Setting(board, solver, prover, improver, diving_rng, aggregating_rng, is_alone)
    return [task for make in _TASK_MAKERS if (task := make(setting)) is not None]


def _listing_task(setting: _Setting) -> Task:
    def share() -> float:
        return setting.proving_share * (setting.shares.waiting if setting.prover.is_waiting else 1)

    return Task(setting.prover.list_selections(), share)


def _deciding_task(setting: _Setting) -> Task:
    prover, shares = setting.prover, setting.shares

    def share() -> float:
        if prover.has_unseen_candidate:
            return shares.unseen_candidate * setting.proving_share
        if prover.is_waiting:
            return setting.proving_share
        if not setting.board.candidates:
            return 0
        return setting.proving_share * (shares.promising_exact if prover.is_promising else shares.spare_exact)

    return Task(prover.decide_candidates(), share)


def _improving_task(setting: _Setting) -> Task:
    board, shares = setting.board, setting.shares
    usual = max(shares.least_improving, min(1, board.scaled.n_items / shares.items_for_improving))
    if board.contents is not None:
        usual *= shares.beside_trees

    def share() -> float:
        if board.best is None:
            return shares.first_packing
        if setting.is_alone:
            if setting.prover.has_the_best:
                return usual * shares.outdone_improving
            return usual * (shares.stalled_improving if setting.improver.is_stalled else 1)
        return shares.helped_improving_while_waiting if setting.prover.is_waiting else shares.helped_improving

    return Task(setting.improver.improve(), share)


def _subsets_task(setting: _Setting) -> Task | None:
    board = setting.board
    if not suits_subsets(board.scaled, board.parameters.subsets):
        return None
    return Task(solve_by_subsets(board), lambda: setting.shares.subsets)


def _aggregating_task(setting: _Setting) -> Task | None:
    board, parameters = setting.board, setting.board.parameters.aggregating
    if (coarse := aggregate(board.scaled, parameters)) is None:
        return None

    def share() -> float:
        return setting.shares.aggregating if board.n_refuted >= parameters.refutations_before else 0

    return Task(_bound_by(board, coarse, setting.solver, setting.aggregating_rng), share)


def _pattern_diving_task(setting: _Setting) -> Task | None:
    if not setting.suits_pattern_dives:
        return None
    return Task(_dive(setting.board, setting.solver, setting.diving_rng), lambda: setting.shares.diving)


def _tree_diving_task(setting: _Setting) -> Task | None:
    board = setting.board
    if board.contents is None or len(board.contents.splits) > board.parameters.trees.few_splits:
        return None
    steps = _dive_in_trees(board, board.contents, setting.improver, setting.solver, setting.diving_rng)
    return Task(steps, lambda: setting.shares.diving_trees)


def _recolouring_task(setting: _Setting) -> Task | None:
    if not suits_recolouring(setting.board.scaled, setting.board.parameters.recolouring):
        return None
    recolourer = Recolourer(setting.board, setting.diving_rng)

    def share() -> float:
        return setting.shares.recolouring / (1 + recolourer.n_vain_rounds) if recolourer.is_promising else 0

    return Task(recolourer.recolour(), share)


def _prepacking_task(setting: _Setting) -> Task | None:
    board = setting.board
    has_dives = setting.suits_pattern_dives or board.contents is not None
    if (
        has_dives
        or len(board.scaled.optional_kinds)
        or board.scaled.n_items <= board.parameters.improving.few_objects
    ):
        return None
    steps = _level_by_level(board, setting.improver, setting.solver, setting.diving_rng)
    return Task(steps, lambda: 0 if board.best is None else setting.shares.prepacking)


def _refilling_task(setting: _Setting) -> Task | None:
    board, scaled = setting.board, setting.board.scaled
    if len(scaled.levels) == 1 or not len(scaled.optional_kinds) or len(scaled.items) > MOST_OBJECTS:
        return None
    steps = _refill(board, setting.improver, setting.solver, setting.diving_rng)

    return Task(steps, lambda: 0 if board.best is None or board.guide is None else setting.shares.refilling)


# Each gives its task, or None where that does not suit the order.
_TASK_MAKERS: tuple[Callable[[_Setting], Task | None], ...] = (
    _listing_task,
    _deciding_task,
    _improving_task,
    _subsets_task,
    _aggregating_task,
    _pattern_diving_task,
    _tree_diving_task,
    _recolouring_task,
    _prepacking_task,
    _refilling_task,
)


def _dive(board: Blackboard, solver: str, rng: np.random.Generator) -> Iterator[float]:
    for step in Diver(board.scaled, solver, rng).dives(board.best_cost):
        if isinstance(step, Forest):
            board.offer(step)
        else:
            yield step


def _dive_in_trees(
    board: Blackboard, contents: Contents, improver: Improver, solver: str, rng: np.random.Generator
) -> Iterator[float]:
    """A dive's packing may break a limit, so it is left to annealing to mend it and to offer it."""
    parameters = board.parameters.trees

    def dives() -> Generator[float, None, None]:
        diver = Diver(board.scaled, solver, rng, PackableTrees(board.scaled, contents))
        for step in diver.dives(board.best_cost):
            if isinstance(step, Forest):
                yield from improver.polish(step, parameters.polishing_turns)
            else:
                yield step

    for turn in count(1):
        is_over, _ = yield from run_for(dives(), turn * parameters.seconds_per_diver)
        if is_over:
            return


def _refill(board: Blackboard, improver: Improver, solver: str, rng: np.random.Generator) -> Iterator[float]:
    """A large order has the bins of its best packing filled with the LP's items. On a small one, the best
    packing takes turns with rough ones whose bins the bounding side suggests."""
    scaled, parameters = board.scaled, board.parameters.refilling
    for turn in count():
        yield Work.idling
        forest = board.best
        is_large = forest is not None and len(forest.kind[1]) > parameters.most_bins
        if turn % 3 and not is_large:
            forest = yield from improver.rough_packing()
        if forest is None or not len(forest.kind[1]):
            continue
        if is_large:
            forest = yield from repack(
                scaled, forest, board.guided_counts(rng), solver, rng, parameters.seconds
            )
        elif forest := (yield from refill(scaled, forest, solver, rng, parameters.seconds)):
            board.offer(forest)
        if forest is not None and forest.cost(scaled) < parameters.near * board.best_cost():
            yield from improver.polish(forest, 1)


def _level_by_level(
    board: Blackboard, improver: Improver, solver: str, rng: np.random.Generator
) -> Iterator[float]:
    """Pack level 1 by diving, the rest as an order of its own, and then anneal the whole.

    It ends when no size of bundle has come near the best packing.
    """
    assert board.best is not None
    parameters = board.parameters.prepacking
    sizes = bundle_sizes(board.scaled) if is_promising(board.scaled, board.best) else []
    for turn in count(1):
        for size in list(sizes):
            prepacked = yield from prepack(board.scaled, board.best, size, solver, rng)
            forest = None
            if prepacked is not None and not prepacked.upper.levels:
                forest = prepacked.level_1
            elif prepacked is not None:
                upper = board.tracker.for_side_solve(prepacked.upper, math.inf)
                seconds = turn * len(prepacked.upper.levels) * parameters.seconds_above
                yield from run_for(solve_in_steps(upper, solver, rng, board.parameters), seconds)
                if upper.best is not None:
                    forest = prepacked.complete(upper.best)
            if forest is not None:
                board.offer(forest)
                if forest.cost(board.scaled) < parameters.near * board.best_cost():
                    forest = yield from improver.polish(forest, turn)
            if forest is None or forest.cost(board.scaled) > parameters.near_after_polish * board.best_cost():
                sizes.remove(size)
        if not sizes:
            return


def _bound_by(
    board: Blackboard, relaxation: Scaled, solver: str, rng: np.random.Generator
) -> Iterator[float]:
    side = board.tracker.for_side_solve(relaxation, math.inf)
    for seconds in chain(solve_in_steps(side, solver, rng, board.parameters), [0.0]):
        board.tracker.infeasible |= side.infeasible
        board.raise_bound(side.bound or 0)
        yield seconds
