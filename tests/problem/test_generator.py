import math
from collections import defaultdict

import pytest
from scipy import stats

from ccmlbp_linopy import InputError, Placement, read_instance, solve, verify
from ccmlbp_linopy.problem.generator import class_percent_of, generate_instance
from ccmlbp_linopy.problem.packing import Position


def test_an_instance_depends_on_its_five_numbers_alone():
    instance = generate_instance(20, 3, 50, 1, 7)
    assert instance.name == "n0020_m03_q050_s7__001"
    assert (instance.n_items, instance.n_levels, class_percent_of(instance)) == (20, 3, 50)
    assert instance == generate_instance(20, 3, 50, 1, 7)
    assert instance not in (generate_instance(20, 3, 50, 2, 7), generate_instance(20, 3, 50, 1, 8))


def test_the_sequence_is_the_same_in_every_release():
    instance = generate_instance(5, 2, 0, 0, 1)
    assert [item.size for item in instance.items] == [10, 12, 6, 21, 6]
    assert [bin_.cost for bin_ in instance.bins] == [574, 435, 346, 1048, 774]


def test_bins_follow_the_thesis_rules():
    instance = generate_instance(50, 4, 25, 0, 1)
    assert {int(item.item_class) for item in instance.items} <= set(range(13))
    for bin_ in instance.bins:
        assert bin_.capacity <= bin_.size <= 1.5 * bin_.capacity
        assert bin_.cost == math.floor(100 * math.sqrt(bin_.size))
        assert (bin_.available, bin_.max_classes) == (1, bin_.level + 1)


@pytest.mark.parametrize("numbers", [(0, 1, 0), (10**9, 1, 0), (5, 0, 0), (5, 1, 101)])
def test_absurd_numbers_are_refused(numbers):
    with pytest.raises(InputError, match="must be from"):
        generate_instance(*numbers, 0, 1)


@pytest.mark.parametrize("folder", ["mlbp", "ccmlbp"])
def test_the_distribution_is_that_of_the_thesis_files(thesis, folder):
    theirs = [read_instance(path) for path in sorted((thesis / folder).glob("*.inst"))]
    ours = [
        generate_instance(one.n_items, one.n_levels, class_percent_of(one), int(one.name[-3:]), 1)
        for one in theirs
    ]
    expected, drawn = _features(theirs), _features(ours)
    for feature, values in expected.items():
        assert stats.ks_2samp(values, drawn[feature], method="asymp").pvalue > 0.001, feature


def _features(instances):
    features = defaultdict(list)
    for instance in instances:
        features["item size"] += [item.size for item in instance.items]
        features["classes per item"].append(instance.n_classes / instance.n_items)
        for level, bins in enumerate(instance.levels, start=1):
            features["bins per item", level].append(len(bins) / instance.n_items)
            features["capacity", level].append(sum(bin_.capacity for bin_ in bins) / len(bins))
            features["size", level].append(sum(bin_.size / bin_.capacity for bin_ in bins) / len(bins))
    return features


def test_ranges_are_kept_and_named():
    instance = generate_instance(
        200, 2, 50, sizes=(30, 33), capacities=(20, 70), costs=(5, 7), weights=(1, 2)
    )
    assert instance.name == "n0200_m02_q050_sizes30-33_capacities20-70_costs5-7_weights1-2_s0__000"
    assert class_percent_of(instance) == 50
    assert {item.size for item in instance.items} == {30, 31, 32, 33}
    assert {item.measures["weight"] for item in instance.items} == {1, 2}
    assert {bin_.cost for bin_ in instance.bins} == {5, 6, 7}
    capacities = [bin_.capacity for bin_ in instance.levels[0]]
    assert 30 <= min(capacities) < 35 and 65 < max(capacities) <= 70


@pytest.mark.parametrize("index", range(12))
def test_with_weights_there_is_still_a_packing(index):
    instance = generate_instance(7, 2, 50, index, weights=(1, 100), capacities=(10, 60))
    assert all(bin_.max_measures["weight"] for bin_ in instance.bins)
    assert solve(instance, model="standard").status == "optimal"


@pytest.mark.parametrize("index", range(20))
def test_with_dimensions_each_item_can_go_alone(index):
    instance = generate_instance(6, 3, index=index, dimensions=(1, 40), weights=(1, 100))
    assert instance.has_shapes and all(1 <= side <= 40 for item in instance.items for side in item.sides)
    largest = [bins[-1] for bins in instance.levels]
    packing, positions = [], []
    for copy, item in enumerate(instance.items):
        for level, (thing, parent) in enumerate(zip([item, *largest], [*largest, None], strict=True)):
            above = (parent.name, copy) if parent else (None, None)
            packing.append(Placement(level, thing.name, copy if level else 0, *above))
            positions.append(Position(0, 0, 0, *thing.sides, 1) if parent else None)
    assert verify(instance, packing, positions=positions).violations == ()


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"sizes": (5, 4)}, "sizes must be two whole numbers"),
        ({"costs": 5}, "costs must be two whole numbers"),
        ({"weights": (0.5, 2)}, "weights must be two whole numbers"),
        ({"capacities": (5, 20)}, "must reach the largest size, 21"),
        ({"dimensions": (1, 2), "sizes": (1, 2)}, "leave those two out"),
    ],
)
def test_a_range_that_cannot_work_is_refused(ranges, message):
    with pytest.raises(InputError, match=message):
        generate_instance(5, 2, **ranges)


@pytest.mark.parametrize("numbers", [(5, 1, 0.5), (5.0, 1, 0), (5, [1, 2], 0)])
def test_counts_that_are_not_whole_are_refused(numbers):
    with pytest.raises(InputError, match="must be a whole number from"):
        generate_instance(*numbers)
