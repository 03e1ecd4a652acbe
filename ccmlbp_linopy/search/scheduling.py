"""Sharing a thread between jobs by the work that they report, never by the clock.

The order of all steps therefore depends on the seed alone, and the time limit only cuts it short.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass


@dataclass
class Job:
    steps: Iterator[float]  # each step yields its work, in nominal seconds
    share: Callable[[], float]  # its claim on the thread just now; 0 lets it wait
    used: float = 0.0


def run_jobs(jobs: Sequence[Job], should_stop: Callable[[], bool]) -> None:
    live, now = list(jobs), 0.0
    while live and not should_stop():
        claims = [(job, share) for job in live if (share := job.share()) > 0] or [(live[0], 1.0)]
        job, share = min(claims, key=lambda claim: claim[0].used)
        # A job that waited gets no credit for the wait.
        now = max(now, job.used)
        if (seconds := next(job.steps, None)) is None:
            live.remove(job)
        else:
            job.used = now + seconds / share
