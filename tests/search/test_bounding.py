import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.bounding import colours
from ccmlbp_linopy.search.bounding.aggregation import aggregate
from ccmlbp_linopy.search.bounding.branching import BranchAndPrice
from ccmlbp_linopy.search.bounding.selection import graph_model, pattern_model
from ccmlbp_linopy.search.exact.packer import ExactPacker, NoPacking
from ccmlbp_linopy.search.parameters import DEFAULTS, Aggregating, Bounding, Branching, Parameters
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.simple_bounds import most_volume, simple_bound
from tests.brute_force import instance_with_rules, optimum, small_instance
from tests.search.helpers import RULE_SETS, least_cost, planted, prove_alone, with_some_rules


def assert_proves(instance, expected, solver="highs", parameters=DEFAULTS):
    tracker, board = prove_alone(instance, solver, parameters=parameters)
    assert tracker.infeasible == (expected is None)
    if expected is not None:
        assert tracker.in_user_units(tracker.cost) == tracker.in_user_units(tracker.bound) == expected
    return board


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["highs", "highs", "cplex"]))
def test_the_prover_alone_reaches_the_brute_force_optimum(seed, has_rules, solver):
    if solver == "cplex":
        pytest.importorskip("cplex")
    instance = (
        with_some_rules(seed, most_items=4, extreme=seed % 3 == 0) if has_rules else small_instance(seed)
    )
    assert_proves(instance, optimum(instance), solver)


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_no_bound_is_above_the_optimum(rules):
    n_exact = 0
    for seed in range(36):
        instance = instance_with_rules(seed, rules, extreme=seed % 4 == 0)
        if (best := optimum(instance)) is not None:
            scaled = preprocess(scale(instance)).scaled
            bounds = [simple_bound(scaled) * scaled.cost_unit, least_selection(instance)]
            if seed % 3 == 0:
                bounds.append(least_selection(instance, with_strands=True))
            assert max(bounds) <= best, seed
            n_exact += max(bounds) == best
    assert n_exact >= 8


@pytest.mark.parametrize("seed", range(8))
def test_the_prover_alone_agrees_with_the_standard_model(seed):
    instance = generate_instance(7, 2 + seed % 3, (0, 50, 100, 100)[seed % 4], seed, 5)
    reference = solve(instance, model="standard")
    assert reference.status == "optimal"
    assert_proves(instance, reference.objective)


@pytest.mark.parametrize("seed", range(24))
def test_a_stock_with_nothing_to_spare_is_not_ruled_out(seed):
    instance = planted(seed, 12, 1 + seed % 4, (0, 5, 40)[seed % 3], largest=(9, 30_000)[seed % 2])
    tracker, _ = prove_alone(instance)
    assert not tracker.infeasible
    assert tracker.in_user_units(tracker.bound) <= sum(bin_.cost for bin_ in instance.bins)


@pytest.mark.parametrize(("most_arcs", "most_objects"), [(0, 0), (0, 99), (14, 0), (1500, 0)])
def test_missing_graphs_or_patterns_still_give_the_optimum(most_arcs, most_objects):
    bounding = Bounding(kinds_of_a_small_order=0, most_arcs=most_arcs, few_objects=most_objects)
    for seed in range(6):
        instance = planted(seed, 6, 1 + seed % 2, seed % 3 * 2, slack=9000, largest=30_000)
        instance = Instance(instance.items, [replace(bin_, available=2) for bin_ in instance.bins])
        assert_proves(instance, optimum(instance), parameters=Parameters(bounding=bounding))


@pytest.mark.parametrize("seed", range(4))
def test_putting_nodes_back_half_solved_loses_no_selection(seed):
    scaled = preprocess(scale(generate_instance(10, 3, 0, 0, seed))).scaled
    model = graph_model(scaled, 1200, 99, False) if seed % 2 else pattern_model(scaled, 99)
    cutoff, cost = int(1.02 * least_cost(scaled, model)), scaled.by_type("cost")

    def listed(horizon):
        found, parameters = set(), Branching(horizon=horizon, diving_horizon=horizon, tailing_off=0)
        branching = BranchAndPrice(
            model, "highs", lambda: cutoff, lambda y, _: found.add(tuple(y)), parameters
        )
        bounds = [branching.bound for _ in branching.explore() if not found]
        assert max(bounds) <= min(cost @ selection for selection in found) + 1e-6
        return found, branching.n_nodes

    (lazy, n_lazy_nodes), (eager, n_eager_nodes) = listed(0.02), listed(1)
    assert lazy == eager
    assert n_lazy_nodes > n_eager_nodes


def test_an_unpackable_selection_is_refuted_and_passed_over():
    # Two bins have the volume and the class room, but then no class may be split, and no two make 10.
    sizes = {"a": (4, 4), "b": (2, 2), "c": (1, 3), "d": (2, 1, 1)}
    items = [Item(f"{r}{i}", size, r) for r in sizes for i, size in enumerate(sizes[r])]
    instance = Instance(items, [Bin(1, "box", 10, 10, 5, None, 2)])
    board = assert_proves(instance, optimum(instance))
    assert board.n_refuted > 0
    assert board.tracker.in_user_units(board.tracker.cost) == 15


def test_costs_that_differ_in_the_twelfth_digit():
    base = 10**11
    bins = [Bin(1, str(c), c, c, base * c + extra, 2) for c, extra in ((5, 3), (6, 1), (7, 2), (9, 4))]
    instance = Instance([Item(str(size), size) for size in (2, 3, 4, 5, 6, 7)], bins)
    assert_proves(instance, optimum(instance))


def least_selection(instance, with_strands=None, most_objects=99):
    """The bound of the selection model: with graphs, or for None with patterns alone."""
    scaled = preprocess(scale(instance)).scaled
    if with_strands is None:
        return least_cost(scaled, pattern_model(scaled, most_objects))
    return least_cost(scaled, graph_model(scaled, 1200, most_objects, with_strands))


def test_tokens_see_that_a_full_truck_needs_two_pallets():
    # Counting alone allows 2 trucks on 3 pallets; but a truck with 3 classes needs 2 pallets of its own.
    items = [Item(name, 1, name) for name in "abcdef"]
    instance = Instance(items, [Bin(1, "pallet", 9, 1, 1, None, 2), Bin(2, "truck", 9, 1, 10, None, 3)])
    assert least_selection(instance, False) == optimum(instance) == 24


def test_strands_see_that_a_small_truck_holds_one_pallet():
    # By size the trucks take 1 + 3 pallets, and by tokens 2 + 2, but no packing does both.
    items = [Item(name, 1, name) for name in "abcdef"]
    trucks = [Bin(2, "small", 10, 1, 10, None, 3), Bin(2, "large", 30, 1, 15, None, 3)]
    pallets = [Bin(1, "pallet", 9, 10, 1, None, 2), Bin(1, "small but dear", 9, 5, 100, None, 2)]
    instance = Instance(items, [*pallets, *trucks])
    assert least_selection(instance, False) == 29
    assert least_selection(instance, True) == optimum(instance) == 33


def box(**columns):
    return Bin(1, "box", 10, 1, **columns)


def van(**columns):
    return Bin(2, "van", 10, 0, 10, **columns)


def parts(n, size=1, **columns):
    return [Item("part", size, quantity=n, **columns)]


HEAVY = {"measures": {"weight": 6}}
CYCLE = [Item(str(index), 1, apart_from=[str((index + 1) % 5)]) for index in range(5)]
SEEN_BY_PATTERNS = {
    "sizes": ([Item("pin", 1), *parts(3, 6)], [box()]),
    "classes": ([Item("a", 6, "a", 3), Item("b", 4, "b", 3)], [box(max_classes=1)]),
    "weight": (
        [Item("pin", 1, measures={"weight": 1}), *parts(3, **HEAVY)],
        [box(max_measures={"weight": 10})],
    ),
    "sizes above": (parts(3, 10), [Bin(1, "box", 10, 6), Bin(1, "dear", 10, 5, 99), van()]),
    "loose items": ([Item("pin", 1), *parts(3, 6, into_level=2)], [box(), van()]),
    "allowed bins": (
        [Item("pin", 1), *parts(3, 6, allowed_bins=["box"])],
        [box(cost=5), Bin(1, "bag", 99, 1)],
    ),
    "an odd cycle of conflicts": (CYCLE, [box(cost=0), van()]),
    "groups": (
        [Item(name, 6, group=name) for name in "ab"] + parts(2, 4, group="c"),
        [box(cost=9, cost_per_group=1)],
    ),
}
SEEN_BY_ROOM = {
    "volume": (parts(5, 5), [box()]),
    "weight with tare": (
        parts(2, 10, **HEAVY),
        [box(measures={"weight": 2}), van(max_measures={"weight": 15})],
    ),
    "most items": (parts(5), [box(max_items=2)]),
    "classes": ([Item(name, 1, name) for name in "abcde"], [box(max_classes=2)]),
    "allowed bins": ([Item("pin", 1), *parts(1, allowed_bins=["box"])], [box(cost=5), Bin(1, "bag", 99, 1)]),
    "a clique": (parts(3, apart_from=["part"]), [box(), van()]),
    "visits": (parts(3, 5, group="g"), [box(cost_per_group=3)]),
}


@pytest.mark.parametrize("what", SEEN_BY_PATTERNS)
def test_patterns_see_what_sums_do_not(what, monkeypatch):
    monkeypatch.setattr(colours, "_MOST_VERTICES", 0)  # as on a larger order
    instance = Instance(*SEEN_BY_PATTERNS[what])
    assert least_selection(instance, most_objects=0) < least_selection(instance) == optimum(instance)


@pytest.mark.parametrize("what", SEEN_BY_ROOM)
def test_the_rows_of_room_see_each_sum(what):
    instance = Instance(*SEEN_BY_ROOM[what])
    assert least_selection(instance, most_objects=0) == optimum(instance)


def test_the_simple_bound_is_exact_arithmetic():
    size = 10**17 + 1
    instance = Instance([Item("a", size, quantity=7), Item("b", 0)], [Bin(1, "box", size, 1, 3)])
    scaled = preprocess(scale(instance)).scaled
    assert simple_bound(scaled) * scaled.cost_unit == 21


def test_merging_bin_types_never_raises_the_optimum():
    merging_all = Aggregating(similarity=(99, 99, 99), least_stock=1)
    gains = []
    for seed in range(100):
        instance = with_some_rules(seed, most_items=4)
        if (best := optimum(instance)) is not None and (
            coarse := aggregate(preprocess(scale(instance)).scaled, merging_all)
        ):
            solve_auto(tracker := Tracker(coarse, 60), solver="highs", threads=1, seed=0)
            gains.append(best - tracker.bound * coarse.cost_unit)
    assert len(gains) > 30
    assert min(gains) == 0 < max(gains)


def test_merged_bin_types_keep_all_their_stock():
    bins = [Bin(1, "box", 10, 1, 20, 4), Bin(1, "larger box", 11, 1, 21, 4)]
    (merged,) = aggregate(preprocess(scale(Instance([Item("pin", 1), *parts(8, 9)], bins))).scaled).levels
    assert (merged.count.tolist(), merged.capacity.tolist(), merged.cost.tolist()) == ([8], [11], [20])


@pytest.mark.parametrize("unit", [1, 10**6 + 1])
def test_the_most_volume_in_a_bin_counts_whole_bins_and_their_stock(unit):
    # The best load is the one light box with a heavy one; by density alone it would be 20.
    boxes = [Bin(1, "light", 8, 4 * unit, 1, 1), Bin(1, "heavy", 7, 5 * unit + 1, 1, 9)]
    scaled = scale(Instance([Item("pin", 1, quantity=99)], [*boxes, Bin(2, "van", 10 * unit, 1)]))
    assert most_volume(scaled)[1] == pytest.approx([15])


@pytest.mark.parametrize("seed", range(30))
def test_the_most_volume_is_no_less_than_a_packing_has(seed):
    instance = planted(seed, 20, 2 + seed % 3, 0, largest=(9, 30_000)[seed % 2])
    scaled = scale(instance)
    assert all(most.sum() >= scaled.items.total_size for most in most_volume(scaled))


def test_room_is_rounded_up_so_that_bins_which_are_exactly_full_are_enough():
    items = [Item("a", 1_500_001, quantity=10), Item("b", 1_500_002, quantity=10)]
    assert least_selection(Instance(items, [Bin(1, "box", 3_000_003, 1)]), most_objects=0) == 10


def test_a_selection_that_is_given_up_holds_the_bound_down(monkeypatch):
    def give_up(self, selected):
        yield 0.001
        return NoPacking.UNKNOWN

    monkeypatch.setattr(ExactPacker, "attempt", give_up)
    tracker, board = prove_alone(Instance(parts(3, 6), [box()]), most_work=0.3)
    assert (tracker.infeasible, tracker.cost, tracker.bound, board.n_refuted) == (False, None, 3, 0)


@pytest.mark.parametrize("most_objects", [0, 1, 3, 99])
def test_more_groups_than_a_cover_may_have_kinds(most_objects):
    # Only the pin goes into level 1, so that level has a cover however many groups there are.
    items = [Item("pin", 1, group="a"), *(Item(name, 4, group=name, into_level=2) for name in "bcd")]
    instance = Instance(items, [box(cost_per_group=3), van(cost_per_group=1)])
    for with_strands in (None, False):
        assert least_selection(instance, with_strands, most_objects) == optimum(instance)


def test_whole_vehicles_are_counted_before_the_patterns_of_fine_sizes_converge():
    # One and a half vans would do, if they came in parts.
    rng = random.Random(0)
    items = [Item(str(index), rng.randint(2000, 30_000), quantity=8) for index in range(100)]
    bins = [Bin(1, "carton", 89_739, 96_000, 10), Bin(2, "lorry", 300_000_000, 0, 30_000)]
    vans = Bin(2, "van", 9_000_001, 0, 10_000)
    tracker, _ = prove_alone(Instance(items, [*bins, vans]), most_work=0.05)
    assert tracker.in_user_units(tracker.bound) > 21_000
