"""The steps of one run of an experiment. Each does only what is missing or stale."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime

import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.benchmark.checks import Fault, find_faults
from ccmlbp_linopy.benchmark.statistics import summarise
from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.storage.store import Store, utc_now
from ccmlbp_linopy.workers.jobs import Job
from ccmlbp_linopy.workers.pools import Pool

_KEY = ["instance", "model", "input_hash"]


@dataclass(frozen=True)
class Runner:
    experiment: Experiment
    store: Store
    pool: Pool
    run_id: str
    say: Callable[[str], object] = lambda _: None
    started: datetime = field(default_factory=utc_now)
    _faults: dict[tuple[str, ...], list[Fault]] = field(default_factory=dict)  # by the solves checked

    def store_inputs(self) -> None:
        self.experiment.validate()
        with self.exclusive():
            self.store.add_instances(self.experiment.cases)
            baselines = self.experiment.baselines
            self.store.replace_tables("baselines", {"runs": baselines} if len(baselines) else {})

    def measure_models(self, models: Collection[str]) -> pd.DataFrame:
        jobs = [job for job in self.experiment.relaxations if job.model.name in models]
        with self.exclusive():
            missing = self._missing(
                jobs, _answers(self.store.models.read(), jobs), "model sizes and LP bounds"
            )
            done = 0
            for batch in self.pool.run(missing):
                # A crash is tried again by the next run; a model that was too slow to build is not.
                self.store.add_relaxations(
                    [
                        (job, outcome)
                        for job, outcome in batch
                        if outcome.result.status != Status.ERROR
                        or outcome.result.wall_seconds > job.time_limit
                    ]
                )
                before, done = done, done + len(batch)
                if 10 * before // len(missing) < 10 * done // len(missing):
                    self.say(f"[{done}/{len(missing)}] measured")
        return _answers(self.store.models.read(), jobs)

    def solve(self, models: Collection[str]) -> pd.DataFrame:
        """The current rows of these models.

        An error is retried, unless it came while this run was on. So is a solve whose packing is gone.
        """
        jobs = [job for job in self.experiment.solves if job.model.name in models]
        with self.exclusive():
            stored = self._with_their_packings(_answers(self.store.results.read(), jobs))
            settled = (stored["status"] != Status.ERROR.value) | (stored["finished_at"] >= self.started)
            missing = self._missing(jobs, stored[settled], "solves")
            done = 0
            for batch in self.pool.run(missing):
                self.store.add_solves(batch, self.run_id)
                for job, outcome in batch:
                    done += 1
                    seed = f" seed {job.seed}" if len(self.experiment.settings.seed) > 1 else ""
                    subject = f"{job.case.name} {job.model.name} {job.setting}{seed}"
                    self.say(f"[{done}/{len(missing)}] {subject}: {_describe(outcome.result)}")
            return self._current(jobs)

    def current_runs(self) -> pd.DataFrame:
        return self._current(self.experiment.solves)

    @contextmanager
    def tables(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
        """The current runs, baselines and model figures, which no other run changes meanwhile."""
        with self.exclusive():
            models = _answers(self.store.models.read(), self.experiment.relaxations)
            yield self.current_runs(), self.experiment.baselines, models

    def faults(self, runs: pd.DataFrame) -> list[Fault]:
        """What the checks find. The summaries and the report both ask, and the packings are read once."""
        if (checked := tuple(runs["solve_id"])) not in self._faults:
            self._faults[checked] = find_faults(self.store, runs, self.experiment.cases)
        return self._faults[checked]

    def store_summaries(self) -> tuple[dict[str, pd.DataFrame], list[Fault]]:
        with self.tables() as (runs, baselines, models):
            faults = self.faults(runs)
            summaries = summarise(runs, baselines, models, faults)
            self.store.replace_tables("summaries", summaries | {"current": runs[["solve_id"]]})
        return summaries, faults

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Any step may be the first to meet an older folder, because each can be materialised alone."""
        with self.store.exclusive(lambda: self.say(f"Waiting for another run of {self.experiment.name}")):
            self.store.prepare(self.say)
            yield

    def _current(self, jobs: Sequence[Job]) -> pd.DataFrame:
        """The rows of the jobs, and their repeats under seeds that the file had earlier."""
        rows = self.store.results.read()
        listed = _answers(rows, jobs)
        if not (earlier := _under_earlier_seeds(rows, jobs)):
            return listed
        repeats = self._with_their_packings(_answers(rows, earlier))
        return pd.concat([repeats[repeats["status"] != Status.ERROR.value], listed], ignore_index=True)

    def _with_their_packings(self, runs: pd.DataFrame) -> pd.DataFrame:
        return runs[runs["objective"].isna() | runs["solve_id"].isin(self.store.packings.values("solve_id"))]

    def _missing(self, jobs: Sequence[Job], stored: pd.DataFrame, what: str) -> list[Job]:
        keys = set(stored[_KEY].itertuples(index=False, name=None))
        missing = [job for job in jobs if job.key not in keys]
        where = f" on {self.pool.describe()}" if missing else ""
        if jobs:
            self.say(f"{len(jobs)} {what}: {len(keys)} stored, {len(missing)} to do{where}")
        return missing


def _under_earlier_seeds(rows: pa.Table, jobs: Sequence[Job]) -> list[Job]:
    seeds = {job.seed for job in jobs}
    by_subject = {(job.case.name, job.model.name, job.setting): job for job in jobs}
    stored = zip(
        *(rows[column].to_pylist() for column in ("seed", "instance", "model", "setting")), strict=True
    )
    return [
        replace(job, seed=subject[0])
        for subject in dict.fromkeys(stored)
        if subject[0] not in seeds and (job := by_subject.get(subject[1:]))
    ]


def _answers(rows: pa.Table, jobs: Sequence[Job]) -> pd.DataFrame:
    """The last stored row for each job that has one, in the order of the jobs."""
    keys = zip(*(rows[column].to_pylist() for column in _KEY), strict=True)
    positions = {key: position for position, key in enumerate(keys)}
    wanted = [position for job in jobs if (position := positions.get(job.key)) is not None]
    return (rows.take(wanted) if wanted else rows.slice(0, 0)).to_pandas()


def _describe(result: Result) -> str:
    if result.objective is None:
        return f"{result.status} ({result.message})"
    gap = f", gap {result.gap:.1%}" if result.gap else ""
    return f"{result.status}, cost {format_amount(result.objective)}{gap}, {result.wall_seconds:.1f} s"
