"""What stands in for an experiment file with a mistake, so that it is seen while the others stay usable."""

import re
from contextlib import suppress
from pathlib import Path

import dagster as dg

from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.problem.errors import InputError

from .automation import SENSOR_SECONDS
from .names import identifier


def salvage(path: Path, key: str) -> str | None:
    """The value of a top-level key, from a file that may not be valid YAML."""
    with suppress(InputError):
        if line := re.search(rf"^{key}[ \t]*:(.{{1,200}})", read_text(path), re.MULTILINE):
            return line[1].partition(" #")[0].strip().strip("\"'") or None
    return None


def invalid_definitions(path: Path, name: str, message: str) -> dg.Definitions:
    """Its job and schedule keep their names and fail with the message, and a sensor fails one run at once."""

    @dg.asset(
        key=[identifier(path.name), "invalid"],
        group_name="invalid_experiments",
        description=_as_code(message),
        metadata={"problem": dg.MetadataValue.text(message)},
    )
    def invalid() -> None:
        raise dg.Failure(message, allow_retries=False)

    job = dg.define_asset_job(
        f"run_{identifier(name)}",
        [invalid],
        description=_as_code(message),
        executor_def=dg.in_process_executor,
        config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
    )

    @dg.sensor(
        name=f"invalid_{identifier(name)}",
        job_name=job.name,
        description=message,
        minimum_interval_seconds=SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def alarm() -> dg.RunRequest:
        return dg.RunRequest(run_key=content_hash(message, path.stat().st_mtime_ns if path.exists() else 0))

    schedules = []
    if cron := salvage(path, "schedule"):
        with suppress(dg.DagsterInvalidDefinitionError):  # the expression may be the mistake
            schedules.append(
                dg.ScheduleDefinition(
                    name=f"refresh_{identifier(name)}",
                    job_name=job.name,
                    description=message,
                    cron_schedule=cron,
                    execution_timezone="UTC",
                    default_status=dg.DefaultScheduleStatus.RUNNING,
                )
            )
    return dg.Definitions(assets=[invalid], jobs=[job], sensors=[alarm], schedules=schedules)


def _as_code(text: str) -> str:
    """Descriptions are Markdown, and the message quotes the user's file."""
    return "`` " + " ".join(text.replace("`", "'").split()) + " ``"
