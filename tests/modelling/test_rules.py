"""The rules of order tables in compact models, and the refusal of models that cannot take them."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, solve
from ccmlbp_linopy.modelling.language.fragments import with_rules
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.rules import RULES
from ccmlbp_linopy.problem.scaling import scale
from tests.brute_force import RULE_NAMES, instance_with_rules, optimum
from tests.modelling.test_models import assert_exact

MODELS = ["standard", "flow", "tight"]
NEW_RULES = RULE_NAMES[1:]
CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"


def binding(rule):
    """Instances whose optimum the rule changes."""
    for seed in range(1000):
        instance = instance_with_rules(seed, [rule], most_items=4)
        plain = Instance(
            [Item(item.name, item.size, None, item.quantity) for item in instance.items],
            [Bin(b.level, b.name, b.capacity, b.size, b.cost, b.available) for b in instance.bins],
        )
        if optimum(instance) not in (None, optimum(plain)):
            yield instance


@pytest.mark.parametrize("rule", NEW_RULES)
def test_each_rule_equals_brute_force(rule):
    for model, instance in zip(MODELS, binding(rule), strict=False):
        assert_exact(instance, model)


@pytest.mark.parametrize("extreme", [False, True])
def test_mixes_of_rules_equal_brute_force(extreme, solver):
    for seed in range(8) if solver == "highs" else range(8, 12):
        rules = random.Random(seed).sample(RULE_NAMES, [2, 3, 4, 7][seed % 4])
        instance = instance_with_rules(seed, rules, most_items=4, extreme=extreme)
        result = assert_exact(instance, [*MODELS, "flow_tight"][seed // 2 % 4], solver)
        assert all(
            point.bound <= result.objective for point in result.trace if point.bound and result.packing
        )


@pytest.mark.parametrize(
    ("case", "model", "cost"),
    [
        ("proofs/side-constraint", "two.yaml", "3"),
        ("proofs/vast-volume", "tight", "7"),
        ("proofs/dear-bin", "tight", "15"),
        ("proofs/dear-bin-bound", "tight", "20"),
        ("rules/weight", "standard", "9"),
        ("rules/max-items", "flow", "3"),
        ("rules/allowed-bins", "tight", "9"),
        ("rules/loose-item", "flow", "13"),
        ("rules/apart", "standard", "203"),
        ("rules/groups", "tight", "6.8"),
    ],
)
def test_the_shared_cases(case, model, cost):
    if not (folder := CASES / case).is_dir():
        pytest.skip("the cases are not in ../shared/cases")
    instance = read_instance(folder / "items.csv", folder / "bins.csv")
    result = solve(instance, model=folder / model if "." in model else model)
    assert (result.status, str(result.objective)) == (Status.OPTIMAL, cost)


def test_every_rule_has_its_fragment():
    assert {rule.fragment for rule in RULES} <= built_in_specs().keys()


@pytest.mark.parametrize("rule", NEW_RULES)
def test_a_users_spec_takes_a_rule_or_says_that_it_cannot(rule, spec_file):
    instance = next(binding(rule))
    cut = "constraints: {cut: {dims: [level], expression: 'sum(y, over=bin) <= 99'}}"
    assert_exact(instance, spec_file(f"include: standard\n{cut}"))
    for model in ("arcflow", spec_file(f"include: arcflow\n{cut}")):
        result = solve(instance, model=model)
        assert result.status is Status.UNSUPPORTED and "cannot take" in result.message


def test_a_formulation_that_knows_no_loose_items_is_refused(spec_file):
    row = "sum(capacity * y, over=bin) >= sum(size * below(y), over=item)"
    spec = spec_file(f"include: standard\nconstraints: {{room: {{dims: [level], expression: '{row}'}}}}")
    result = solve(next(binding("into_level")), model=spec)
    assert result.status is Status.UNSUPPORTED and "constraints.room may count on" in result.message


@pytest.mark.parametrize("name", ["inside", "is_barred"])
def test_a_name_that_a_fragment_needs_does_not_hide_the_rule(spec_file, name):
    spec = spec_file(f"include: standard\nparameters: {{{name}: {{expression: 1}}}}")
    instance = next(binding("allowed_bins"))
    result = solve(instance, model=spec)
    assert result.status is Status.UNSUPPORTED and f"has its own {name!r}" in result.message
    assert_exact(replace(instance, items=[replace(item, allowed_bins=()) for item in instance.items]), spec)


def test_bins_are_not_merged_where_that_brings_a_group_into_a_dear_bin():
    items = [Item(name, 1, group=name) for name in "ab"] + [
        Item(f"{name} loose", 8, group=name, into_level=2) for name in "ab"
    ]
    bins = [Bin(1, "box", 99, 1, 1), Bin(2, "van", 9, 9, 1, cost_per_group=10)]
    assert assert_exact(Instance(items, bins), "tight").objective == 24


def test_an_unlisted_rule_is_refused_although_it_has_a_fragment():
    new = replace(RULES[1], name="new", label="a new rule", fragment="inside")
    scaled = replace(scale(Instance([Item("a", 1)], [Bin(1, "box", 1, 1)])), rules=(new,))
    with pytest.raises(UnsupportedError, match="cannot take a new rule"):
        with_rules(load_spec("tight"), scaled, None)
