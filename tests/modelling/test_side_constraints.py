"""No reduction may cost a user's spec its optimum."""

import random
from decimal import Decimal

import pytest
import yaml

from ccmlbp_linopy import Bin, Instance, Item, Status, solve
from ccmlbp_linopy.modelling.language.loading import load_spec
from tests.modelling.enumeration import least_cost
from tests.modelling.test_models import assert_exact

MUGS = [Item("Mug", 1, quantity=6)]
EACH_BIN = "dims: [level, bin], where: has_bin"


def every_bin(holds):
    return lambda levels: all(holds(filled) for level in levels for filled in level)


# Each voids one reduction: merging bins, doing without empty ones, or rounding capacities down.
SIDE_CONSTRAINTS = {
    "one object": (EACH_BIN, "sum(x, over=item) <= y", every_bin(lambda one: len(one.objects) <= 1)),
    "three bins": ("dims: []", "sum(y, where=level == 1) >= 3", lambda levels: len(levels[0]) >= 3),
    "spare room": (
        EACH_BIN,
        "sum(size * x, over=item) <= 0.8 * capacity * y",
        every_bin(lambda one: 5 * one.load <= 4 * one.bin.capacity),
    ),
    "half full": (
        EACH_BIN,
        "sum(size * x, over=item) >= capacity * y / 2",
        every_bin(lambda one: 2 * one.load >= one.bin.capacity),
    ),
}


def with_row(model, place, row, section="constraints"):
    return f"include: {model}\n{section}: {{side: {{{place}, expression: '{row}'}}}}"


def tiny(seed):
    rng = random.Random(seed)
    bins = [
        Bin(level, name, rng.randint(4, 15), 2 * rng.randint(1, 3), rng.randint(1, 9), stock)
        for level in range(1, 2 + seed % 2)
        for name, stock in (("a", 1), ("b", 3))
    ]
    return Instance([Item("p", 2 * rng.randint(1, 3)), Item("q", 4)], bins)


@pytest.mark.parametrize("name", SIDE_CONSTRAINTS)
def test_a_side_constraint_equals_brute_force(spec_file, name):
    place, row, holds = SIDE_CONSTRAINTS[name]
    for seed in range(6):
        spec = spec_file(
            with_row(["standard", "tight"][seed // 2 % 2], place, row, ["constraints", "rules"][seed // 4])
        )
        best = least_cost(tiny(seed), lambda levels: 0 if holds(levels) else None, with_empty_bins=True)
        result = solve(tiny(seed), model=spec)
        assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best), seed


@pytest.mark.parametrize("others", [[], [Bin(1, "Crate", 2, 2, 50)]])
def test_bins_that_could_be_merged_are_still_offered(spec_file, others):
    spec = spec_file(with_row("standard", EACH_BIN, "sum(x, over=item) <= 2 * y"))
    result = solve(Instance(MUGS, [Bin(1, "Box", 10, 10), *others]), model=spec)
    assert (result.status, result.objective) == (Status.OPTIMAL, 3)


@pytest.mark.parametrize("model", ["tight", "arcflow"])
def test_more_bins_than_items_are_offered_where_a_spec_asks_for_them(spec_file, model):
    bins = [Bin(1, "Box", 10, 10, Decimal("1.5")), Bin(1, "Crate", 10, 10, 50)]
    result = solve(Instance(MUGS, bins), model=spec_file(with_row(model, "dims: []", "sum(y) >= 9")))
    assert (result.status, result.objective) == (Status.OPTIMAL, Decimal("13.5"))


def test_a_capacity_is_not_rounded_down_for_a_side_constraint(spec_file):
    spec = spec_file(with_row("standard", *SIDE_CONSTRAINTS["spare room"][:2]))
    assert solve(Instance([Item("a", 4, quantity=2)], [Bin(1, "Box", 10, 10)]), model=spec).objective == 1


def test_an_infeasible_spec_blames_its_own_constraints(spec_file):
    order = Instance(MUGS, [Bin(1, "Box", 10, 10, available=2)])
    result = solve(order, model=spec_file(with_row("standard", EACH_BIN, "sum(x, over=item) <= 2 * y")))
    assert result.status is Status.INFEASIBLE and "its own constraints may be the cause" in result.message


def test_infeasible_is_not_claimed_where_more_copies_would_do(spec_file):
    spec = spec_file(with_row("standard", "dims: []", "sum(y) >= 500"))
    result = solve(Instance(MUGS, [Bin(1, "Box", 10, 10)]), model=spec)
    assert result.status is Status.NO_SOLUTION and "may need more" in result.message and result.bound <= 500


@pytest.mark.parametrize("model", ["standard", "flow", "tight", "arcflow"])
def test_a_reworded_copy_of_a_model_is_as_exact_as_the_model(spec_file, model):
    """Its rows are all its author's own, like those of a spec that was copied from an earlier release."""
    whole = yaml.safe_load(load_spec(model).to_yaml())
    whole["constraints"] = {f"my_{name}": row for name, row in whole["constraints"].items()}
    items = [Item("a", 4, "red", 2), Item("b", 2, "blue")]
    limit = None if model == "arcflow" else 1
    order = Instance(items, [Bin(1, "box", 7, 3, 2), Bin(2, "van", 9, 9, 5, max_classes=limit)])
    assert_exact(order, spec_file(yaml.safe_dump(whole)))
