from itertools import product

import numpy as np
import pytest

from ccmlbp_linopy.geometry.bounds import admits, room_measures
from tests.geometry.rooms import Case, random_case


def test_no_load_that_fits_breaks_a_measure():
    n_refuted = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        sides = rng.permutation([rng.integers(1, 4), rng.integers(3, 6), rng.integers(4, 8)])
        case = random_case(rng, sides, 3, 1, np.minimum(sides, 4), has_rules=False)
        counts = rng.integers(0, 4, 3) * admits(case.room, case.solids)
        measures, limits = room_measures(case.room, case.solids, counts, 20)
        assert (limits < 2**31).all()
        for load in map(np.array, product(*(range(count + 1) for count in counts))):
            if (
                (load @ measures > limits).any()
                and case.volumes @ load <= case.room.volume
                and load.sum() < 8
            ):
                n_refuted += 1
                assert not case.holds(load), seed
    assert n_refuted > 200


def rooms_needed(case, counts):
    measures, limits = room_measures(case.room, case.solids, np.array(counts), 4)
    needed = -(-(counts @ measures) // limits)
    assert needed[0] == needed.max()
    return needed[0]


@pytest.mark.parametrize(
    ("sides", "kind", "most"),
    [
        ((490, 320, 290), ((330, 88, 88),), 9),
        ((1203, 235, 269), ((108, 114, 115),), 44),
        ((22, 16, 25), ((5, 3, 10), "upright"), 46),
        ((10, 10, 1), ((4, 1, 1), "upright"), 24),  # by Barnes's bound alone
        ((5, 5, 1), ((3, 2, 1), "upright"), 4),
        ((1360, 245, 270), ((120, 80, 100), "upright", 1, 0), 34),
        ((999_983, 999_979, 500_001), ((333_328, 499_990, 250_000), "none"), 4),
    ],
)
def test_the_most_of_one_kind(sides, kind, most):
    case = Case(sides, [kind])
    assert [rooms_needed(case, [count]) for count in (most, most + 1, 100 * most)] == [1, 2, 100]


@pytest.mark.parametrize(("top_load", "support", "rooms"), [(0, 0.7, 2), (None, 1, 2), (None, 0.7, 1)])
def test_floor_area_counts_only_where_nothing_can_reach_over_a_thing(top_load, support, rooms):
    case = Case((4, 4, 9), [((2, 2, 1), "upright", 1, 0), ((1, 1, 1), "any", 1, top_load)], support)
    assert rooms_needed(case, [5, 0]) == rooms


def test_a_kind_that_cannot_go_in_measures_nothing():
    case = Case((5, 3, 2), [((2, 5, 3),), ((2, 5, 3), "upright"), ((6, 1, 1),)])
    assert admits(case.room, case.solids).tolist() == [True, False, False]
    assert room_measures(case.room, case.solids, np.ones(3, int), 5)[0].any(axis=1).tolist() == [
        True,
        False,
        False,
    ]
