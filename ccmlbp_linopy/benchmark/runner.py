"""The steps of one run of an experiment. Each does only what is missing or stale."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from ccmlbp_linopy.benchmark.checks import Fault, find_faults
from ccmlbp_linopy.benchmark.current import KEY, answers, at_stored_limits, under_next_seed, under_other_seeds
from ccmlbp_linopy.benchmark.history import record_run
from ccmlbp_linopy.benchmark.statistics import summarise
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf
from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.storage.store import Store, utc_now
from ccmlbp_linopy.workers.jobs import Job
from ccmlbp_linopy.workers.pools import Pool


@dataclass(frozen=True)
class Runner:
    experiment: Experiment
    store: Store
    pool: Pool
    run_id: str
    say: Callable[[str], object] = lambda _: None
    add_seed: bool = False  # repeat each solve under one more seed
    started: datetime = field(default_factory=utc_now)
    _faults: dict[tuple[str, ...], list[Fault]] = field(default_factory=dict)  # by the solves checked

    def store_inputs(self) -> None:
        self.experiment.validate()
        with self.exclusive():
            self.store.add_instances(self.experiment.cases)
            for order in self.experiment.unreadable:
                self.say(f"{order.label} is left out: {order.message}")
            baselines = self.experiment.baselines
            self.store.replace_tables("baselines", {"runs": baselines} if len(baselines) else {})

    def measure_models(self, models: Collection[str]) -> pd.DataFrame:
        jobs = [job for job in self.experiment.relaxations if job.model.name in models]
        with self.exclusive():
            missing = self._missing(
                jobs, answers(self.store.models.read(), jobs), "model sizes and LP bounds"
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
                passed_a_tenth = 10 * before // len(missing) < 10 * done // len(missing)
                if passed_a_tenth:
                    self.say(f"[{done}/{len(missing)}] measured")
        return answers(self.store.models.read(), jobs)

    def solve(self, models: Collection[str]) -> pd.DataFrame:
        """The current rows of these models.

        An error is retried, unless it came while this run was on. So is a solve whose packing is gone.
        """
        jobs = [job for job in self.experiment.solves if job.model.name in models]
        with self.exclusive():
            self.store.add_specs(self.experiment.models, self.run_id)
            self.store.update_tags(self.experiment.cases)
            rows = self.store.results.read()
            due = [*jobs, *under_next_seed(rows, jobs)] if self.add_seed else jobs
            stored = self._with_their_packings(answers(rows, due))
            settled = (stored["status"] != Status.ERROR.value) | (stored["finished_at"] >= self.started)
            missing = self._missing(due, stored[settled], "solves")
            done = 0
            for batch in self.pool.run(missing):
                self.store.add_solves(batch, self.run_id)
                for job, outcome in batch:
                    done += 1
                    seed = (
                        f" seed {job.seed}" if self.add_seed or len(self.experiment.settings.seed) > 1 else ""
                    )
                    subject = f"{job.case.name} {job.model.name} {job.setting}{seed}"
                    self.say(f"[{done}/{len(missing)}] {subject}: {_describe(outcome.result)}")
            return self._current(jobs)

    def current_runs(self) -> pd.DataFrame:
        return self._current(at_stored_limits(self.store.results.read(), self.experiment.solves))

    @contextmanager
    def tables(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
        """The current runs, baselines and model figures, which no other run changes meanwhile."""
        with self.exclusive():
            self.store.update_tags(self.experiment.cases)
            yield self.current_runs(), self.experiment.baselines, self._model_figures()

    def faults(self, runs: pd.DataFrame) -> list[Fault]:
        """What the checks find. The summaries and the report both ask, and the packings are read once."""
        if (checked := tuple(runs["solve_id"])) not in self._faults:
            self._faults[checked] = find_faults(self.store, runs, self.experiment.cases)
        return self._faults[checked]

    def what_if(self, runs: pd.DataFrame) -> WhatIf:
        compared = runs.loc[runs["catalogue"].notna(), "solve_id"]
        return WhatIf(
            self.experiment.catalogues,
            {(order.order_name, order.catalogue): order.message for order in self.experiment.unreadable},
            {
                stored.solve_id: Counter((row.level, row.name) for row in stored.packing if row.level)
                for stored in (self.store.read_packings(list(compared)) if len(compared) else ())
            },
        )

    def omissions(self, runs: pd.DataFrame) -> list[str]:
        """What the experiment asks for and its report lacks."""
        settings = self.experiment.settings
        asked = Counter(job.model.name for job in self.experiment.solves)
        stored = Counter(runs.loc[runs["seed"].isin(settings.seed), "model"])
        return [
            *(
                f"{model} lacks {lacking:,} of its {counted(asked[model], 'solve')}, which have not been run "
                "or are stale."
                for model, lacking in (asked - stored).items()
            ),
            *(f"{order.label} cannot be read: {order.message}" for order in self.experiment.unreadable),
        ]

    def store_summaries(self) -> tuple[dict[str, pd.DataFrame], list[Fault]]:
        with self.tables() as (runs, baselines, models):
            faults = self.faults(runs)
            summaries = summarise(runs, baselines, models, faults, self.what_if(runs))
            record_run(self.store, runs, self.run_id)
            self.store.replace_tables("summaries", summaries | {"current": runs[["solve_id"]]})
        return summaries, faults

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Any step may be the first to meet an older folder, because each can be materialised alone."""
        with self.store.exclusive(lambda: self.say(f"Waiting for another run of {self.experiment.name}")):
            self.store.prepare(self.say)
            yield

    def _model_figures(self) -> pd.DataFrame:
        """A size or an LP bound holds whatever the time limit was, so the last one that was found counts."""
        rows = self.store.models.read().to_pandas()
        key = ["instance", "instance_hash", "model", "spec_hash"]
        current = {
            (job.case.name, job.case.content_hash, job.model.name, job.model.content_hash)
            for job in self.experiment.relaxations
        }
        rows = rows[pd.MultiIndex.from_frame(rows[key]).isin(current)] if current else rows.iloc[:0]
        return rows.sort_values("lp_bound", key=pd.notna, kind="stable").drop_duplicates(key, keep="last")

    def _current(self, jobs: Sequence[Job]) -> pd.DataFrame:
        """The rows of the jobs, and their repeats under seeds that the file does not list."""
        rows = self.store.results.read()
        listed = answers(rows, jobs)
        if not (earlier := under_other_seeds(rows, jobs)):
            return listed
        repeats = self._with_their_packings(answers(rows, earlier))
        return pd.concat([repeats[repeats["status"] != Status.ERROR.value], listed], ignore_index=True)

    def _with_their_packings(self, runs: pd.DataFrame) -> pd.DataFrame:
        return runs[runs["objective"].isna() | runs["solve_id"].isin(self.store.packings.values("solve_id"))]

    def _missing(self, jobs: Sequence[Job], stored: pd.DataFrame, what: str) -> list[Job]:
        keys = set(stored[KEY].itertuples(index=False, name=None))
        missing = [job for job in jobs if job.key not in keys]
        where = f" on {self.pool.describe()}" if missing else ""
        if jobs:
            self.say(f"{len(jobs)} {what}: {len(keys)} stored, {len(missing)} to do{where}")
        return missing


def _describe(result: Result) -> str:
    if result.objective is None:
        return f"{result.status} ({result.message})"
    gap = f", gap {result.gap:.1%}" if result.gap else ""
    return f"{result.status}, cost {format_amount(result.objective)}{gap}, {result.wall_seconds:.1f} s"
