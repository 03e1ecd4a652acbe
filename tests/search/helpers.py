import math
import random

import numpy as np

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.branching import BranchAndPrice
from ccmlbp_linopy.search.opening import open_board
from ccmlbp_linopy.search.parameters import DEFAULTS
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from ccmlbp_linopy.search.prover import Prover
from ccmlbp_linopy.search.scheduling import Task, take_turns
from tests.brute_force import RULE_NAMES, instance_with_rules

RULE_SETS = [(), *((name,) for name in RULE_NAMES), RULE_NAMES]


def with_some_rules(seed, **options):
    rng = random.Random(seed)
    return instance_with_rules(seed, rng.sample(RULE_NAMES, rng.choice([0, 1, 2, 2, 3, 4, 7])), **options)


def assert_valid(instance, reduced, forest):
    verdict = verify(instance, reduced.restore(forest).to_packing(instance))
    assert verdict.violations == ()
    assert verdict.cost == (forest.cost(reduced.scaled) + reduced.fixed_cost) * reduced.scaled.cost_unit


def finish(steps, most_work=float("inf")):
    """What a generator of work returns; ... if it needs more than `most_work`."""
    try:
        while most_work > 0:
            most_work -= next(steps)
    except StopIteration as end:
        return end.value
    return ...


def prove_alone(instance, solver="highs", most_work=60, parameters=DEFAULTS):
    """The bounding side with no local search, whose early packings would hide a bound that is too high."""
    tracker = Tracker(scale(instance), float("inf"))
    if not packable_counts(tracker.scaled).any():
        return tracker, open_board(tracker, parameters)
    if (reduced := preprocess(tracker.scaled)) is None:
        tracker.infeasible = True
        return tracker, None
    board = Blackboard(reduced, tracker, parameters)
    prover = Prover(board, solver, np.random.default_rng(0))
    tasks = [
        Task(prover.list_selections(), lambda: 1.0),
        Task(prover.decide_candidates(), lambda: 3.0 * bool(board.candidates)),
    ]
    finish(take_turns(tasks, lambda: tracker.finished), most_work)
    return tracker, board


def least_cost(scaled, model):
    """The optimum of a selection model."""
    bounds, cost = [], np.append(scaled.by_type("cost"), scaled.items.cost_if_left[scaled.optional_kinds])
    branching = BranchAndPrice(
        model,
        "highs",
        lambda: min([math.inf, *bounds]),
        lambda y, bound: bounds.append(max(math.ceil(bound), int(y @ cost))),
    )
    list(branching.explore())
    return min(bounds) * scaled.cost_unit


def planted(seed, n_items, n_levels, n_classes, slack=0, largest=12):
    """An instance whose whole stock is a packing, with `slack` to spare in a bin and no class to spare."""
    rng = random.Random(seed)
    items = [
        Item(
            str(index),
            rng.randint(seed % 7 > 0, largest),
            str(rng.randrange(n_classes)) if n_classes else None,
        )
        for index in range(n_items)
    ]
    objects, bins = [(item.size, {item.item_class} - {None}) for item in items], []
    for level in range(1, n_levels + 1):
        objects.sort(key=lambda pair: int(min(pair[1], default=0)) + 3 * rng.random())
        above = []
        while objects:
            count = rng.choice([1, 2, 2, 3, 3, 4])
            held, objects = objects[:count], objects[count:]
            capacity = sum(size for size, _ in held) + rng.randint(0, slack)
            classes = set().union(*(classes for _, classes in held))
            size, limit = capacity + rng.choice([0, 0, 1, 3]), len(classes) if n_classes else None
            bins.append(Bin(level, str(len(bins)), capacity, size, rng.randint(1, 3) + size, 1, limit))
            above.append((size, classes))
        objects = above
    return Instance(items, bins)
