"""Specs with data, names, rules and costs of their own."""

from dataclasses import replace
from decimal import Decimal
from itertools import combinations

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Status, solve
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.language.own_parts import problem_of
from tests.modelling.enumeration import least_cost

ORDER = Instance(
    [
        Item("Mug", 2, "china", 2, data={"heat": "0.1", "zone": "cold", "avoid": "Tea pot"}),
        Item("Tea pot", 3, "china", data={"heat": "0.2", "zone": "warm"}),
        Item("Saw", 1, "tools", data={"heat": "0.1", "zone": "warm"}),
    ],
    [
        Bin(1, "Box", 8, 3, Decimal("1.5"), 3, data={"cooling": "0.3"}),
        Bin(1, "Crate", 8, 4, 7, 1, data={"cooling": "9"}),
        Bin(2, "Van", 9, 9, 10, 2, data={"cooling": "9"}),
    ],
    "shop",
    scalars={"fee": Decimal("0.25")},
    pairs={"rivals": [("Mug", "Tea pot")]},
)
HEAT = """
parameters:
  heat: {dims: [unit], column: heat}
  cooling: {dims: [level, bin], column: cooling}
rules:
  cool: {dims: [level, bin], where: has_bin, expression: "sum(heat * inside, over=unit) <= cooling * y"}
"""
APART = """
parameters:
  avoids: {dims: [unit, other], SOURCE}
rules:
  keep_apart:
    dims: [level, unit, other, bin]
    where: avoids and has_bin
    expression: inside + at(inside, unit=other) <= y
"""
ZONES = """
dimensions: {zone: {}}
parameters:
  zone_of: {dims: [unit], column: zone, into: zone}
  fee: {scalar: fee}
variables:
  serves: {dims: [level, zone, bin], where: has_bin}
rules:
  serve: {dims: [level, unit, bin], where: has_bin, expression: "inside <= at(serves, zone=zone_of)"}
costs:
  stops: {expression: sum(fee * serves)}
"""


def one_rule(row, section="rules"):
    return f'{section}: {{mine: {{expression: "{row}"}}}}'


def only_if(holds):
    return lambda levels: 0 if all(holds(filled) for level in levels for filled in level) else None


def names(filled):
    return {item.name for item in filled.items}


def stays_cool(filled):
    return sum(Decimal(item.data["heat"]) for item in filled.items) <= Decimal(filled.bin.data["cooling"])


def stops(levels):
    zones = ({item.data["zone"] for item in filled.items} for level in levels for filled in level)
    return Decimal("0.25") * sum(map(len, zones))


KEPT_APART = only_if(lambda filled: not {"Mug", "Tea pot"} <= names(filled))
PROBLEMS = {
    "columns": (HEAT, only_if(stays_cool)),
    "pairs in the spec": (APART.replace("SOURCE", "pairs: [[Mug, Tea pot]]"), KEPT_APART),
    "pairs in a file": (APART.replace("SOURCE", "file: pairs.csv"), KEPT_APART),
    "pairs in a column": (APART.replace("SOURCE", "column: avoid"), KEPT_APART),
    "pairs of the instance": (APART.replace("SOURCE", "table: rivals"), KEPT_APART),
    "a column of text, a scalar and a cost": (ZONES, stops),
    "an item and a bin by name": (
        one_rule("sum(inside, where=unit == 'Saw' and bin == 'Box') == 0"),
        only_if(lambda filled: filled.bin.name != "Box" or "Saw" not in names(filled)),
    ),
    "a class by name": (
        one_rule("sum(at(inside, bin='Crate'), where=unit_class == 'china') >= 1"),
        lambda levels: 0 if any(f.bin.name == "Crate" and names(f) - {"Saw"} for f in levels[0]) else None,
    ),
    "a cost in the order's units": (
        one_rule("sum(capacity * y - sum(size * x, over=item)) / 4 + 1", "costs"),
        lambda levels: 1 + Decimal(sum(f.bin.capacity - f.load for level in levels for f in level)) / 4,
    ),
}


@pytest.fixture
def own(spec_file):
    spec_file("unit,other\nMug,Tea pot\n", "pairs.csv")
    return lambda text, model="tight": spec_file(f"include: [{model}, inside]\n{text}")


@pytest.mark.parametrize("name", PROBLEMS)
def test_equals_brute_force(own, name):
    text, further_cost = PROBLEMS[name]
    best = least_cost(ORDER, further_cost)
    assert best > Decimal("11.5")
    backwards = replace(ORDER, items=ORDER.items[::-1], bins=ORDER.bins[::-1])
    for order in (ORDER, backwards) if "by name" in name else (ORDER,):
        result = solve(order, model=own(text))
        assert (result.status, result.objective) == (Status.OPTIMAL, best)
        assert result.problem


@pytest.mark.parametrize(("limit", "cost"), [("0.3", 1), ("0.299999999999", 2), ("0.300000000001", 1)])
def test_a_rule_is_kept_exactly(own, solver, limit, cost):
    items = [Item("a", 1, data={"heat": "0.1"}), Item("b", 1, data={"heat": "0.2"})]
    order = Instance(items, [Bin(1, "Box", 9, 9, data={"cooling": limit})])
    result = solve(order, model=own(HEAT), solver=solver)
    assert (result.status, result.objective) == (Status.OPTIMAL, cost)


def test_a_solution_that_keeps_a_rule_only_within_tolerance_is_refused(own):
    text = "variables: {w: {bounds: {upper: 1}}}\n" + one_rule("w >= sum(y) * 0.500000000001")
    result = solve(Instance([Item("a", 6, quantity=2)], [Bin(1, "Box", 9, 9, available=2)]), model=own(text))
    assert result.packing is None and result.status in (Status.NO_SOLUTION, Status.INFEASIBLE)


def test_a_problem_is_named_by_its_rules_and_not_by_its_formulation(own):
    def problem(*arguments):
        return problem_of(load_spec(own(*arguments)), ORDER)

    cut = one_rule("sum(y) >= 1", "constraints")
    assert problem(cut) is None
    assert problem(HEAT) == problem(HEAT, "flow") == problem(HEAT + cut)
    others = [
        HEAT,
        HEAT.replace("<= cooling", "<= 2 * cooling"),
        HEAT.replace("column: heat", "column: size"),
        ZONES,
    ]
    assert all(problem(one) != problem(other) for one, other in combinations(others, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAT.replace("column: heat", "column: heet"), "line 4: parameters.heat: .*no column 'heet'.*'heat'"),
        (
            HEAT.replace("column: heat", "column: zone"),
            "'zone' of item 'Mug' is 'cold', which is neither a number",
        ),
        (ZONES.replace("scalar: fee", "scalar: toll"), "in 'shop', there is no single number 'toll'"),
        (APART.replace("SOURCE", "table: foes"), "no table of pairs 'foes'"),
        (APART.replace("SOURCE", "pairs: [[Mug, Teapot]]"), "names 'Teapot'.*did you mean 'Tea pot'"),
        (APART.replace("SOURCE", "file: absent.csv"), "absent.csv"),
        (APART.replace("SOURCE", "file: mine.yaml"), "row 1: a file of pairs starts with the header"),
        (one_rule("sum(at(y, bin='Crat')) >= 1"), "has no bin 'Crat'.*did you mean 'Crate'"),
        (one_rule("sum(y, where=capacity == 'Box') >= 1"), "'capacity' is a number, and has no names"),
    ],
)
def test_missing_or_ill_typed_data_is_a_clear_error(own, text, message):
    with pytest.raises(InputError, match=message):
        solve(ORDER, model=own(text))


def test_an_empty_cell_needs_a_default(own):
    order = replace(ORDER, items=[*ORDER.items[:2], Item("Saw", 1)])
    with pytest.raises(InputError, match="item 'Saw' has no 'heat'"):
        solve(order, model=own(HEAT))
    assert solve(order, model=own(HEAT.replace("column: heat", "column: heat, default: 0.4"))).objective == 17


def test_a_spec_travels_with_its_pairs(own, spec_file):
    spec = load_spec(own(APART.replace("SOURCE", "file: pairs.csv")))
    shipped = load_spec(spec_file(spec.to_yaml(), "shipped.yaml"))
    assert problem_of(shipped, ORDER) == problem_of(spec, ORDER)
    spec_file("unit,other\nMug,Saw\n", "pairs.csv")
    assert load_spec(spec.source).content_hash != spec.content_hash
