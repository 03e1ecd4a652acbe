from itertools import product

import numpy as np

from ccmlbp_linopy.geometry.bounds import admits, room_measures
from tests.geometry.rooms import random_case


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
