"""Every built-in model, on both solvers, against answers that it did not produce."""

import random
from dataclasses import replace
from decimal import Decimal
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, Status, read_instance, solve
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.running.solve import measure_model
from ccmlbp_linopy.problem.generator import generate_instance
from tests.brute_force import optimum, small_instance

COMPACT = ["standard", "flow", "flow_tight", "tight"]
MODELS = [*COMPACT, "arcflow"]


def assert_exact(instance, model, solver="highs"):
    result, best = solve(instance, model=model, solver=solver), optimum(instance)
    expected = Status.INFEASIBLE if best is None else Status.OPTIMAL
    assert (result.status, result.objective) == (expected, best), (instance.name, result.message)
    return result


@pytest.mark.parametrize("model", MODELS)
def test_equals_brute_force(model, solver):
    """Each model meets other instances, of which some have a packing and some have none."""
    first = 20 + 8 * MODELS.index(model)
    instances = (small_instance(seed, classes=model != "arcflow" and seed % 3 > 0) for seed in count(first))
    statuses = []
    while len(statuses) < (8 if solver == "highs" else 3) or len(set(statuses)) < 2:
        statuses.append(assert_exact(next(instances), model, solver).status)


def box(capacity, cost=1, level=1, size=1, **more):
    return Bin(level, f"box {capacity} {cost}", capacity, size, cost, **more)


AWKWARD = {
    "no items": Instance([Item("a", 1, quantity=0)], [box(5), box(5, level=2)]),
    "no order lines": Instance([], [box(5)]),
    "no stock": Instance([Item("a", 1)], [box(5, available=0)]),
    "no stock above": Instance([Item("a", 1)], [box(5), box(5, level=2, available=0)]),
    "an item fits nowhere": Instance([Item("a", 1), Item("b", 9)], [box(5)]),
    "a bin fits nowhere": Instance([Item("a", 4)], [box(5, size=9), box(6, 7), box(5, level=2)]),
    "only zero sizes": Instance([Item("a", 0, quantity=3)], [box(0, 4, size=0), box(0, 3, level=2)]),
    "free bins": Instance([Item("a", 2, quantity=4)], [box(3, 0), box(2, 5, level=2)]),
    "huge stock": Instance([Item("a", 6, quantity=5)], [box(11, available=10**18), box(2, level=2)]),
    "huge capacity": Instance([Item("a", 3), Item("b", 4)], [box(10**18, 5), box(4, 3)]),
    "tenths": Instance([Item("a", Decimal("0.1")), Item("b", Decimal("0.2"))], [box(Decimal("0.3"))]),
    "just too large": Instance([Item("a", 10**12 + 1, quantity=3), Item("b", 10**12)], [box(2 * 10**12)]),
    "just fits": Instance([Item("a", 10**12 + 1), Item("b", 10**12 - 1)], [box(2 * 10**12, available=1)]),
    "just infeasible": Instance([Item("a", 10**12), Item("b", 1)], [box(10**12, available=1)]),
}
WITH_CLASSES = {
    "a limit of 0": Instance([Item("a", 1, "red"), Item("b", 5)], [box(5, 1, max_classes=0), box(1, 9)]),
    "a classless bin beside a full one": Instance(
        [Item("a", 5, "red"), Item("b", 5), Item("c", 5, "blue")],
        [box(5), box(1, level=2, max_classes=0), box(1, 9, level=2, max_classes=1)],
    ),
    "classes keep light bins apart": Instance(
        [Item(name, 1, name) for name in "abcd"], [box(100), box(100, level=2, max_classes=1)]
    ),
}


@pytest.mark.parametrize("model", ["flow_tight", "tight", "arcflow"])  # they hold the rows of the other two
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_orders(case, model):
    assert_exact(AWKWARD[case], model)


@pytest.mark.parametrize("model", ["flow_tight", "tight"])
@pytest.mark.parametrize("case", WITH_CLASSES)
def test_awkward_class_limits(case, model):
    assert_exact(WITH_CLASSES[case], model)


def magnified(seed, size_factor, cost_factor):
    """Near ties in the last digits, which is where tolerances mislead."""
    rng, small = random.Random(seed), small_instance(seed, classes=False)

    def size(value):
        return int(value * 10) * size_factor + rng.randint(0, 3)

    return Instance(
        [replace(item, size=size(item.size)) for item in small.items],
        [
            replace(
                bin_,
                size=size(bin_.size),
                capacity=size(bin_.capacity),
                cost=rng.randint(1, 3) * cost_factor + rng.randint(0, 5),
            )
            for bin_ in small.bins
        ],
        small.name,
    )


@pytest.mark.parametrize("model", ["standard", "tight", "arcflow"])
def test_large_sizes_and_costs_are_exact(model, solver):
    for seed in range(4) if solver == "highs" else range(4, 6):
        assert_exact(magnified(seed, 10**14, 10**8), model, solver)


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10**6),
    size_factor=st.sampled_from([1, 10**8, 10**15]),
    dear=st.integers(6, 14).flatmap(lambda digits: st.integers(10**digits, 10**digits + 20)),
    model=st.sampled_from(["standard", "tight", "arcflow"]),
)
def test_a_very_dear_bin_on_each_level_misleads_no_bound(seed, size_factor, dear, model):
    cheap = magnified(seed, size_factor, 1)
    dear_bins = [
        replace(bins[-1], name="dear", cost=dear + bins[0].level, available=1) for bins in cheap.levels
    ]
    result = assert_exact(replace(cheap, bins=[*cheap.bins, *dear_bins]), model)
    assert not result.packing or all((point.bound or 0) <= result.objective for point in result.trace)


@pytest.mark.parametrize("factor", [10**10, 10**14])
def test_vast_costs_are_proven_to_their_last_digit(solver, factor):
    assert assert_exact(magnified(1, 1, factor), "standard", solver).objective > factor


@pytest.mark.parametrize("model", MODELS)
def test_equals_the_published_optimum(thesis, model):
    stem = "mlbp/n0010_m02__000" if model == "arcflow" else "ccmlbp/n0010_m02_q050__000"
    runs = read_sum(thesis / "results" / f"{stem.split('/')[0]}_results.sum").set_index("instance")
    result = solve(read_instance(thesis / f"{stem}.inst"), model=model)
    assert (result.status, result.objective) == (Status.OPTIMAL, runs.objective[stem.split("/")[1]])


def test_arcflow_refuses_class_limits_that_bind():
    result = solve(WITH_CLASSES["a limit of 0"], model="arcflow")
    assert result.status is Status.UNSUPPORTED
    assert "class limits" in result.message


def test_arcflow_works_on_types_with_counts():
    result = solve(
        Instance([Item("a", 3, quantity=9000), Item("b", 4, quantity=4500)], [box(10)]), model="arcflow"
    )
    assert (result.status, result.objective) == (Status.OPTIMAL, 4500)
    assert result.n_variables < 20


def test_a_model_too_large_to_build_is_refused_with_advice():
    many = Instance([Item("a", 6, quantity=100_000)], [box(10)])
    classes = Instance(
        [Item(f"{n}", 6, f"{n}") for n in range(400)], [box(10), box(9, level=2, max_classes=2)]
    )
    rng = random.Random(0)
    fine = Instance([Item(f"{n}", rng.randrange(10**8, 10**9)) for n in range(60)], [box(10**10)])
    for instance, model in [(many, "standard"), (classes, "tight"), (fine, "arcflow")]:
        result = solve(instance, model=model)
        assert result.status is Status.UNSUPPORTED
        assert "too large to build" in result.message and "`auto`" in result.message


def test_the_tightened_models_have_higher_lp_bounds():
    instance = generate_instance(15, 3, 100, 0, 1)
    bound = {
        name: measure_model(load_spec(name), instance, solver="highs", time_limit=60).lp_bound
        for name in COMPACT
    }
    assert bound["standard"] - 1e-6 <= bound["flow"] <= bound["flow_tight"] + 1e-6
    assert bound["standard"] + 1 < bound["tight"]


def test_figures_are_in_the_users_units(solver):
    instance = Instance([Item("a", 3), Item("b", 4)], [box(10, Decimal("2.5"), available=1)])
    figures = measure_model(load_spec("standard"), instance, solver=solver, time_limit=60)
    assert (figures.n_variables, figures.n_constraints, figures.n_nonzeros) == (3, 3, 5)
    assert figures.lp_bound == pytest.approx(0.7 * 2.5)
