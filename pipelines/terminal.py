"""Running a job in this process, with its progress on the terminal."""

import logging
import sys
from typing import Any

import dagster as dg

from ccmlbp_linopy.files.safe_text import terminal_safe


def execute(definitions: dg.Definitions, job_name: str, **options: Any) -> dg.ExecuteInProcessResult | None:
    """None means that it was stopped by Ctrl-C. `options` are those of `execute_in_process`."""
    job = dg.Definitions.merge(definitions, dg.Definitions(loggers={"console": _terminal})).resolve_job_def(
        job_name
    )
    run_config = options.pop("run_config", {}) | {"loggers": {"console": {}}}
    try:
        run = job.execute_in_process(run_config, **options)
    except dg.DagsterExecutionInterruptedError:
        run = None
    if run is None or not run.success:
        say("Stopped. The finished solves are stored; run the same command to go on.")
        return None
    return run


def say(text: str) -> None:
    print(terminal_safe(text), file=sys.stderr, flush=True)


class _Progress(logging.Handler):
    """Shows what the assets say, and none of Dagster's own events."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO and not getattr(record, "dagster_event", None):
            say(record.__dict__["dagster_meta"]["orig_message"])


@dg.logger
def _terminal(_: dg.InitLoggerContext) -> logging.Logger:
    logger = logging.Logger("ccmlbp")
    logger.addHandler(_Progress())
    return logger
