"""Solving with CPLEX while Ctrl-C stays Python's.

During a solve, CPLEX puts a SIGINT handler of its own in place of Python's, and a Ctrl-C that it catches is
lost. Its switch for this is read once at import, and would change the caller's own use of CPLEX too.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import cplex
from cplex._internal import _procedural

from ccmlbp_linopy.solvers.threads import POLL_SECONDS, SolverThread

_this_thread = threading.local()
_cplex_handler = _procedural.SigIntHandler


def _handler_unless_ours() -> AbstractContextManager[object]:
    return nullcontext() if getattr(_this_thread, "is_ours", False) else _cplex_handler()


_procedural.SigIntHandler = _handler_unless_ours


def solve(problem: cplex.Cplex) -> None:
    """Use it in place of `problem.solve()`. Python's handler runs when the solve returns."""
    _this_thread.is_ours = True
    try:
        problem.solve()
    finally:
        _this_thread.is_ours = False


def solve_until(problem: cplex.Cplex, should_stop: Callable[[], bool]) -> None:
    """For a long solve. It runs on another thread, so that this one can hear Ctrl-C and end it."""
    aborter = problem.use_aborter(cplex.Aborter())
    thread = SolverThread(lambda: solve(problem))
    thread.start()
    try:
        while not thread.done.wait(POLL_SECONDS) and not should_stop():
            pass
    finally:
        aborter.abort()
        thread.join()
        problem.remove_aborter()
    thread.result()
