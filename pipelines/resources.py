"""Where a run stores its data and where it solves."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from ccmlbp_linopy.benchmark.experiment import Experiment
from ccmlbp_linopy.benchmark.pools import open_pool
from ccmlbp_linopy.benchmark.runner import Runner
from ccmlbp_linopy.benchmark.store import Store

from .options import Options


class Bench(dg.ConfigurableResource):
    """The data folder and the workers. Workers stay warm from one asset of a run to the next."""

    data_dir: str = Field(description="The folder for results and reports.")
    workers: int | None = Field(None, ge=1, description="Solves at a time on this machine.")
    scheduler: str | None = Field(None, description="A Dask scheduler's address, to solve there instead.")
    reports_url: str | None = Field(None, description="Where the reports folder is served.")

    _runners: dict[str, Runner] = PrivateAttr(default_factory=dict)
    _pools: ExitStack = PrivateAttr(default_factory=ExitStack)

    @classmethod
    def of(cls, options: Options) -> Self:
        return cls(
            data_dir=str(Path(options.data_dir).absolute()),
            workers=options.workers,
            scheduler=options.scheduler,
            reports_url=f"http://127.0.0.1:{options.reports_port}" if options.port else None,
        )

    def runner(self, context: dg.AssetExecutionContext, experiment: Experiment) -> Runner:
        if experiment.name not in self._runners:
            pool = self._pools.enter_context(
                open_pool(self.workers, self.scheduler, experiment.settings.threads)
            )
            store = Store(Path(self.data_dir), experiment.name)
            self._runners[experiment.name] = Runner(experiment, store, pool, context.run.run_id)
        return replace(self._runners[experiment.name], say=context.log.info)

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        self._runners.clear()
        self._pools.close()
