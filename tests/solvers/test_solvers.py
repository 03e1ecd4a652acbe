"""The solver-neutral call, on models that are written straight in linopy."""

import sys
import threading

import linopy
import numpy as np
import pytest

from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.solvers.interface import Options, SolverError, Termination
from ccmlbp_linopy.solvers.log import MAX_CHARACTERS, Log
from ccmlbp_linopy.solvers.monitor import Monitor
from ccmlbp_linopy.solvers.run import load_adapter, solve_model, supervise
from ccmlbp_linopy.solvers.settings import PACKAGES
from ccmlbp_linopy.solvers.threads import solver_is_running
from tests.solvers.covers import BRANCHING, HARD, HOPELESS, SMALL, WEIGHTS, cover

# On small models, these take most of the time of a solve.
NO_SUBPROBLEMS = {
    "highs": {"mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False}
}  # they are slow


def test_optimum_and_relaxation(solver, capfd):
    found = []
    outcome = solve_model(SMALL, solver, Options(), on_incumbent=found.append)
    assert (outcome.termination, outcome.objective, outcome.bound) == ("optimal", 11, pytest.approx(11))
    assert outcome.values["take"].tolist() == found[-1].values["take"].tolist() == [1, 0, 1]
    relaxed = solve_model(SMALL, solver, Options(relax=True))
    assert (relaxed.bound, *relaxed.values["take"]) == pytest.approx((10.4, 1, 1, 0.2))
    assert capfd.readouterr().out == ""


def test_there_is_no_gap_tolerance(solver):
    weights = WEIGHTS[0, :25]
    costs, need = weights * 10**6 + WEIGHTS[1, :25], int(weights.sum() // 2)
    best = np.full(need + 1, np.inf)
    best[0] = 0
    for weight, cost in zip(weights, costs, strict=True):
        best = np.minimum(best, best[np.maximum(0, np.arange(need + 1) - weight)] + cost)
    states = []
    outcome = solve_model(cover(weights, costs, need), solver, Options(), on_progress=states.append)
    assert outcome.objective == best[need] == pytest.approx(outcome.bound, abs=0.01)
    assert all(state.bound <= best[need] + 0.01 for state in states)


def test_infeasible(solver):
    assert solve_model(cover([3, 4], [1, 1], 8), solver, Options()).termination is Termination.INFEASIBLE


def test_unbounded_is_not_called_infeasible(solver):
    model = linopy.Model()
    x = model.add_variables(lower=0, name="x", integer=True)
    model.add_constraints(x >= 1)
    model.add_objective(-1 * x)
    with pytest.raises(SolverError, match="no usable answer"):
        solve_model(model, solver, Options())


@pytest.mark.parametrize("time_limit", [0, 0.2])
def test_a_time_out_without_a_solution_is_neither_a_solution_nor_infeasible(solver, time_limit):
    outcome = solve_model(HOPELESS, solver, Options(time_limit=time_limit))
    assert (outcome.termination, outcome.objective, outcome.values) == ("limit", None, None)


def test_a_node_limit_keeps_the_solution_and_the_bounds_and_is_repeatable(solver):
    def run():
        seen = []
        outcome = solve_model(
            BRANCHING,
            solver,
            Options(node_limit=30, seed=3, settings=NO_SUBPROBLEMS.get(solver, {})),
            on_incumbent=lambda new: seen.append(new.objective),
            on_progress=seen.append,
        )
        assert outcome.termination is Termination.LIMIT and 1 < outcome.nodes < 60
        assert relaxed.bound < outcome.root_bound <= outcome.bound < outcome.objective
        return seen

    relaxed = solve_model(BRANCHING, solver, Options(relax=True))
    assert run() == run()


def test_a_root_node_that_was_cut_short_has_no_root_bound(solver):
    outcome = solve_model(HARD, solver, Options(), on_progress=lambda state: state.bound > 0)
    assert outcome.bound > 0 and outcome.root_bound is None


def test_a_partial_start_is_completed_and_does_not_raise_the_bound(solver):
    start = np.where(np.arange(50) < 40, 1.0, np.nan)
    found = []
    outcome = solve_model(
        HARD,
        solver,
        Options(start={"take": start}),
        on_incumbent=found.append,
        on_progress=lambda state: state.bound > 0,
    )
    assert outcome.termination is Termination.LIMIT
    assert any(new.objective <= HARD.cost[:40].sum() for new in found)
    assert outcome.bound < 0.6 * HARD.cost.sum()


def test_an_infeasible_start_is_ignored(solver):
    assert solve_model(SMALL, solver, Options(start={"take": np.zeros(3)})).objective == 11


@pytest.mark.parametrize("callback", ["on_incumbent", "on_progress"])
def test_what_a_callback_raises_is_raised(solver, callback):
    with pytest.raises(ZeroDivisionError):
        solve_model(HARD, solver, Options(), **{callback: lambda _: 1 / 0})


def test_the_number_of_threads_can_change_within_a_process(solver):
    assert [solve_model(SMALL, solver, Options(threads=n)).objective for n in (1, 2, 1)] == [11] * 3


def test_the_log_is_kept_and_gives_the_size_after_presolve(solver):
    """Presolve drops the repeated row and the item that covers nothing."""
    weights = np.hstack([WEIGHTS[[0, 1, 2, 2], :12], np.zeros((4, 1))])
    outcome = solve_model(cover(weights, weights.sum(0) + 50, weights.sum(1) // 2), solver, Options())
    assert "presolve" in outcome.solver_log.lower()
    assert (outcome.n_presolved_variables, outcome.n_presolved_constraints) == (12, 3)


def test_a_long_log_keeps_its_start_and_its_end():
    log = Log()
    for line in range(300):
        log.write(f"{line:<999}\n")
    assert len(log.text) <= MAX_CHARACTERS and log.text.count("left out") == 1
    assert log.text.split()[0] == "0" and log.text.split()[-1] == "299"


def test_a_solver_that_overruns_is_left_behind_with_what_it_found():
    release, found = threading.Event(), []
    monitor = Monitor(SMALL, Options(time_limit=0), found.append, None)

    def overrun():
        monitor.found(np.ones(3))
        monitor.progressed(9.0, 4)
        release.wait()
        monitor.found(np.array([1.0, 0, 1]))

    outcome = supervise(overrun, monitor, lambda: False)
    was_running = solver_is_running()
    release.set()
    for thread in threading.enumerate():
        if thread.name == "ccmlbp-solver":
            thread.join()
    assert was_running and not solver_is_running()
    assert (outcome.termination, outcome.objective, outcome.bound, len(found)) == ("limit", 16, 9, 1)


@pytest.mark.parametrize("solver", ["cplex", "scip", "gurobi"])
def test_a_missing_solver_names_its_install_command(solver, monkeypatch):
    monkeypatch.setitem(sys.modules, PACKAGES[solver], None)
    monkeypatch.delitem(sys.modules, f"ccmlbp_linopy.solvers.{solver}", raising=False)
    with pytest.raises(UnsupportedError, match=rf'pip install {PACKAGES[solver]} .*"\.\[{solver}\]"'):
        load_adapter(solver)
