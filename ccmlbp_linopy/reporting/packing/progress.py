"""A line on the terminal with the cost, the bound and the gap while a solve runs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ccmlbp_linopy.problem.result import Progress
from ccmlbp_linopy.reporting.packing.words import Money, percent


@contextmanager
def live_progress(price: Money) -> Iterator[Callable[[Progress], None] | None]:
    """Give the callback for `solve`, or None where standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    latest: Progress | None = None
    started = time.perf_counter()

    def record(progress: Progress) -> None:
        nonlocal latest, started
        latest, started = progress, time.perf_counter() - progress.seconds

    def line() -> Text:
        return Text(
            progress_line(latest, time.perf_counter() - started, price), no_wrap=True, overflow="ellipsis"
        )

    with Live(console=Console(stderr=True), get_renderable=line, refresh_per_second=4, transient=True):
        yield record


def progress_line(progress: Progress | None, seconds: float, price: Money) -> str:
    parts = [f"{seconds:4.0f} s"]
    if progress is None or progress.objective is None:
        parts.append("no packing yet")
    else:
        parts.append(f"cost {price(progress.objective)}")
    if progress is not None and progress.bound is not None:
        parts.append(f"bound {price(progress.bound)}")
    if progress is not None and progress.gap is not None:
        parts.append(f"gap {percent(progress.gap)}")
    return "   ".join([*parts, "(Ctrl-C stops and keeps the best)"])
