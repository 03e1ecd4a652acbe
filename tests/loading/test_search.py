"""`auto` with shapes, against brute force and against orders whose optimum is known."""

import subprocess
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, solve, verify
from ccmlbp_linopy.loading.assembly import empty_forest
from ccmlbp_linopy.loading.enumeration import Enumeration
from ccmlbp_linopy.loading.order import Order
from ccmlbp_linopy.loading.passes import Passes
from ccmlbp_linopy.loading.relaxation import relaxed
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.shapes import scale_shapes
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.scheduling import run_for
from ccmlbp_linopy.search.tasks import solve_in_steps
from tests.loading.oracle import larger_instance, optimum, shaped_instance

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "shapes"
OPTIMA = {
    "blinds": 8,
    "hundred-armchairs": 3,
    "seventeen-bars": 2,
    "six-carton-choice": 2.2,
    "tiles-and-trays": 5,
    "nine-mixed": 2,
    "pinwheel-pallets": 1,
    "six-jars": 1,
    "four-on-edge": 1,
    "pallet-three-heights": 1,
    "five-small-goods": 1,
    "export-furniture": 3,
    "export-catalogue": 120,
}


def box(name, length, width, height, **more):
    return Item(name, length=length, width=width, height=height, **more)


def room(level, name, length, width, height, **more):
    return Bin(level, name, length=length, width=width, height=height, **more)


def order_of(instance):
    return Order(scale(instance), scale_shapes(instance))


def verified_cost(instance, forest):
    verdict = verify(instance, forest.to_packing(instance), positions=forest.to_positions())
    assert verdict.violations == ()
    return verdict.cost


def run_alone(instance, make_steps, seconds):
    """One part of the search, with every packing that it offers verified."""
    order = order_of(instance)
    tracker = Tracker(order.scaled, 600)

    def offer(forest):
        cost = forest.cost(order.scaled)
        assert verified_cost(instance, forest) == tracker.in_user_units(cost)
        tracker.offer_as_it_is(forest, cost)

    for _ in run_for(make_steps(order, tracker, offer, np.random.default_rng(0)), seconds):
        if tracker.proven:
            break
    return tracker


def enumeration(order, tracker, offer, rng):
    return Enumeration(order, tracker, offer, rng).steps()


def passes(order, tracker, offer, rng):
    return Passes(order, empty_forest(order), offer, "highs", rng).steps()


@pytest.mark.parametrize("seed", range(60))
def test_enumeration_and_the_relaxation_agree_with_brute_force(seed):
    stacking = seed % 3 == 2
    instance = shaped_instance(seed, stacking=stacking, optional=seed % 4 == 0)
    best = optimum(instance)
    exact = run_alone(instance, enumeration, 0.3)
    relaxation = Tracker(relaxed(order_of(instance)), 600)
    list(run_for(solve_in_steps(relaxation, "highs", np.random.default_rng(0)), 0.05))
    if best is None:
        assert exact.best is None
        assert exact.infeasible or stacking
        return
    assert not exact.infeasible and not relaxation.infeasible
    assert relaxation.in_user_units(relaxation.bound or 0) <= best
    assert exact.in_user_units(exact.bound) <= best <= exact.in_user_units(exact.cost)
    assert exact.proven or stacking


@pytest.mark.parametrize("seed", range(12))
def test_passes_keep_every_rule(seed):
    assert run_alone(larger_instance(seed), passes, 0.25).best is not None


@pytest.mark.parametrize("seed", range(100, 130))
def test_passes_keep_every_rule_where_stock_is_scarce(seed):
    instance = shaped_instance(seed, stacking=seed % 2 == 1, optional=seed % 3 == 0)
    tracker, best = run_alone(instance, passes, 0.05), optimum(instance)
    assert tracker.best is None or tracker.in_user_units(tracker.cost) >= best


@pytest.mark.parametrize("seed", range(0, 40, 3))
def test_a_compact_model_has_the_same_optimum(seed):
    instance = shaped_instance(seed, most_items=5)
    ours, theirs = solve(instance), solve(instance, model="tight")
    assert (ours.status, ours.objective) == (theirs.status, theirs.objective)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_shared_cases_are_proven(name):
    if not CASES.is_dir():
        pytest.skip("the cases are not in ../shared/cases")
    result = solve(read_instance(CASES / name / "items.csv", CASES / name / "bins.csv"))
    assert (result.status, float(result.objective)) == (Status.OPTIMAL, OPTIMA[name])


def test_a_larger_carton_need_not_hold_the_rod():
    bins = [room(1, "cube", 50, 50, 50, cost=1), room(1, "tube", 100, 5, 5, cost=3)]
    result = solve(Instance([box("rod", 4, 90, 4)], bins))
    assert (result.status, result.objective) == (Status.OPTIMAL, 3)


def test_the_dearer_carton_wins_where_it_saves_a_pallet():
    bins = [
        room(1, "cheap", 30, 40, 40, outer_length=41, outer_width=41, cost=1),
        room(1, "modular", 30, 40, 40, cost=2),
        room(2, "pallet", 120, 80, 40, cost=20),
    ]
    result = solve(Instance([box("set", 30, 40, 40, quantity=80)], bins), time_limit=3)
    assert result.objective == 80 * 2 + 10 * 20


def test_pallets_that_carry_nothing_are_bounded_by_the_floor():
    bins = [room(1, "pallet", 120, 80, 100, open=True), room(2, "van", 240, 160, 200, cost=100)]
    result = solve(Instance([box("crate", 120, 80, 100, quantity=500)], bins))
    assert (result.status, result.objective) == (Status.OPTIMAL, 500 + 125 * 100)


def test_a_thing_that_carries_nothing_can_stand_under_an_overhang():
    items = [
        box("post", 1, 1, 2, rotation="none", top_load=0),
        box("plank", 2, 1, 1, rotation="none", top_load=0),
    ]
    items.append(box("prop", 1, 1, 3, rotation="none"))
    result = solve(Instance(items, [room(1, "crate", 2, 1, 4, support=0.5)]))
    assert (result.status, result.objective) == (Status.OPTIMAL, 1)


def test_what_is_worth_most_goes_on_the_only_van():
    items = [box(f"worth {x}", 40, 40, 40, quantity=30, cost_if_left=x) for x in (50, 10, 90, 30)]
    bins = [room(1, "pallet", 120, 80, 80, open=True), room(2, "van", 250, 170, 100, available=1)]
    result = solve(Instance(items, bins), time_limit=5)
    assert dict(result.left) == {"worth 10": 30, "worth 30": 30, "worth 50": 12}


def test_equal_pallets_repeat_one_layout_of_one_product_with_heavy_things_low():
    items = [
        box(name, 40, 30, 20, quantity=quantity, rotation="upright", measures={"weight": weight})
        for name, quantity, weight in [("light", 52, 1), ("heavy", 44, 9)]
    ]
    result = solve(Instance(items, [room(1, "pallet", 120, 80, 60)]))
    pallets = defaultdict(list)
    for row, position in zip(result.packing, result.positions, strict=True):
        if row.level == 0:
            pallets[row.parent_copy].append((position, row.name))
    assert sorted(Counter(map(frozenset, pallets.values())).values()) == [1, 1, 2]
    (mixed,) = [things for things in pallets.values() if len({name for _, name in things}) == 2]
    assert {name for position, name in mixed if position.z == 0} == {"heavy"}


@pytest.mark.parametrize("seed", range(4))
def test_a_kept_plan_stays_where_it_is(seed):
    instance = larger_instance(seed, n_lines=6, most_units=6)
    forest = run_alone(instance, passes, 0.15).best
    first = list(zip(forest.to_packing(instance), forest.to_positions(), strict=True))
    more = replace(instance, items=[replace(item, quantity=item.quantity + 2) for item in instance.items])
    second = solve(
        more, keep=[row._asdict() | (at._asdict() if at else {}) for row, at in first], time_limit=1
    )
    both = first, zip(second.packing, second.positions, strict=True)
    old, new = (Counter((row[:2], row.parent, at and at[:6]) for row, at in rows) for rows in both)
    assert not old - new


def test_a_late_line_goes_into_free_room_without_crushing_what_is_beneath():
    bins = [room(1, "carton", 10, 10, 10, top_load=5), room(2, "pallet", 10, 10, 20, cost=10)]
    items = [box("base", 10, 10, 10, measures={"weight": 6}), box("half", 10, 10, 5, measures={"weight": 4})]
    first = solve(Instance(items, bins))
    for weight, cost in [(1, 12), (2, 23)]:
        late = box("late", 10, 10, 5, measures={"weight": weight})
        assert solve(Instance([*items, late], bins), keep=first, time_limit=0.5).objective == cost


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (
            box("sheet", 200, 90, 2),
            "in the nearest, 'large' (196 x 96 x 8), its length is 4 more than the length",
        ),
        (
            box("lamp", 5, 5, 30, rotation="upright"),
            "height is 22 more than the height inside; it would fit if",
        ),
        (
            box("door", 150, 90, 8),
            "needs a bin such as 'large' (196 x 96 x 8 outside), which fits no level 2 bin",
        ),
    ],
)
def test_an_impossible_order_names_the_item_the_side_and_the_excess(item, reason):
    bins = [room(1, "small", 96, 76, 2), room(1, "large", 196, 96, 8), room(2, "pallet", 120, 80, 100)]
    result = solve(Instance([box("tile", 5, 5, 1), item], bins))
    assert result.status is Status.INFEASIBLE
    assert result.message.startswith(f"item {item.name!r}")
    assert reason in result.message


def test_an_order_without_shapes_loads_no_geometry():
    program = (
        "import sys; from ccmlbp_linopy import *\n"
        "solve(Instance([Item('a', 2, quantity=3)], [Bin(1, 'box', 5, 1)]))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "ccmlbp_linopy.search" in loaded
    assert "ccmlbp_linopy.geometry" not in loaded


@pytest.mark.parametrize(("top_load", "lowest"), [(None, "anvil"), (0, "foam")])
def test_a_heavy_layer_goes_below_a_light_one_unless_it_can_carry_nothing(top_load, lowest):
    items = [
        box("foam", 60, 40, 40, quantity=8, rotation="upright", measures={"weight": 1}),
        box("anvil", 58, 39, 10, quantity=4, rotation="upright", measures={"weight": 30}, top_load=top_load),
    ]
    result = solve(Instance(items, [room(1, "pallet", 120, 80, 90)]))
    assert result.objective == 1
    assert {
        row.name for row, at in zip(result.packing, result.positions, strict=True) if at and not at.z
    } == {lowest}
