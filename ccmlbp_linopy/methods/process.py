"""What a solve needs from the process that it runs in: Ctrl-C, and the peak of its memory."""

import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ccmlbp_linopy.problem.tracker import Tracker


@contextmanager
def stopping_on_interrupt(tracker: Tracker) -> Iterator[None]:
    """The first Ctrl-C asks the method to stop; a second one raises as usual. Other handlers are kept."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(*_: object) -> None:
        tracker.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def peak_memory_mb() -> float:
    """The process's peak, not only this solve's."""
    # On Linux, `ru_maxrss` starts at the size of the parent process.
    with suppress(OSError):
        if peak_kb := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(peak_kb[1]) / 2**10
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
