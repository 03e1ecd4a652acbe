"""The fragment `optional_items`, against the best choice of what to leave."""

import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve
from tests.brute_force import instance_with_rules, optimum

MODELS = ["standard", "flow", "tight", "flow_tight"]
OTHER_RULES = ["classes", "measures", "max_items", "into_level", "allowed_bins", "apart_from", "groups"]


def with_optional_items(seed, rules):
    rng, order = random.Random(seed), instance_with_rules(seed, rules, most_items=4)
    costs = [rng.choice([None, 0, Decimal("2.5"), 6, 15, 40]) for _ in order.items]
    return replace(order, items=[replace(i, cost_if_left=c) for i, c in zip(order.items, costs, strict=True)])


def best_with_leaving(order):
    totals = []
    for left in product(*(range(1 if i.cost_if_left is None else i.quantity + 1) for i in order.items)):
        pairs = list(zip(order.items, left, strict=True))
        packed = [replace(item, quantity=item.quantity - n, cost_if_left=None) for item, n in pairs]
        if (cost := optimum(replace(order, items=packed))) is not None:
            totals.append(cost + sum(Fraction(item.cost_if_left) * n for item, n in pairs if n))
    return min(totals, default=None)


def assert_exact(order, model):
    best, result = best_with_leaving(order), solve(order, model=model)
    expected = (Status.INFEASIBLE if best is None else Status.OPTIMAL, best)
    assert (result.status, result.objective) == expected, (order.name, model, result.message)
    return result


def test_equals_brute_force_with_every_other_rule():
    results = []
    for seed in range(21):
        rules = {OTHER_RULES[seed % 7], *random.Random(seed).sample(OTHER_RULES, seed % 3)}
        results.append(assert_exact(with_optional_items(seed, rules), MODELS[seed % 4]))
    assert sum(bool(result.left and result.packing) for result in results) >= 5


@pytest.mark.parametrize("model", MODELS[:3])
def test_everything_may_be_left_with_its_classes_and_groups(model):
    items = [Item(name, 4, name, 2, group=name, cost_if_left=1) for name in "ab"]
    bins = [Bin(1, "box", 9, 9, 9, max_classes=1, cost_per_group=1), Bin(2, "van", 9, 9, cost_per_group=1)]
    result = solve(Instance(items, bins), model=model)
    assert (result.status, result.objective, result.packing) == (Status.OPTIMAL, 4, ())


def test_an_item_that_is_left_precedes_nothing():
    items = [Item("first", 5, cost_if_left=1), Item("second", 5)]
    order = Instance(
        items, [Bin(1, "box", 5, 5, 9)], pairs={"precedences": [("first", "second")]}, variant="precedences"
    )
    assert solve(order, model="tight").objective == 10


def test_a_cut_that_counts_on_every_item_is_refused():
    def with_cut(expression):
        spec = {"include": ["standard"], "constraints": {"room": {"expression": expression}}}
        return solve(Instance([Item("a", 5, cost_if_left=1)], [Bin(1, "box", 5, 5, 9)]), model=spec)

    refused = with_cut("sum(capacity * y) >= sum(size)")
    assert refused.status is Status.UNSUPPORTED and "constraints.room may count on" in refused.message
    assert with_cut("sum(capacity * y) >= sum(size, where=not may_be_left)").objective == 1
    assert with_cut("sum(capacity * y) >= sum(size * x)").objective == 1


def test_an_item_that_is_left_is_inside_nothing():
    order = Instance([Item("a", 5, cost_if_left=1)], [Bin(1, "box", 5, 5, 9, 1), Bin(2, "van", 5, 5, 3, 1)])
    spec = {
        "include": ["tight", "inside"],
        "rules": {"go": {"expression": "sum(inside, where=level == 2) >= 1"}},
    }
    assert solve(order, model=spec).objective == 12
