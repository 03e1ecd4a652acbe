import math
from collections import defaultdict

import pytest
from scipy import stats

from ccmlbp_linopy import InputError, read_instance
from ccmlbp_linopy.problem.generator import class_percent_of, generate_instance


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
