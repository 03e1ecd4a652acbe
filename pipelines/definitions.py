"""The Dagster definitions of one experiment, and of all those that the UI shows."""

from collections.abc import Iterable
from pathlib import Path

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.problem.errors import InputError

from .assets import experiment_assets
from .automation import input_sensor, refresh_schedule, scheduled_run
from .catalogue import BUILT_IN, experiment_files, open_experiment, takes_weeks
from .invalid import invalid_definitions, salvage
from .names import job_name
from .resources import Bench, launchpad_config, long_run_warning
from .terminal import say


def experiment_definitions(experiment: Experiment, bench: Bench) -> dg.Definitions:
    experiment.check_built_in_models()
    if experiment.settings.orders:
        from .orders.definitions import order_definitions

        return order_definitions(experiment, bench)
    try:
        assets = experiment_assets(experiment)
    except dg.DagsterInvalidDefinitionError as error:
        raise experiment.mistake(f"Dagster cannot use this name: {error}", "models") from None
    is_long = takes_weeks(experiment)
    purpose = (
        "Solves what is missing or stale, checks the results and writes the report. "
        f"For another time limit, launch it with the config {launchpad_config('time_limit: 30')}."
    )
    # It has no config of its own, or Dagster would refuse a launch of several models that has some.
    job = dg.define_asset_job(
        job_name(experiment),
        assets,
        description=long_run_warning(experiment) if is_long else purpose,
        executor_def=dg.in_process_executor,
    )
    schedules = []
    if experiment.settings.schedule:
        schedules.append(refresh_schedule(experiment, scheduled_run))
    return dg.Definitions(
        assets=assets,
        jobs=[job],
        schedules=schedules,
        sensors=[] if is_long else [input_sensor(experiment, Path(bench.data_dir))],
        resources={"bench": bench},
    )


def all_definitions(folder: Path, bench: Bench) -> dg.Definitions:
    """The experiments in `folder`, and the built-in ones whose names they do not take."""
    own = definitions_of_files(experiment_files(folder), bench)
    taken = {job.name for job in own.jobs or ()}
    built_in = [path for path in experiment_files(BUILT_IN) if f"run_{path.stem}" not in taken]
    return dg.Definitions.merge(
        own, definitions_of_files(built_in, bench), dg.Definitions(executor=dg.in_process_executor)
    )


def definitions_of_files(paths: Iterable[Path], bench: Bench) -> dg.Definitions:
    parts = [dg.Definitions(resources={"bench": bench})]
    taken: dict[str, Path] = {}
    mistakes: dict[Path, str] = {}
    for path in paths:
        try:
            experiment = open_experiment(path)
            if first := taken.get(experiment.name):
                raise experiment.mistake(f"{first.name} is called {experiment.name!r} too", "name")
            parts.append(experiment_definitions(experiment, bench))
            taken[experiment.name] = path
        except InputError as error:
            mistakes[path] = str(error)
    for path, message in mistakes.items():
        say(f"ccmlbp: ERROR: this experiment cannot run until its file is corrected: {message}")
        name = salvage(path, "name") or path.stem
        while name in taken:
            name += path.suffix
        taken[name] = path
        parts.append(invalid_definitions(path, name, message))
    return dg.Definitions.merge(*parts)
