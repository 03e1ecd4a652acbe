"""Which stored rows answer an experiment's jobs as they are now, and which jobs would add to them."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.solving import MAX_SEED
from ccmlbp_linopy.workers.jobs import Job

KEY = ["instance", "model", "input_hash"]


def answers(rows: pa.Table, jobs: Sequence[Job]) -> pd.DataFrame:
    """The last stored row for each job that has one, in the order of the jobs."""
    positions = {key: position for position, key in enumerate(_tuples(rows, KEY))}
    wanted = [position for job in jobs if (position := positions.get(job.key)) is not None]
    return (rows.take(wanted) if wanted else rows.slice(0, 0)).to_pandas()


def at_stored_limits(rows: pa.Table, jobs: Sequence[Job]) -> list[Job]:
    """A model that has no row at its time limit takes the limit at which it has the most.

    So a launch of one model with another limit leaves the others in the report.
    """
    stored = set(_tuples(rows, KEY))
    answered = {job.model.name for job in jobs if job.key in stored}
    best: dict[str, tuple[int, float]] = {}
    for model, limit in dict.fromkeys(reversed(_tuples(rows, ["model", "time_limit"]))):
        if model not in answered:
            count = sum(
                replace(job, time_limit=limit).key in stored for job in jobs if job.model.name == model
            )
            if count > best.get(model, (0, 0.0))[0]:
                best[model] = count, limit
    return [
        replace(job, time_limit=best[job.model.name][1]) if job.model.name in best else job for job in jobs
    ]


def under_other_seeds(rows: pa.Table, jobs: Sequence[Job]) -> list[Job]:
    """The jobs again, under each seed that is stored for them but is not in the file."""
    seeds = {job.seed for job in jobs}
    by_subject = {(job.case.name, job.model.name, job.setting): job for job in jobs}
    return [
        replace(job, seed=subject[0])
        for subject in dict.fromkeys(_tuples(rows, ["seed", "instance", "model", "setting"]))
        if subject[0] not in seeds and (job := by_subject.get(subject[1:]))
    ]


def under_next_seed(rows: pa.Table, jobs: Sequence[Job]) -> list[Job]:
    """Each solve once more, under the first seed past the file's that it lacks.

    So a model that has changed goes through the seeds that the others have, and is compared on those.
    """
    stored = set(_tuples(rows, KEY))
    last_seed = max((job.seed for job in jobs), default=0)
    repeats = []
    for job in jobs:
        if job.seed == last_seed:
            seeds = ((last_seed + step) % (MAX_SEED + 1) for step in range(1, MAX_SEED))
            candidates = (replace(job, seed=seed) for seed in seeds)
            repeats.append(next(one for one in candidates if one.key not in stored))
    return repeats


def _tuples(rows: pa.Table, columns: Sequence[str]) -> list[tuple]:
    return list(zip(*(rows[column].to_pylist() for column in columns), strict=True))
