"""The tasks of `auto` for one order, each with its share of the thread."""

import math
from collections.abc import Generator, Iterator
from itertools import chain, count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.aggregation import aggregate
from ccmlbp_linopy.search.constructing.prepacking import bundle_sizes, is_promising, prepack
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.parameters import Bounding, Improving, Patterns, Prepacking, Shares, Trees
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.prover import Prover
from ccmlbp_linopy.search.scheduling import Task, run_for, take_turns
from ccmlbp_linopy.search.simple_bounds import simple_bound
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.packing import PackableTrees


def make_tasks(board: Blackboard, solver: str, rng: np.random.Generator, is_alone: bool = True) -> list[Task]:
    """The shares follow what holds the proof up. Making the tasks gives a first packing and a first bound."""
    scaled, (prover_rng, improver_rng, diver_rng, coarse_rng) = board.scaled, rng.spawn(4)
    improver, prover = Improver(board, improver_rng), Prover(board, solver, prover_rng)
    board.tracker.raise_bound(simple_bound(scaled))
    is_one_level = len(scaled.levels) == 1 and len(scaled.items) <= Patterns.most_objects
    proving = Shares.proving
    if not is_one_level:
        proving *= max(Shares.least_proving, min(1, Shares.items_for_proving / scaled.n_items))

    improving = max(Shares.least_improving, min(1, scaled.n_items / Shares.items_for_improving))
    improving *= 1 if board.contents is None else Shares.beside_trees

    def exact_share() -> float:
        if prover.has_unseen_candidate:
            return Shares.unseen_candidate * proving
        return proving if prover.is_waiting else Shares.spare_exact * proving * bool(board.candidates)

    def search_share() -> float:
        if board.best is None:
            return Shares.first_packing
        return improving if is_alone else Shares.helped_search[prover.is_waiting]

    tasks = [
        Task(prover.list_selections(), lambda: proving * (Shares.waiting_tree if prover.is_waiting else 1)),
        Task(prover.decide_candidates(), exact_share),
        Task(improver.improve(), search_share),
    ]
    if (coarse := aggregate(scaled)) is not None:
        least = Bounding.refutations_before_aggregating
        steps = _bound_by(board, coarse, solver, coarse_rng)
        tasks.append(Task(steps, lambda: Shares.aggregating * (board.n_refuted >= least)))
    if is_one_level:
        tasks.append(Task(_dive(board, solver, diver_rng), lambda: Shares.diving))
    elif board.contents is not None:
        steps = _dive_in_trees(board, board.contents, improver, solver, diver_rng)
        tasks.append(Task(steps, lambda: Shares.diving_trees))
    elif scaled.n_items > Improving.few_objects:
        steps = _level_by_level(board, improver, solver, diver_rng)
        tasks.append(Task(steps, lambda: Shares.prepacking * (board.best is not None)))
    return tasks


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

    def dives() -> Generator[float, None, None]:
        diver = Diver(board.scaled, solver, rng, PackableTrees(board.scaled, contents))
        for step in diver.dives(board.best_cost):
            yield from improver.polish(step, Trees.polishing_turns) if isinstance(step, Forest) else [step]

    for turn in count(1):
        is_over, _ = yield from run_for(dives(), turn * Trees.seconds_per_diver)
        if is_over:
            return


def _level_by_level(
    board: Blackboard, improver: Improver, solver: str, rng: np.random.Generator
) -> Iterator[float]:
    """Pack level 1 by diving, the rest as an order of its own, and then anneal the whole.

    It ends when no size of bundle has come near the best packing.
    """
    assert board.best is not None
    sizes = bundle_sizes(board.scaled) if is_promising(board.scaled, board.best) else []
    for turn in count(1):
        for size in list(sizes):
            prepacked, forest = (yield from prepack(board.scaled, board.best, size, solver, rng)), None
            if prepacked is not None and not prepacked.upper.levels:
                forest = prepacked.level_1
            elif prepacked is not None:
                upper = board.tracker.for_side_solve(prepacked.upper, math.inf)
                seconds = turn * len(prepacked.upper.levels) * Prepacking.seconds_above
                yield from run_for(solve_in_steps(upper, solver, rng), seconds)
                forest = upper.best and prepacked.complete(upper.best)
            if forest is not None:
                board.offer(forest)
                if forest.cost(board.scaled) < Prepacking.near * board.best_cost():
                    forest = yield from improver.polish(forest, turn)
            if forest is None or forest.cost(board.scaled) > Prepacking.near_after_polish * board.best_cost():
                sizes.remove(size)
        if not sizes:
            return


def _bound_by(
    board: Blackboard, relaxation: Scaled, solver: str, rng: np.random.Generator
) -> Iterator[float]:
    side = board.tracker.for_side_solve(relaxation, math.inf)
    for seconds in chain(solve_in_steps(side, solver, rng), [0.0]):
        board.tracker.infeasible |= side.infeasible
        board.tracker.raise_bound(side.bound or 0)
        yield seconds


def solve_in_steps(tracker: Tracker, solver: str, rng: np.random.Generator) -> Generator[float, None, None]:
    """Solve the order of a tracker until it is proven, yielding the work of each step in nominal seconds."""
    if (reduced := preprocess(tracker.scaled)) is None:
        tracker.infeasible = True
    else:
        yield from take_turns(make_tasks(Blackboard(reduced, tracker), solver, rng), lambda: tracker.proven)
