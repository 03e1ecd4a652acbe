"""The threads that solvers run on. Light to import, so that a command can ask about them as it exits."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Answer = TypeVar("Answer")

POLL_SECONDS = 0.02  # how often a caller who waits for a solver asks whether to stop


class SolverThread(threading.Thread, Generic[Answer]):
    """Not a daemon: Python aborts if it shuts down under a running solver, so it has to wait for it."""

    def __init__(self, work: Callable[[], Answer]) -> None:
        super().__init__(name="ccmlbp-solver", daemon=False)
        self.done = threading.Event()
        self._work = work
        self._error: BaseException | None = None

    def run(self) -> None:
        try:
            self._answer = self._work()
        except BaseException as error:
            self._error = error
        finally:
            self.done.set()

    def result(self) -> Answer:
        if self._error is not None:
            raise self._error
        return self._answer


def solver_is_running() -> bool:
    """After a solve has returned, this means that its solver overran and is still winding down.

    It would slow the next solve and delay the exit; a process that is done can leave with `os._exit`.
    """
    return any(
        isinstance(thread, SolverThread) and not thread.done.is_set() for thread in threading.enumerate()
    )
