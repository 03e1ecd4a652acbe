"""What a reader has to say about how it read a file."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ccmlbp_linopy.files.safe_text import terminal_safe

# The list that notes go to, and whether they are kept from the log.
_collector: ContextVar[tuple[list[str], bool] | None] = ContextVar("notes", default=None)


def note(source: str, text: str) -> None:
    """Tell the user how something doubtful was read."""
    pass_on(terminal_safe(f"{source}: {text}"))


def pass_on(line: str) -> None:
    """Tell the user a note that was collected quietly."""
    notes, quietly = _collector.get() or ([], False)
    if line not in notes:
        notes.append(line)
        if not quietly:
            logging.getLogger(__name__).warning("%s", line)


@contextmanager
def collecting_notes(quietly: bool = False) -> Iterator[list[str]]:
    notes: list[str] = []
    token = _collector.set((notes, quietly))
    try:
        yield notes
    finally:
        _collector.reset(token)
