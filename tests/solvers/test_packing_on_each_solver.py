"""`solve` with a spec, on each real solver."""

import signal
from dataclasses import replace
from decimal import Decimal

import pytest

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.problem.generator import generate_instance
from tests.solvers.test_settings import GAPS

# The sizes add up to 30, and 7 + 3, 6 + 4 and 5 + 5 fill three crates, which beat any mix with a chest.
ORDER = Instance(
    [Item(f"item {number}", size) for number, size in enumerate([7, 6, 5, 5, 4, 3])],
    [Bin(1, "crate", 10, 10, Decimal("2.5")), Bin(1, "chest", 16, 16, Decimal("4.25"))],
)
HARD = generate_instance(20, 2, 0, 0, 1)


def test_a_proof_comes_with_its_trace_log_and_root_bound_in_the_users_units(solver):
    result = solve(ORDER, model="standard", solver=solver)
    assert (result.status, result.objective) == ("optimal", Decimal("7.5"))
    assert (result.trace[-1].objective, result.trace[-1].bound) == (result.objective, result.bound)
    assert 7 < result.root_bound <= 7.5 + 1e-6 and result.solver_log
    assert result.n_presolved_variables <= result.n_variables


def test_ctrl_c_returns_the_best_packing_so_far(solver):
    pressed = []

    def press_once(progress):
        if progress.objective and not pressed:
            pressed.append(progress.objective)
            signal.raise_signal(signal.SIGINT)

    result = solve(HARD, model="standard", solver=solver, on_progress=press_once)
    assert (result.status, result.message) == ("feasible", "stopped by Ctrl-C")
    assert result.objective <= pressed[0]


def test_a_loosened_gap_is_not_optimal(solver):
    result = solve(HARD, model="standard", solver=solver, options=GAPS[solver][0])
    assert result.status == "feasible" and 0 < result.gap <= 0.5 and "stopped early" in result.message


@pytest.mark.parametrize("solver", ["cplex", "gurobi"], indirect=True)
def test_a_model_too_large_for_the_licence_is_unsupported(solver):
    items = [Item(f"item {size}", size) for size in range(1, 51)]
    bins = [Bin(1, f"bin {number}", 50 + number, 1, 50 + number, 1) for number in range(45)]
    result = solve(replace(ORDER, items=items, bins=bins), model="standard", solver=solver, time_limit=20)
    if result.packing:
        pytest.skip(f"this {solver} has a full licence")
    assert result.status == "unsupported" and "full licence" in result.message
