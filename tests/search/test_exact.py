import random
from dataclasses import replace

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.exact import ExactPacker
from tests.brute_force import optimum
from tests.search.helpers import finish, planted


def attempt(instance, seed=0, most_work=float("inf")):
    forest = finish(ExactPacker(np.random.default_rng(seed)).attempt(scale(instance)), most_work)
    if forest not in (None, ...):
        assert verify(instance, forest.to_packing(instance)).violations == ()
    return forest


@pytest.mark.parametrize("n_levels", [1, 2, 3, 4])
@pytest.mark.parametrize("n_classes", [0, 3, 9, 200])
def test_a_planted_packing_is_never_refuted(n_levels, n_classes):
    outcomes = [
        attempt(planted(seed, 4 + seed % 17, n_levels, n_classes, slack=seed % 3), seed, most_work=0.2)
        for seed in range(60)
    ]
    assert None not in outcomes
    assert outcomes.count(...) <= 2


def test_more_than_64_classes():
    assert attempt(planted(1, 90, 1, 10_000, largest=3)) is not None


def test_it_agrees_with_brute_force_on_disturbed_selections():
    n_packed = n_refuted = 0
    for seed in range(400):
        rng = random.Random(seed)
        instance = planted(seed, rng.randint(3, 7), rng.randint(1, 3), rng.choice([0, 3, 6]), largest=6)
        items, bins = list(instance.items), [replace(bin_, cost=1) for bin_ in instance.bins]
        first, second = rng.sample(range(len(items)), 2)
        if items[first].size > 1:
            items[first] = replace(items[first], size=items[first].size - 1)
            items[second] = replace(items[second], size=items[second].size + 1)
        items[first] = replace(items[first], item_class=items[second].item_class)
        instance = Instance(items, bins)
        fewest_bins, forest = optimum(instance), attempt(instance, seed)
        if fewest_bins in (None, len(bins)):
            assert (forest is None) == (fewest_bins is None), seed
        n_packed, n_refuted = n_packed + (forest is not None), n_refuted + (forest is None)
    assert min(n_packed, n_refuted) > 40


def test_equal_bins_each_take_several_items():
    items = [Item(str(index), size) for index, size in enumerate((5, 4, 4, 3, 2, 2))]
    assert attempt(Instance(items, [Bin(1, "box", 10, 10, available=2)])) is not None


def test_enough_volume_is_not_enough():
    assert attempt(Instance([Item("part", 6, quantity=3)], [Bin(1, "box", 10, 10, available=2)])) is None
