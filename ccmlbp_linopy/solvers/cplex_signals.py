"""Solving with CPLEX while Ctrl-C stays Python's.

During a solve, CPLEX puts a SIGINT handler of its own in place of Python's, and a Ctrl-C that it catches is
lost. Its switch for this is read once at import, and would change the caller's own use of CPLEX too.
"""

import threading
from contextlib import AbstractContextManager, nullcontext

import cplex
from cplex._internal import _procedural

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
