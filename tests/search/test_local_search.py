import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.annealing import Schedule, run_annealing
from ccmlbp_linopy.search.greedy import first_plan, greedy, spread
from ccmlbp_linopy.search.preprocess import preprocess
from tests.brute_force import small_instance
from tests.search.helpers import finish


def assert_valid(instance, reduced, forest):
    verdict = verify(instance, reduced.restore(forest).to_packing(instance))
    assert verdict.violations == ()
    assert verdict.cost == forest.cost(reduced.scaled) * reduced.scaled.cost_unit


@pytest.mark.parametrize("eagerness", [1, 2, 9])
def test_what_the_greedy_packs_without_cramming_is_valid(eagerness):
    n_packed = 0
    for seed in range(300):
        instance = small_instance(seed, most_items=14)
        if reduced := preprocess(scale(instance)):
            start = greedy(reduced.scaled, first_plan(reduced.scaled)._replace(eagerness=eagerness))
            assert len(start.forest.kind[0]) == instance.n_items
            if not start.n_crammed:
                assert_valid(instance, reduced, start.forest)
                n_packed += 1
    assert n_packed > 100


@pytest.mark.parametrize(
    "instance",
    [*(small_instance(seed, most_items=14) for seed in range(40)), generate_instance(150, 3, 100, 0, 1)],
)
def test_the_incremental_state_only_ever_reports_valid_packings(instance):
    if (reduced := preprocess(scale(instance))) is None:
        return
    found = []
    run = run_annealing(
        reduced.scaled,
        spread(reduced.scaled),
        3000 * instance.n_items,
        Schedule(),
        np.random.default_rng(0),
        found.append,
        lambda: np.inf,
    )
    last, is_packed = finish(run)
    assert is_packed == bool(found)
    assert len(last.kind[0]) == instance.n_items
    for forest in found:
        assert_valid(instance, reduced, forest)


def test_preprocessing_drops_useless_bins_and_merges_equal_rows():
    items = [Item("a", 4, "x", 2), Item("b", 4, "y", 3)]
    bins = [
        Bin(1, "holds nothing", 3, 3),
        Bin(1, "fits nowhere", 20, 99),
        Bin(1, "box", 7, 8, available=2, max_classes=1),
        Bin(1, "same box", 7, 8, available=3, max_classes=1),
        Bin(2, "pallet", 16, 16),
    ]
    scaled = preprocess(scale(Instance(items, bins))).scaled
    assert scaled.n_classes == 0  # a box holds one item anyway
    assert [kinds.count.tolist() for kinds in scaled.kinds] == [[5], [5], [5]]
