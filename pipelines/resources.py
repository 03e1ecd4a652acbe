"""Where a run stores its data and where it solves, and what the launchpad may change about it."""

from contextlib import ExitStack
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import dagster as dg
from pydantic import Field, PrivateAttr, create_model

from ccmlbp_linopy.benchmark.runner import Runner
from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.experiments.experiment_file import MAX_TIME_LIMIT
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.pools import Pool, open_pool

from .catalogue import takes_weeks
from .options import Options


class Bench(dg.ConfigurableResource):
    """The data folder and the workers. Workers stay warm from one asset of a run to the next."""

    data_dir: str = Field(description="The folder for results and reports.")
    time_limit: float | None = Field(
        default=None,
        gt=0,
        le=MAX_TIME_LIMIT,
        description="Seconds for each solve, instead of the file's time_limit.",
    )
    workers: int | None = Field(None, ge=1, description="Solves at a time on this machine.")
    scheduler: str | None = Field(None, description="A Dask scheduler's address, to solve there instead.")
    reports_url: str | None = Field(None, description="Where the reports folder is served.")
    add_seed: bool = Field(default=False, description="Set it to repeat each solve under one more seed.")
    allow_long_run: bool = Field(default=False, description="Set it to start an experiment that takes weeks.")

    _runners: dict[str, Runner] = PrivateAttr(default_factory=dict)
    _pools: dict[int, Pool] = PrivateAttr(default_factory=dict)
    _closing: ExitStack = PrivateAttr(default_factory=ExitStack)

    @classmethod
    def with_defaults(cls, **values: Any) -> Self:
        """A launchpad that sets one field puts the others back to their defaults, so these become those."""
        fields: dict[str, Any] = {}
        for name, value in values.items():
            field = copy(cls.model_fields[name])
            field.default = value
            fields[name] = field.annotation, field
        return create_model(cls.__name__, __base__=cls, __doc__=cls.__doc__, **fields)(**values)

    @classmethod
    def of(cls, options: Options, allow_long_run: bool = False) -> Self:
        return cls.with_defaults(
            data_dir=str(Path(options.data_dir).absolute()),
            workers=options.workers,
            scheduler=options.scheduler,
            reports_url=f"http://127.0.0.1:{options.reports_port}" if options.port else None,
            add_seed=options.add_seed,
            allow_long_run=allow_long_run,
        )

    def pool(self, threads: int) -> Pool:
        if threads not in self._pools:
            self._pools[threads] = self._closing.enter_context(
                open_pool(self.workers, self.scheduler, threads)
            )
        return self._pools[threads]

    def store(self, experiment: Experiment) -> Store:
        return Store(Path(self.data_dir), experiment.name)

    def report_url(self, experiment: Experiment, path: Path) -> str:
        if not self.reports_url:
            return path.absolute().as_uri()
        within = path.relative_to(self.store(experiment).folder("reports").parent)
        return f"{self.reports_url.rstrip('/')}/{quote(within.as_posix())}"

    def runner(self, context: dg.AssetExecutionContext, experiment: Experiment) -> Runner:
        if takes_weeks(experiment) and not self.allow_long_run:
            raise dg.Failure(long_run_warning(experiment), allow_retries=False)
        if experiment.name not in self._runners:
            self._runners[experiment.name] = Runner(
                experiment.with_time_limit(self.time_limit),
                self.store(experiment),
                self.pool(experiment.settings.threads),
                context.run.run_id,
                add_seed=self.add_seed,
            )
        return replace(self._runners[experiment.name], say=context.log.info)

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        self._runners.clear()
        self._pools.clear()
        self._closing.close()


def long_run_warning(experiment: Experiment) -> str:
    return (
        f"`{experiment.name}` takes up to 57 days of one core, so a click alone does not start it. "
        f"Launch it with the config {launchpad_config('allow_long_run: true')}, "
        f"or run `ccmlbp run {experiment.name}`."
    )


def launchpad_config(entry: str) -> str:
    return f"`resources: {{bench: {{config: {{{entry}}}}}}}`"
