"""`build_model` hands over an ordinary linopy model."""

import runpy
from decimal import Decimal
from pathlib import Path

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, solve, verify
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.running.open_model import build_model
from ccmlbp_linopy.modelling.running.solve import measure_model

ITEMS = [Item("Mug", 3, "china", 3), Item("Saw", Decimal("5.5"), "tools"), Item("Mug #0", 4, into_level=2)]
BINS = [Bin(1, "Box", 7, 8, Decimal("1.5")), Bin(1, "Crate", 12, 13, 4, 1), Bin(2, "Box", 30, 30, 10, 2)]
ORDER = Instance(ITEMS, BINS)
WITH_COSTS = {"include": ["tight"], "costs": {"classes": {"expression": "2 + sum(c) / 4"}}}


def solved(built):
    built.model.solve("highs", output_flag=False)
    return built.model.objective.value


@pytest.mark.parametrize("spec", ["flow", "arcflow", WITH_COSTS])
def test_it_is_the_model_that_solve_runs(spec):
    order = Instance(ITEMS[:2], BINS) if spec == "arcflow" else ORDER
    built, result = build_model(order, spec), solve(order, model=spec)
    assert solved(built) == pytest.approx(float(result.objective))
    assert verify(order, built.packing()).valid
    built.model.variables.relax()
    lp_bound = measure_model(load_spec(spec), order, solver="highs", time_limit=60).lp_bound
    assert solved(built) == pytest.approx(lp_bound)


def test_names_data_duals_and_added_rows():
    built = build_model(ORDER, "standard")
    data, x = built.data, built.model.variables["x"]
    assert list(data["item"].values[:5]) == ["Mug #0", "Mug #1", "Mug #2", "Saw", "Mug #0'"]
    assert list(data["bin"].values[-3:]) == ["Crate", "Box (level 2) #0", "Box (level 2) #1"]
    assert list(data["bin_name"].values[-2:]) == ["Box", "Box"]
    assert list(built.model.variables["c"].coords["class"].values) == ["china", "tools"]
    assert data["size"].sel(level=1, item="Saw") == 5.5 and data["size"].sel(level=2, item="Crate") == 13
    assert data["cost"].sel(level=1, bin="Box #1") == 1.5 and data["capacity"].sel(level=1, bin="Crate") == 12
    with pytest.raises(InputError, match="no solution"):
        built.packing()

    built.model.add_constraints(x.sel(level=1, item="Saw", bin="Crate") == 1, name="saw_in_crate")
    assert solved(built) == pytest.approx(15.5)
    assert (0, "Saw", 0, "Crate", 0) in built.packing()

    built.model.remove_constraints("saw_in_crate")
    built.model.variables.relax()
    bound = solved(built)
    prices = built.model.constraints["pack_items"].dual.sel(level=1)
    assert prices.sel(item="Saw") > prices.sel(item="Mug #1") > 0 and prices.sum() <= bound
    with pytest.raises(InputError, match="fractional"):
        built.packing()


def test_positions_pass_the_verifier():
    bars = Item("bar", quantity=3, length=3, width=2, height=1)
    order = Instance([bars], [Bin(1, "tray", length=3, width=3, height=2, support=0)])
    built = build_model(order, "tight")
    assert solved(built) == pytest.approx(1)
    assert verify(order, built.packing(), positions=built.positions()).valid


@pytest.mark.parametrize(
    ("spec", "cause"), [("auto", "not one model"), ("arcflow", "loose items"), (7, "a spec is")]
)
def test_what_cannot_be_built_is_an_input_error(spec, cause):
    with pytest.raises(InputError, match=cause):
        build_model(ORDER, spec)


def test_the_example_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "finding_a_cut.py"))
    assert found["plain_bound"] + 1 < found["cut_bound"] <= found["results"][0].objective
    assert found["results"][0].objective == found["results"][1].objective
    assert "Monitor #0" in (tmp_path / "fractional_point.svg").read_text(encoding="utf-8")


def test_a_path_is_no_instance():
    with pytest.raises(InputError, match="as `read_instance` returns, not str"):
        build_model("order.inst", "tight")
