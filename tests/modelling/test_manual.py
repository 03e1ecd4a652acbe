import re
from pathlib import Path

import pytest

from ccmlbp_linopy import Bin, Instance, Item, read_instance, solve
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.running.solve import measure_model
from tests.brute_force import optimum, small_instance

PAGE = (Path(__file__).parents[2] / "docs" / "writing-a-formulation.md").read_text(encoding="utf-8")
SPECS = [text for text in re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL) if "include:" in text]
HALVES, HEAT, COMBINED, ZONES = SPECS


def test_the_specs_in_the_manual_are_exact(spec_file):
    for instance in map(small_instance, range(3)):
        for text in (HALVES, COMBINED):
            assert solve(instance, model=spec_file(text)).objective == optimum(instance)


def test_the_example_cut_raises_the_lp_bound(spec_file):
    instance = Instance([Item("a", 6, quantity=2), Item("b", 7)], [Bin(1, "box", 10, 10)])
    plain, cut = (
        measure_model(load_spec(model), instance, solver="highs", time_limit=60).lp_bound
        for model in ("standard", spec_file(HALVES))
    )
    assert (plain, cut) == pytest.approx((1.9, 3))


def test_the_example_rule_gives_the_costs_in_the_text(spec_file):
    items, bins = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)
    order = read_instance(spec_file(items, "items.csv"), spec_file(bins, "bins.csv"))
    assert [solve(order, model=model).objective for model in ("tight", spec_file(HEAT))] == [6, 10]


def test_the_example_of_pairs_and_zones(spec_file):
    items = [Item(name, 1, data={"zone": zone}) for name, zone in [("Mug", "N"), ("Saw", "S"), ("Axe", "S")]]
    assert solve(Instance(items, [Bin(1, "box", 9, 9)]), model=spec_file(ZONES)).objective == 2.5
