"""Sharing a thread between tasks by the work that they report, never by the clock.

The order of all steps therefore depends on the seed alone, and the time limit only cuts it short.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

Answer = TypeVar("Answer")


@dataclass
class Task:
    steps: Iterator[float]  # each step yields its work, in nominal seconds
    share: Callable[[], float]  # its claim on the thread just now; 0 lets it wait
    used: float = 0.0


def take_turns(tasks: Sequence[Task], should_stop: Callable[[], bool]) -> Generator[float, None, None]:
    live, now = list(tasks), 0.0
    while live and not should_stop():
        claims = [(task, share) for task in live if (share := task.share()) > 0] or [(live[0], 1.0)]
        task, share = min(claims, key=lambda claim: claim[0].used)
        # A task that waited gets no credit for the wait.
        now = max(now, task.used)
        if (seconds := next(task.steps, None)) is None:
            live.remove(task)
        else:
            task.used = now + seconds / share
            yield seconds


def run_for(
    steps: Generator[float, None, Answer], seconds: float
) -> Generator[float, None, tuple[bool, Answer | None]]:
    """Returns whether the steps came to their end, and if so their answer."""
    try:
        while seconds > 0:
            seconds -= (work := next(steps))
            yield work
    except StopIteration as end:
        return True, end.value
    return False, None
