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
    line = _line(path, key)
    return (line[1].partition(" #")[0].strip().strip("\"'") or None) if line else None


def _line(path: Path, key: str) -> re.Match[str] | None:
    try:
        return re.search(rf"^{key}[ \t]*:(.{{0,200}})", read_text(path), re.MULTILINE)
    except InputError:
        return None


def invalid_definitions(path: Path, name: str, message: str) -> dg.Definitions:
    """Its job and schedule keep their names and fail with the message, and a sensor fails one run at once."""
    loaded = _modified(path)
    # The file may be corrected before a run starts, which then finds the real job. A benchmark's job needs a
    # partition, so its runs ask only for `instances`, which has none and solves nothing.
    has_orders = bool(_line(path, "orders"))
    key = dg.AssetKey([identifier(name), "invalid" if has_orders else "instances"])
    selection = None if has_orders else [key]

    @dg.asset(
        key=key,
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
    def alarm() -> dg.RunRequest | dg.SkipReason:
        # This sensor outlives the mistake until the code location is reloaded.
        if _modified(path) != loaded:
            return dg.SkipReason("The file has changed; reload the code location.")
        return dg.RunRequest(run_key=content_hash(message, loaded), asset_selection=selection)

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
                    execution_fn=lambda _: dg.RunRequest(asset_selection=selection),
                    default_status=dg.DefaultScheduleStatus.RUNNING,
                )
            )
    return dg.Definitions(assets=[invalid], jobs=[job], sensors=[alarm], schedules=schedules)


def _modified(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0


def _as_code(text: str) -> str:
    """Descriptions are Markdown, and the message quotes the user's file."""
    return "`` " + " ".join(text.replace("`", "'").split()) + " ``"
