"""One problem has one optimum, whichever formulation its rules and costs are added to."""

import random
from fractions import Fraction
from pathlib import Path

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, solve
from ccmlbp_linopy.modelling.data import limits
from tests.modelling.enumeration import least_cost

MODELS = ["standard", "flow", "tight"]
CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "specs"
EACH_BIN = {"dims": ["level", "bin"], "where": "has_bin"}


def rule(expression, **keys):
    return {"rules": {f"rule_{len(expression)}": {"expression": expression, **keys}}}


def cost(expression):
    return {"costs": {f"cost_{len(expression)}": {"expression": expression}}}


def bins_of(levels):
    return [filled for level in levels for filled in level]


def n_classes(filled):
    return len({item.item_class for item in filled.items} - {None})


def stock(order, level):
    return sum(bin_.available for bin_ in order.levels[level - 1])


def only_if(holds):
    return 0 if holds else None


def later_copies(levels, order):
    """With a rebate for a higher copy number, the last copies of each type are used."""
    used = [filled.bin for filled in levels[0]]
    return sum(sum(range(used.count(bin_))) + (3 - bin_.available) * used.count(bin_) for bin_ in set(used))


def emptiest(levels, order):
    """An unused copy has a load of 0."""
    loads = [filled.load for filled in levels[0] if filled.bin.name == "b"]
    return 9 - (min(9, *loads) if len(loads) == order.levels[0][1].available else 0)


# Each is a part of a spec, and what it adds to the cost of a packing: None if it forbids that.
PARTS = {
    "a cost for each class": (cost("3 * sum(c)"), lambda levels, _: 3 * sum(map(n_classes, bins_of(levels)))),
    "a rebate for each class": (
        cost("sum(20 * y - 9 * sum(c, over=class))"),
        lambda levels, _: sum(20 - 9 * n_classes(filled) for filled in bins_of(levels)),
    ),
    "mixed bins": (
        rule("sum(c, over=class) >= 2 * y", dims=["level", "bin"], where="has_bin and level == n_levels"),
        lambda levels, _: only_if(all(n_classes(filled) >= 2 for filled in levels[-1])),
    ),
    "three bins": (rule("sum(y, where=level == 1) >= 3"), lambda levels, _: only_if(len(levels[0]) >= 3)),
    "every bin": (
        rule("y >= 1", dims=["level", "bin"], where="has_bin and level == 1"),
        lambda levels, order: only_if(len(levels[0]) == stock(order, 1)),
    ),
    "half the stock": (
        rule("sum(y, where=level == 1) <= sum(has_bin, where=level == 1) / 2"),
        lambda levels, order: only_if(2 * len(levels[0]) <= stock(order, 1)),
    ),
    "idle bins": (
        cost("4 * sum(has_bin - y)"),
        lambda levels, order: 4 * (sum(bin_.available for bin_ in order.bins) - len(bins_of(levels))),
    ),
    "idle bins through a variable": (
        {"variables": {"idle": EACH_BIN}, **rule("idle >= 1 - y", **EACH_BIN), **cost("5 * sum(idle)")},
        lambda levels, order: 5 * (sum(bin_.available for bin_ in order.bins) - len(bins_of(levels))),
    ),
    "later copies are cheaper": (cost("sum((2 - copy) * y, where=level == 1)"), later_copies),
    "unused room": (
        cost("sum(capacity * y) - sum(size * x)"),
        lambda levels, _: sum(filled.bin.capacity - filled.load for filled in bins_of(levels)),
    ),
    "the emptiest bin": (
        {
            "variables": {"least": {"domain": "integer", "bounds": {"upper": 9}}},
            **rule(
                "least <= sum(size * x, over=item)", dims=["level", "bin"], where="has_bin and bin == 'b'"
            ),
            **cost("9 - least"),
        },
        emptiest,
    ),
}


def tiny(seed):
    """The stock of `b` is more than the items could fill."""
    rng = random.Random(seed)
    items = [
        Item("p", rng.randint(1, 4), "red"),
        Item("q", rng.randint(2, 5), rng.choice(["blue", "blue", None])),
    ]
    bins = [
        Bin(1, "a", rng.randint(1, 9), rng.randint(1, 9), rng.randint(1, 6), 1, rng.choice([None, 1, 2])),
        Bin(1, "b", rng.randint(5, 9), rng.randint(1, 6), rng.randint(1, 6), 3),
    ]
    if seed % 2:
        bins.append(Bin(2, "van", rng.randint(16, 30), 1, rng.randint(1, 9), rng.randint(1, 2), 2))
    return Instance(items, bins)


def assert_one_optimum(order, names):
    def further_cost(levels):
        if any(n_classes(filled) > (filled.bin.max_classes or 2) for filled in bins_of(levels)):
            return None
        terms = [PARTS[name][1](levels, order) for name in names]
        return None if None in terms else sum(terms)

    best, spec = least_cost(order, further_cost, with_empty_bins=True), {}
    for name in names:
        for section, parts in PARTS[name][0].items():
            spec.setdefault(section, {}).update(parts)
    for model in MODELS:
        result = solve(order, model={"include": [model], **spec})
        expected = (Status.INFEASIBLE, None) if best is None else (Status.OPTIMAL, Fraction(best))
        assert (result.status, result.objective) == expected, (model, names, order, result.message)


@pytest.mark.parametrize("name", PARTS)
def test_each_part_equals_enumeration(name):
    for seed in (1, 2):
        assert_one_optimum(tiny(seed), [name])


def test_pairs_of_parts_equal_enumeration():
    for seed in range(3, 9):
        assert_one_optimum(tiny(seed), random.Random(seed).sample(sorted(PARTS), 2))


@pytest.mark.parametrize(
    ("case", "best"),
    [
        ("class-cost", 7),
        ("empty-bin", 17),
        ("class-in-empty-bin", 5),
        ("whole-stock", 30),
        ("half-the-stock", 20),
        ("unused-room", 27),
    ],
)
def test_the_shared_cases(case, best):
    if not (folder := CASES / case).is_dir():
        pytest.skip("the cases are not in ../shared/cases")
    result = solve(read_instance(folder / "items.csv", folder / "bins.csv"), model=folder / "spec.yaml")
    assert (result.status, result.objective) == (Status.OPTIMAL, best)


MUGS = [Item("mug", 2, quantity=2)]
CARTONS_IN_TRUCKS = Instance(MUGS, [Bin(1, "carton", 2, 5, 1), Bin(2, "truck", 5, 5, 10, available=10)])


def on_tight(order, part):
    return solve(order, model={"include": ["tight"], **part})


def test_only_the_stock_that_a_rule_counts_must_be_finite():
    trucks = on_tight(
        CARTONS_IN_TRUCKS, rule("sum(y, where=level == 2) <= sum(has_bin, where=level == 2) / 5")
    )
    assert (trucks.status, trucks.objective) == (Status.OPTIMAL, 22)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("half the stock", "counts"),
        ("every bin", "even of the unused"),
        ("later copies are cheaper", "apart"),
    ],
)
def test_a_rule_on_every_copy_of_an_unlimited_stock_is_refused(name, cause):
    result = on_tight(CARTONS_IN_TRUCKS, PARTS[name][0])
    assert result.status is Status.UNSUPPORTED
    assert cause in result.message and "'carton', whose stock is unlimited" in result.message


def test_a_copy_that_is_named_by_its_number_is_not_used_in_order():
    order = Instance(MUGS, [Bin(1, "box", 4, 1, 1, available=5)])
    assert on_tight(order, rule("at(y, level=1, bin=4) >= 1")).objective == 1
    assert on_tight(order, rule("sum(y, where=bin < 3) == 0")).objective == 1


def test_an_unlimited_stock_always_has_an_unused_copy():
    all_used = {
        "variables": {"not_all": {"domain": "binary"}},
        **rule("not_all >= 1 - y", **EACH_BIN),
        **cost("9 * not_all"),
    }
    for available, best in [(None, 2 + 9), (3, 3)]:
        result = on_tight(Instance(MUGS, [Bin(1, "box", 2, 1, 1, available)]), all_used)
        assert (result.status, result.objective) == (Status.OPTIMAL, best)


@pytest.mark.parametrize("model", MODELS)
def test_a_bin_has_just_the_classes_of_its_items(model):
    order = Instance([Item(name, 2, name) for name in "ab"], [Bin(1, "box", 3, 1, 1, available=3)])
    assert solve(order, model={"include": [model], **PARTS["mixed bins"][0]}).status is Status.INFEASIBLE
    with_an_empty_bin = {"include": [model], **PARTS["three bins"][0], **PARTS["a cost for each class"][0]}
    assert solve(order, model=with_an_empty_bin).objective == 3 + 2 * 3


def test_a_rule_on_arcflow_sees_types_and_the_whole_stock():
    def on_arcflow(part):
        return solve(CARTONS_IN_TRUCKS, model={"include": ["arcflow"], **part}).objective

    assert on_arcflow(rule("y >= sum(has_bin) + 1", **EACH_BIN)) == 3 * 1 + 3 * 10
    assert on_arcflow(rule("sum(y, where=level == 2) <= sum(stock, where=level == 2) / 5")) == 22


def test_empty_bins_that_save_more_than_they_cost_are_found():
    order = Instance(MUGS, [Bin(1, "carton", 4, 10, 1), Bin(2, "pallet", 50, 50, 1)])
    result = on_tight(order, PARTS["unused room"][0])
    assert (result.status, result.objective) == (Status.OPTIMAL, 5 + 1 + 4 * 4)


def test_a_rebate_that_could_grow_without_end_gives_no_bound():
    result = on_tight(Instance(MUGS, [Bin(1, "box", 4, 1, 1)]), cost("1000 - 2 * sum(y)"))
    assert result.status is Status.FEASIBLE and result.bound is None


def test_only_the_orders_own_problem_is_sent_to_auto(monkeypatch):
    with_cost = {"include": ["arcflow"], **cost("sum(y)")}
    classes = Instance([Item(name, 1, name) for name in "ab"], [Bin(1, "box", 9, 9, max_classes=1)])
    for result in (solve(classes, model=with_cost), on_tight(CARTONS_IN_TRUCKS, rule("sum(y) <= 1"))):
        assert result.packing is None and "auto" not in result.message
    monkeypatch.setattr(limits, "MAX_ENTRIES", 5)
    assert "use the model `auto`" in solve(CARTONS_IN_TRUCKS, model="tight").message
    message = on_tight(CARTONS_IN_TRUCKS, cost("sum(y)")).message
    assert "too large" in message and "auto" not in message
