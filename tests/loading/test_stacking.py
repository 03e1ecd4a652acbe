"""Support and top loads forbid layouts, but they may never raise the bound."""

from ccmlbp_linopy import Instance, Status, solve, verify
from tests.loading.test_search import box, enumeration, room, run_alone


def unit(name, length=1, height=1, weight=0, **more):
    return box(name, length, 1, height, rotation="none", measures={"weight": weight}, **more)


def test_a_bin_that_fails_only_for_lack_of_support_holds_the_bound_down():
    order = Instance([unit("plank", length=2, top_load=0), unit("post")], [room(1, "crate", 2, 1, 2)])
    tracker = run_alone(order, enumeration, 0.05)
    assert (tracker.cost, tracker.bound) == (2, 1)


def test_the_bound_allows_for_an_empty_carton_as_a_prop():
    items = [
        unit("post", height=2, top_load=0, into_level=2),
        unit("plank", length=2, top_load=0, into_level=2),
    ]
    items.append(unit("pin", quantity=1, cost_if_left=0))
    order = Instance(items, [room(1, "prop", 1, 1, 3), room(2, "crate", 2, 1, 4, support=0.5, cost=10)])
    rows = [
        (0, "post", "crate", (0, 0, 0, 1, 1, 2, 1)),
        (1, "prop", "crate", (1, 0, 0, 1, 1, 3, 2)),
        (0, "plank", "crate", (0, 0, 3, 2, 1, 1, 3)),
    ]
    packing = [
        {"level": level, "name": name, "copy": 0, "parent": parent, "parent_copy": 0}
        | dict(zip(("x", "y", "z", "dx", "dy", "dz", "step"), position, strict=True))
        for level, name, parent, position in rows
    ]
    verdict = verify(order, [*packing, {"level": 2, "name": "crate", "copy": 0}])
    assert (verdict.cost, verdict.violations) == (11, ())
    assert run_alone(order, enumeration, 0.05).bound <= 10


def test_things_of_one_shape_and_two_weights_do_not_share_a_layout():
    items = [unit("base", top_load=5, quantity=2)]
    items += [unit("light", weight=1, top_load=0), unit("heavy", weight=9, top_load=0)]
    assert run_alone(Instance(items, [room(1, "tube", 1, 1, 2)]), enumeration, 0.05).cost == 3


def test_a_carton_may_take_all_that_its_pallet_can_besides_its_tare():
    bins = [
        room(1, "carton", 1, 1, 1, measures={"weight": 2}),
        room(2, "pallet", 1, 1, 1, max_measures={"weight": 10}),
    ]
    assert solve(Instance([unit("ingot", weight=8)], bins)).status is Status.OPTIMAL


def test_a_late_line_does_not_overload_the_pallet_around_a_kept_carton():
    bins = [room(1, "carton", 1, 1, 2), room(2, "pallet", 2, 1, 2, max_measures={"weight": 10}, cost=10)]
    items = [unit("tall", height=2, weight=5), unit("low", weight=4)]
    first = solve(Instance(items, bins))
    assert solve(Instance([*items, unit("late", weight=2)], bins), keep=first).objective == 23
