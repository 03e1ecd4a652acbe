"""The Dagster definitions of one experiment, and of all those that the UI shows."""

from pathlib import Path

import dagster as dg

from ccmlbp_linopy.benchmark.experiment import Experiment
from ccmlbp_linopy.problem.errors import InputError

from .assets import broken_experiment, experiment_assets
from .automation import input_sensor, job_name, refresh_schedule
from .catalogue import BUILT_IN, experiment_files, open_experiment
from .resources import Bench


def experiment_definitions(experiment: Experiment, bench: Bench) -> dg.Definitions:
    try:
        assets = experiment_assets(experiment)
    except dg.DagsterInvalidDefinitionError as error:
        raise InputError(f"{experiment.path}: models: Dagster cannot use this name: {error}") from None
    job = dg.define_asset_job(
        job_name(experiment),
        assets,
        description="Solves what is missing or stale, checks the results and writes the report.",
        executor_def=dg.in_process_executor,
        config={"loggers": {"console": {"config": {"log_level": "INFO"}}}},
    )
    return dg.Definitions(
        assets=assets,
        jobs=[job],
        schedules=[refresh_schedule(experiment)] if experiment.settings.schedule else [],
        sensors=[input_sensor(experiment, Path(bench.data_dir))],
        resources={"bench": bench},
    )


def all_definitions(folder: Path, bench: Bench) -> dg.Definitions:
    """The experiments in `folder`, and the built-in ones whose names they do not take."""
    parts = [dg.Definitions(resources={"bench": bench}, executor=dg.in_process_executor)]
    taken: dict[str, Path] = {}
    for path in dict.fromkeys([*experiment_files(folder), *experiment_files(BUILT_IN)]):
        try:
            experiment = open_experiment(path)
            first = taken.setdefault(experiment.name, path)
            if first == path:
                parts.append(experiment_definitions(experiment, bench))
            elif path.parent != BUILT_IN:
                raise InputError(f"{path}: name: {first.name} is called {experiment.name!r} too")
        except InputError as error:
            parts.append(dg.Definitions(assets=[broken_experiment(path.name, str(error))]))
    return dg.Definitions.merge(*parts)
