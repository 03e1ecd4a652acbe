"""What starts an experiment: its job, its schedule, and the sensor that watches its inputs."""

from collections.abc import Callable
from pathlib import Path

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment, load_experiment
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.store import Store

from .catalogue import BUILT_IN
from .names import identifier, job_name
from .terminal import say

SENSOR_SECONDS = 15
_FAULT = "fault: "

Requests = dg.RunRequest | dg.SkipReason | list[dg.RunRequest]


def all_models(experiment: Experiment) -> dict[str, str]:
    """The tags that make one run cover every partition."""
    names = experiment.model_names
    ends = {"start": names[0], "end": names[-1]} if names else {}
    return {f"dagster/asset_partition_range_{end}": name for end, name in ends.items()}


def scheduled_run(experiment: Experiment) -> dg.RunRequest:
    config = (
        {"resources": {"bench": {"config": {"add_seed": True}}}} if experiment.settings.add_seed else None
    )
    return dg.RunRequest(tags=all_models(experiment), run_config=config)


def refresh_schedule(
    experiment: Experiment, request: Callable[[Experiment], Requests]
) -> dg.ScheduleDefinition:
    """`request` gets the experiment as its file is at that time."""

    def tick(context: dg.ScheduleEvaluationContext) -> Requests:
        waiting = dg.RunsFilter(job_name=job_name(experiment), statuses=[dg.DagsterRunStatus.QUEUED])
        if context.instance.get_runs_count(waiting):
            return dg.SkipReason("A run of this experiment is already waiting.")
        return request(_reread(experiment))

    try:
        return dg.ScheduleDefinition(
            name=f"refresh_{identifier(experiment.name)}",
            job_name=job_name(experiment),
            cron_schedule=experiment.settings.schedule,
            execution_timezone="UTC",
            execution_fn=tick,
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )
    except dg.DagsterInvalidDefinitionError:
        raise experiment.mistake(
            f"{experiment.settings.schedule!r} is not a cron expression; "
            'give minute, hour, day, month and weekday, such as "0 3 * * *"',
            "schedule",
        ) from None


def input_sensor(experiment: Experiment, data_dir: Path) -> dg.SensorDefinition:
    check_inputs = dg.RunRequest(asset_selection=[dg.AssetKey([identifier(experiment.name), "instances"])])

    @dg.sensor(
        name=f"watch_{identifier(experiment.name)}",
        job_name=job_name(experiment),
        minimum_interval_seconds=SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes an experiment that has run before when its file, a spec or an instance file changes.

        When a file that it names is missing, a run of `instances` fails with the cause.
        """
        has_run = Store(data_dir, experiment.name).has_results()
        # Those of the built-in experiments lie in a clone that most users never make.
        needs_its_files = has_run or experiment.path.parent != BUILT_IN
        before, fresh = context.cursor, None
        try:
            fresh = _reread(experiment)
            state = fresh.fingerprint()
        except (InputError, OSError) as error:
            context.update_cursor(state := f"{_FAULT}{error}")
            if state == before or not needs_its_files:
                return dg.SkipReason(str(error))
            say(f"ccmlbp: ERROR: {experiment.name} cannot run: {error}")
            # A file that cannot be loaded gets a stand-in, which has an alarm of its own.
            return dg.SkipReason(str(error)) if fresh is None else check_inputs
        context.update_cursor(state)
        if before in (None, state):
            return dg.SkipReason("Nothing has changed.")
        if has_run:
            return dg.RunRequest(tags=all_models(fresh))
        if before and before.startswith(_FAULT) and needs_its_files:
            return check_inputs  # so that the asset turns green again
        # Or editing a shared spec would start every experiment that names it.
        return dg.SkipReason("The experiment has never run; start it once by hand.")

    return watch


def _reread(experiment: Experiment) -> Experiment:
    return load_experiment(experiment.path, experiment.base)
