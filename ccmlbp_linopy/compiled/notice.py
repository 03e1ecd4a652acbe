"""Telling the user why a first solve takes long."""

import sys
import time
from collections.abc import Callable

from numba.core.event import Event, Listener, install_listener


def compile_with_notice(call_each_kernel: Callable[[], None], what: str, seconds: int) -> float:
    """Load kernels from the cache, or compile and cache them. Returns the seconds spent compiling."""
    notice = _Notice(f"Compiling {what} for this machine, once; it takes about {seconds} s.")
    started = time.perf_counter()
    with install_listener("numba:compile", notice):
        call_each_kernel()
    return time.perf_counter() - started if notice.is_given else 0.0


class _Notice(Listener):
    def __init__(self, text: str) -> None:
        self.text, self.is_given = text, False

    def on_start(self, event: Event) -> None:
        if not self.is_given:
            print(self.text, file=sys.stderr)
        self.is_given = True

    def on_end(self, event: Event) -> None:
        pass
