from collections import Counter

import numpy as np
import pytest

from ccmlbp_linopy.geometry.fitting import Question, fit
from tests.geometry.rooms import ROTATIONS, Case, random_case


def tight_cases(n, has_rules=False):
    """Things that each fit, and that fill most of a small room."""
    rng = np.random.default_rng(0)
    while n:
        sides = rng.permutation([rng.integers(1, 5), rng.integers(3, 6), rng.integers(3, 8)])
        n_kinds = rng.integers(1, 5)
        case = random_case(rng, sides, n_kinds, 1, np.minimum(sides, 4), has_rules)
        counts = rng.integers(1, 5, n_kinds)
        if counts.sum() <= 7 and 0.65 < case.volumes @ counts / case.room.volume <= 1:
            n -= 1
            yield case, counts


def test_branching_agrees_with_brute_force_with_and_without_measures():
    answers = []
    for case, counts in tight_cases(800):
        answers.append(case.holds(counts))
        for has_measures in (False, True):
            question = Question(case.room, case.solids, counts, np.random.default_rng(0))
            if has_measures and not question.is_answered:
                question.measure(1.0)
            if not question.is_answered:
                question.branch(10.0)
            assert question.impossible != answers[-1]
            if answers[-1]:
                assert not case.faults(question.layout)
                assert (case.counts(question.layout) == counts).all()
    assert 0.2 < np.mean(answers) < 0.8


def test_layouts_keep_support_and_top_loads():
    n_found = 0
    for case, counts in tight_cases(400, has_rules=True):
        answer = fit(case.room, case.solids, counts, 0.002, np.random.default_rng(0))
        if answer.layout is not None:
            n_found += 1
            assert not case.faults(answer.layout)
            assert (case.counts(answer.layout) == counts).all()
        elif answer.impossible and case.solids.top_load.any():
            assert not case.holds(counts)
    assert n_found > 100


def cut_up(rng, sides, n):
    """The sides of n pieces of a cuboid, which may be a pinwheel."""
    pieces = [list(sides)]
    if rng.random() < 0.5:
        length, width, height = sides
        (x1, x2), (y1, y2) = (np.sort(rng.choice(range(1, side), 2, replace=False)) for side in sides[:2])
        floors = (x2, y1), (length - x2, y2), (length - x1, width - y2), (x1, width - y1), (x2 - x1, y2 - y1)
        pieces = [[*floor, height] for floor in floors]
    while len(pieces) < n:
        piece, axis = pieces[rng.integers(len(pieces))], rng.integers(3)
        if piece[axis] > 1:
            pieces.append(piece.copy())
            pieces[-1][axis] = piece[axis] // 2 if rng.random() < 0.5 else rng.integers(1, piece[axis])
            piece[axis] -= pieces[-1][axis]
    return [tuple(map(int, piece)) for piece in pieces]


def test_branching_puts_a_cut_up_room_together_again():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        sides = rng.integers(5, rng.choice([12, 300]), 3).tolist()
        pieces = Counter(cut_up(rng, sides, 7))
        case = Case(sides, [(piece, ROTATIONS[rng.integers(3)]) for piece in pieces])
        question = Question(case.room, case.solids, np.array(list(pieces.values())), rng)
        question.measure(1.0)
        assert not question.impossible
        question.branch(10.0)
        assert question.layout is not None
        assert not case.faults(question.layout)


def test_the_leads_of_a_node_are_longest_paths():
    case = Case((20, 20, 20), [((7, 9, 11),), ((6, 8, 12),), ((5, 9, 13),)])
    question = Question(case.room, case.solids, np.array([4, 4, 4]), np.random.default_rng(0))
    for _ in range(30):
        question.branch(2e-5)
        assert not question.is_answered
        n = question._tree.nodes[question._depth]["n_joined"] + 1
        for lead in question._tree.lead[question._depth, :, :n, :n]:
            assert ((lead[:, :, None] + lead).max(axis=1) == lead).all()


@pytest.mark.parametrize(
    ("sides", "kinds", "counts", "holds"),
    [
        ((220, 210, 230), [((120, 80, 140), "upright")], [4], True),
        ((220, 210, 230), [((120, 80, 140), "upright")], [5], False),
        ((725, 725, 650), [((260, 260, 460),)], [6], True),
        ((60, 40, 25), [((35, 25, 14),), ((35, 23, 13),)], [3, 1], True),
        ((490, 320, 290), [((330, 88, 88),)], [10], False),
        ((1203, 235, 269), [((108, 114, 115),)], [44], True),
        ((1203, 235, 269), [((108, 114, 115),)], [45], False),
        ((22, 16, 20), [((5, 3, 10), "upright")], [45], True),
        ((10, 10, 2), [((4, 1, 1), "upright")], [49], False),
        ((300, 230, 240), [((297, 210, side), "upright") for side in range(1, 23)], [1] * 22, False),
        ((9, 9, 9), [((10, 1, 1),), ((1, 1, 1),)], [0, 0], True),
    ],
)
def test_known_answers(sides, kinds, counts, holds):
    case = Case(sides, kinds)
    answer = fit(case.room, case.solids, np.array(counts), 0.1, np.random.default_rng(0))
    assert (answer.layout is not None, answer.impossible) == (holds, not holds)
    assert not holds or not case.faults(answer.layout)


def test_what_fails_only_for_support_or_a_top_load_is_unknown():
    crossed = Case((5, 5, 2), [((5, 1, 1), "none"), ((1, 5, 1), "none")], support=0.7)
    crushed = Case((1, 1, 2), [((1, 1, 1), "any", 2, 1)] * 2)
    for case in (crossed, crushed):
        assert fit(case.room, case.solids, np.array([1, 1]), 0.01, np.random.default_rng(0))[:2] == (
            None,
            False,
        )


def test_floor_area_refutes_only_if_no_kind_at_all_can_carry():
    bare, rng = ((2, 2, 1), "upright", 1, 0), np.random.default_rng(0)
    alone, with_table = Case((3, 3, 5), [bare]), Case((3, 3, 5), [bare, ((1, 1, 2),)])
    assert fit(alone.room, alone.solids, np.array([2]), 0.01, rng).impossible
    assert not fit(with_table.room, with_table.solids, np.array([2, 0]), 0.01, rng).impossible
    assert fit(with_table.room, with_table.solids, np.array([2, 1]), 0.01, rng).layout is not None


def test_a_plank_is_laid_across_two_pillars():
    case = Case((10, 2, 4), [((10, 2, 1), "upright", 9, 0), ((4, 2, 3), "upright", 1, 5)], support=0.8)
    assert not case.faults(
        fit(case.room, case.solids, np.array([1, 2]), 0.01, np.random.default_rng(0)).layout
    )
