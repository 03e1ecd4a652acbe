import time

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, Placement, solve
from ccmlbp_linopy.problem.packing import Position

ORDER = Instance([Item("tea", 2, quantity=2)], [Bin(1, "box", 3, 3, cost=7)])
APART = [Placement(0, "tea", n, "box", n) for n in (0, 1)] + [
    Placement(1, "box", n, None, None) for n in (0, 1)
]
TOGETHER = [APART[0], APART[1]._replace(parent_copy=0), APART[2]]


def answering(answer, instance=ORDER, **keywords):
    return solve(instance, model=lambda *_: answer, **keywords)


def test_a_function_gets_the_limit_and_the_seed_and_its_packing_has_a_cost_but_no_bound():
    calls, heard = [], []

    def pack(*arguments):
        calls.append(arguments)
        yield from (row._replace(copy=np.int64(row.copy)) for row in APART)

    result = solve(ORDER, model=pack, time_limit=5, seed=3, on_progress=heard.append)
    assert calls == [(ORDER, 5, 3)]
    assert (result.status, result.objective, result.bound) == ("feasible", 14, None)
    assert repr(result.packing) == repr(tuple(APART)) and [step.objective for step in heard] == [14]


def test_the_bound_of_a_result_that_it_returns_is_not_believed():
    result = answering(solve(ORDER, model="standard"))
    assert (result.status, result.objective, result.bound) == ("feasible", 14, None)


@pytest.mark.parametrize(
    ("answer", "status", "words"),
    [
        (None, "no_solution", "found no packing"),
        (TOGETHER, "error", "the packing failed verification"),
        ([], "error", "the packing failed verification"),
        (14, "error", "a list of Placements, not int"),
        ([("tea", "box")], "error", "must be a Placement"),
        ([Placement(0, ORDER.items[0], 0, "box", 0)], "error", "must be names"),
        ([Placement(0, "tea", 0.5, "box", 0)], "error", "the copy of 'tea' must be a whole number"),
    ],
)
def test_anything_but_a_valid_packing_is_told(answer, status, words):
    result = answering(answer)
    assert result.status == status and words in result.message


def test_a_crash_names_its_line_and_a_late_answer_is_void():
    result = solve(ORDER, model=lambda *_: 1 / 0)
    assert "test_function.py, line" in result.message and "ZeroDivisionError" in result.solver_log
    late = solve(ORDER, model=lambda *_: time.sleep(0.6) or APART, time_limit=0.05)
    assert late.status == "no_solution" and "void" in late.message


def test_it_may_leave_items_only_when_asked_to_pack_what_fits():
    assert answering(APART[::2]).status == "error"
    assert answering(APART[::2], pack_what_fits=True).left == (("tea", 1),)


def test_with_shapes_its_rows_need_positions():
    sides = {"length": 1, "width": 1, "height": 1}
    order, rows = Instance([Item("tea", **sides)], [Bin(1, "box", **sides)]), APART[::2]
    assert answering(rows, order).status == "error"
    position = Position(0, 0, 0, 1, 1, 1, 1)
    assert answering([rows[0]._asdict() | position._asdict(), rows[1]], order).positions == (position, None)


@pytest.mark.parametrize("call", [lambda: np.linalg.inv(np.zeros((2, 2))), lambda: Item("tea", -1)])
def test_a_crash_within_a_library_names_the_line_that_called_it(call):
    message = solve(ORDER, model=lambda *_: call()).message
    assert f"failed at test_function.py, line {call.__code__.co_firstlineno}:" in message


def test_a_function_with_other_arguments_is_told_what_it_gets():
    message = solve(ORDER, model=lambda instance: None).message
    assert "cannot be called with the instance, the time limit, the seed" in message
