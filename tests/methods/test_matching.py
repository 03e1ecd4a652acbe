import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.methods.earlier.matching import copy_numbers, is_whole, match
from ccmlbp_linopy.problem.forest import Forest


def random_forest(rng, old=None):
    """Few kinds, so that many bins could stand for one another. With `old`, things are added to that."""
    kinds = [list(kind) for kind in old.kind] if old else [[] for _ in range(4)]
    parents = [list(parent) for parent in old.parent] if old else [[] for _ in range(3)]
    for level, most in ((3, 3), (2, 5), (1, 9), (0, 20)):
        for _ in range(rng.randint(1, most)):
            kinds[level].append(rng.randrange(2 if level else 3))
            if level < 3:
                parents[level].append(rng.randrange(len(kinds[level + 1])))
    return Forest(tuple(map(np.array, kinds)), tuple(map(np.array, parents)))


def shuffled(rng, forest):
    orders = [np.array(rng.sample(range(len(kind)), len(kind))) for kind in forest.kind]
    kinds = [kind[order] for kind, order in zip(forest.kind, orders, strict=True)]
    parents = [np.argsort(orders[k + 1])[parent[orders[k]]] for k, parent in enumerate(forest.parent)]
    return Forest(tuple(kinds), tuple(parents))


def test_a_plan_is_found_again_in_any_packing_that_adds_to_it():
    for seed in range(300):
        rng = random.Random(seed)
        old = random_forest(rng)
        new = shuffled(rng, random_forest(rng, old))
        found = match(old, new, is_kept=True)
        assert is_whole(old, found), seed
        for level, pairs in enumerate(found):
            assert len(set(pairs.values())) == len(pairs), seed
            for one, other in pairs.items():
                assert old.kind[level][one] == new.kind[level][other], seed
                if level < 3:
                    assert found[level + 1][old.parent[level][one]] == new.parent[level][other], seed


def forest(items, boxes, pallets, n_pallets=2):
    zeros = [np.zeros(n, np.int64) for n in (len(pallets), n_pallets)]
    return Forest((np.array(items), *zeros), (np.array(boxes), np.array(pallets)))


def test_a_box_that_has_moved_is_not_kept_but_is_still_found_for_a_start():
    old, new = forest([0, 1, 2], [0, 1, 2], [0, 0, 1]), forest([0, 1, 2], [0, 1, 2], [0, 1, 1])
    assert not is_whole(old, match(old, new, is_kept=True))
    assert match(old, new, is_kept=False)[1:] == [{0: 0, 1: 1, 2: 2}, {1: 1}]


def test_a_thing_must_be_in_the_same_place_in_whatever_unit():
    def placed(x, steps_in_a_unit=1):
        positions = (np.array([[x, 0, 0, 1, 1, 1, 1]]) * steps_in_a_unit, np.zeros((1, 7), np.int64))
        return replace(
            forest([0], [0], [0], 1), positions=positions, length_unit=Fraction(1, steps_in_a_unit)
        )

    others = (placed(3), placed(4), placed(3, 2), replace(placed(3), length_unit=Fraction(2)))
    assert [is_whole(placed(3), match(placed(3), new, True)) for new in others] == [True, False, True, False]


def test_new_things_take_the_lowest_free_copies():
    assert copy_numbers(np.array([0, 0, 1, 0, 0]), {1: 0, 3: 2}).tolist() == [1, 0, 0, 2, 3]
