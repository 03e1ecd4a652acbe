import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, read_instance, verify
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.parameters import DEFAULTS, Parameters, Subsets
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from ccmlbp_linopy.search.subsets.program import solve_by_subsets
from ccmlbp_linopy.search.tasks import solve_in_steps
from ccmlbp_linopy.speed.families import small_order
from tests.brute_force import instance_with_rules, optimum, with_costs_if_left
from tests.search.helpers import RULE_SETS, finish, prove_alone


def by_subsets_alone(instance, parameters=DEFAULTS, known_cost=None):
    """None where preprocessing settles the order."""
    tracker = Tracker(scale(instance), np.inf)
    if not packable_counts(tracker.scaled).any() or (reduced := preprocess(tracker.scaled)) is None:
        return None
    tracker.cost = known_cost
    finish(solve_by_subsets(Blackboard(reduced, tracker, parameters)))
    assert tracker.best is None or verify(instance, tracker.best.to_packing(instance)).violations == ()
    return tracker


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_the_program_alone_equals_brute_force(rules):
    for seed in range(45):
        instance = instance_with_rules(
            seed, rules, most_items=4 if seed % 3 == 0 else 5, extreme=seed % 4 == 0
        )
        if seed % 3 == 0:
            instance = with_costs_if_left(instance, seed)
        if tracker := by_subsets_alone(instance):
            assert tracker.proven, seed
            assert tracker.in_user_units(tracker.cost) == optimum(instance), seed
            if not tracker.infeasible:
                # Ways are pruned by the cost to beat, which must spare a packing that is just cheaper.
                again = by_subsets_alone(instance, known_cost=tracker.cost + 1)
                assert again.cost == again.bound == tracker.bound == tracker.cost, seed


def test_it_agrees_with_the_prover_on_orders_too_large_for_brute_force():
    n_compared = 0
    for instance in (order for order in map(small_order, range(60)) if order.n_items <= 10):
        theirs, _ = prove_alone(instance, most_work=0.1)
        if ours := by_subsets_alone(instance):
            assert ours.proven
            assert ours.infeasible or (theirs.bound or 0) <= ours.cost <= (theirs.cost or np.inf)
            assert not theirs.proven or theirs.cost == ours.cost
            n_compared += theirs.proven
    assert n_compared > 10


@pytest.mark.parametrize("limit", [{"most_tracked": 0}, {"most_in_front": 1}, {"most_ways": 2}], ids=str)
def test_where_it_gives_up_it_claims_no_more_than_it_has_shown(limit):
    boxes = [Bin(1, "cheap", 5, 3, 1, 1), Bin(1, "dear", 6, 2, 5)]
    instance = Instance([Item("part", 5, quantity=3)], [*boxes, Bin(2, "van", 9, 0, 10)])
    tracker = by_subsets_alone(instance, Parameters(subsets=Subsets(**limit)))
    assert not tracker.proven
    assert (tracker.bound or 0) <= optimum(instance)


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("7-items", 307),
        ("9-items", 1072),
        ("13-items-groups", 62),
        ("13-items-weights", 442),
        ("21-items", None),
    ],
)
def test_small_orders_with_weights_or_groups_on_several_levels_take_little_work(thesis, case, cost):
    folder = thesis.parent / "cases" / "small" / case
    tracker = Tracker(scale(read_instance(folder / "items.csv", folder / "bins.csv")), np.inf)
    finish(solve_in_steps(tracker, "highs", np.random.default_rng(0)), 0.5)
    assert tracker.proven
    assert tracker.in_user_units(tracker.cost) == cost
