"""Standard output, which is for a command's result alone."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

_PLAIN_BRANCHES = str.maketrans("├└│─", "|`|-")


def show(text: str) -> None:
    """Print on any terminal, whatever its encoding, and into a pipe that may be closed early."""
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(_PLAIN_BRANCHES)
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Solvers print from C, past `sys.stdout`."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
