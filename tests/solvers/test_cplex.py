"""What only CPLEX does: statuses that carry a solution, and a SIGINT handler of its own."""

import signal

import pytest

pytest.importorskip("cplex")

from cplex._internal._subinterfaces import SolutionInterface
from cplex.callbacks import Context

from ccmlbp_linopy.solvers import cplex as adapter
from ccmlbp_linopy.solvers import cplex_signals
from ccmlbp_linopy.solvers.interface import Options
from ccmlbp_linopy.solvers.run import solve_model
from tests.solvers.covers import HARD, SMALL


def test_a_full_tree_memory_keeps_the_solution_and_the_bound():
    settings = {"mip.limits.treememory": 0.01, "mip.strategy.file": 0}
    outcome = solve_model(HARD, "cplex", Options(settings=settings))
    assert outcome.native_status.endswith("(111)") and "memory" in outcome.message
    assert outcome.termination == "limit" and 0 < outcome.bound < outcome.objective


@pytest.mark.parametrize("status", [109, 115, 116])
def test_a_breakdown_keeps_the_solution_and_proves_nothing(status, monkeypatch):
    """No small model provokes these, so the status of a real solve is replaced."""
    monkeypatch.setattr(SolutionInterface, "get_status", lambda _: status)
    monkeypatch.setattr(adapter._Callback, "invoke", lambda *_: None)
    outcome = solve_model(SMALL, "cplex", Options())
    assert (outcome.termination, outcome.objective) == ("limit", 11)
    assert outcome.bound < 0 and f"({status})" in outcome.message


class CtrlC:
    def __init__(self):
        self.pressed = False

    def invoke(self, context):
        if not self.pressed:
            self.pressed = True
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("solve", "n_heard"),
    [
        (cplex_signals.solve, 1),
        (lambda problem: problem.solve(), 0),
    ],
)
def test_ctrl_c_reaches_python_in_our_solves_and_stays_with_cplex_in_others(solve, n_heard):
    heard = []
    usual = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        with adapter.silent() as problem:
            adapter.load(problem, SMALL)
            problem.parameters.threads.set(1)
            problem.parameters.preprocessing.presolve.set(0)
            problem.set_callback(key := CtrlC(), Context.id.global_progress)
            solve(problem)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert key.pressed and len(heard) == n_heard
