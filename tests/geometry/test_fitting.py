import numpy as np

from ccmlbp_linopy.geometry.fitting import Question, fit
from tests.geometry.rooms import random_case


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
    for case, counts in tight_cases(1200):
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
    for case, counts in tight_cases(600, has_rules=True):
        answer = fit(case.room, case.solids, counts, 0.002, np.random.default_rng(0))
        if answer.layout is not None:
            n_found += 1
            assert not case.faults(answer.layout)
            assert (case.counts(answer.layout) == counts).all()
        elif answer.impossible and case.solids.top_load.any():
            assert not case.holds(counts)
    assert n_found > 150
