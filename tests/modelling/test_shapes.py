"""The fragment `shapes`, against every placement on a small grid."""

import random
from dataclasses import replace
from decimal import Decimal
from functools import cache
from itertools import permutations, product

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve
from tests.modelling.enumeration import Filled, least_cost

MODELS = ["tight", "standard", "flow"]


def turns(row):
    vertical = {"any": "length|width|height", "upright": "height"}.get(row.rotation, row.rotation)
    named = permutations(zip(("length", "width", "height"), row.sides, strict=True))
    allowed = {(x[1], y[1], z[1]) for x, y, z in named if z[0] in vertical}
    return (row.sides,) if row.rotation == "none" else tuple(sorted(allowed))


@cache
def fit(room, things, taken=frozenset()):
    if not things:
        return True
    for extent in things[0]:
        for corner in product(*(range(side - length + 1) for side, length in zip(room, extent, strict=True))):
            cells = set(product(*(range(at, at + length) for at, length in zip(corner, extent, strict=True))))
            if cells.isdisjoint(taken) and fit(room, things[1:], taken | cells):
                return True
    return False


def can_be_built(levels):
    for filled in (filled for level in levels for filled in level if filled.bin.room):
        rows = [thing.bin if isinstance(thing, Filled) else thing for thing in filled.objects]
        if not fit(filled.bin.room, tuple(sorted(map(turns, rows), reverse=True))):
            return None
    return 0


def on_a_grid(seed):
    """One or two levels, of which some bins are filled by size. An item may go straight into level 2."""
    rng = random.Random(seed)

    def sides(least, most, prefix=""):
        return {prefix + side: rng.randint(least, most) for side in ("length", "width", "height")}

    def rotation():
        return rng.choice(["any", "any", "upright", "none", "length|width"])

    n_levels = 1 + seed % 2
    items = [
        Item(name, quantity=quantity, rotation=rotation(), into_level=level, **sides(1, 3))
        for name, quantity, level in [("a", 2, 1), ("b", 1, 1), ("c", 1, rng.randint(1, n_levels))]
    ]
    bins = [
        Bin(1, "small", cost=2, available=2, support=0, rotation=rotation(), **sides(2, 3)),
        Bin(1, "large", cost=3, available=2, support=0, rotation=rotation(), **sides(2, 4)),
    ]
    if seed % 3 == 0:
        bins[0] = Bin(1, "sack", 8, cost=2, available=2, **sides(1, 2, "outer_"))
    if n_levels == 2:
        bins.append(Bin(2, "van", cost=10, available=2, support=0, **sides(3, 4)))
        bins.append(Bin(2, "heap", 60, 1, cost=rng.choice([15, 25]), available=1))
    return Instance(items, bins, f"grid-{seed}")


def assert_exact(order, model):
    best, result = least_cost(order, can_be_built), solve(order, model=model)
    expected = (Status.INFEASIBLE if best is None else Status.OPTIMAL, best)
    assert (result.status, result.objective) == expected, (order.name, result.message)
    return best


def test_equals_brute_force():
    orders = [on_a_grid(seed) for seed in range(18)]
    optima = [assert_exact(order, MODELS[seed // 2 % 3]) for seed, order in enumerate(orders)]
    by_volume = [least_cost(order, lambda levels: 0) for order in orders]
    assert sum(one != other for one, other in zip(optima, by_volume, strict=True)) >= 6


def box(name, length, width, height, **more):
    return Item(name, length=length, width=width, height=height, **more)


def carton(length, width, height, **more):
    return Bin(1, "carton", length=length, width=width, height=height, **{"support": 0, **more})


def test_a_pinwheel_is_found_and_its_positions_are_exact():
    tenth = Decimal("0.1")
    order = Instance([box("a", 3 * tenth, 2 * tenth, 1, quantity=4)], [carton(5 * tenth, Decimal("0.55"), 1)])
    result = solve(order, model="tight")
    assert (result.status, result.objective) == (Status.OPTIMAL, 1)
    assert {position.x for position in result.positions[:4]} == {0, 2 * tenth, 3 * tenth}


def test_with_other_rules_and_items_that_may_be_left():
    items = [box("a", 2, 2, 2, quantity=4, measures={"weight": 2}, cost_if_left=Decimal("0.7"))]
    order = Instance(items, [carton(4, 4, 3, max_measures={"weight": 7})])
    result = solve(order, model="flow")
    assert (result.status, result.objective, len(result.positions)) == (Status.OPTIMAL, Decimal("1.7"), 4)


def test_a_rule_of_ones_own_with_an_empty_bin():
    order = Instance(
        [box("a", 1, 1, 1)],
        [carton(2, 2, 2), Bin(2, "van", cost=5, length=3, width=3, height=4, support=0)],
    )
    rule = {"three": {"expression": "sum(y, where=level == 1) >= 3"}}
    assert solve(order, model={"include": ["tight"], "rules": rule}).objective == 3 + 2 * 5


HEAVY = {"measures": {"weight": 5}}


@pytest.mark.parametrize(
    ("item", "bin_", "cause"),
    [
        ({}, {"support": Decimal("0.7")}, "'carton' has a support of 0.7"),
        ({"top_load": 0}, {}, "the top load of 'a' could bind"),
        ({"top_load": 9, **HEAVY}, {}, "the top load of 'a' could bind"),
        ({"top_load": 10, **HEAVY}, {}, None),
        ({"top_load": 0}, {"height": 3}, None),
        ({"length": 10**6 + 1}, {"length": 10**7}, "too fine"),
    ],
)
def test_what_the_fragment_cannot_state_is_refused(item, bin_, cause):
    cube = replace(box("a", 2, 2, 2, quantity=3), **item)
    result = solve(Instance([cube], [replace(carton(4, 4, 4), **bin_)]), model="tight")
    if cause is None:
        assert (result.status, result.objective) == (Status.OPTIMAL, 1)
    else:
        assert result.status is Status.UNSUPPORTED and cause in result.message


def test_the_top_load_of_a_bin_counts_what_is_nested_in_the_others():
    van = Bin(2, "van", length=2, width=2, height=4, support=0)
    order = Instance([box("a", 2, 2, 2, quantity=2, **HEAVY)], [carton(2, 2, 2, top_load=4), van])
    assert "the top load of 'carton'" in solve(order, model="tight").message
    assert solve(replace(order, shapes=False), model={"include": ["tight", "shapes"]}).objective == 3
