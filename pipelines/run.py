"""`ccmlbp run`: the UI's job for one experiment, in this process, with progress on the terminal."""

import logging
import sys
from typing import cast

import dagster as dg

from ccmlbp_linopy.benchmark.experiment import Experiment
from ccmlbp_linopy.formats.safe_text import terminal_safe

from .automation import all_models, job_name
from .definitions import experiment_definitions
from .options import Options
from .resources import Bench


def materialise(experiment: Experiment, options: Options) -> int:
    """Returns the exit code: 1 if a check of correctness fails."""
    definitions = dg.Definitions.merge(
        experiment_definitions(experiment, Bench.of(options)), dg.Definitions(loggers={"console": _terminal})
    )
    try:
        run = definitions.resolve_job_def(job_name(experiment)).execute_in_process(
            {"loggers": {"console": {}}}, tags=all_models(experiment)
        )
    except dg.DagsterExecutionInterruptedError:
        run = None
    if run is None or not run.success:
        _say("Stopped. The finished solves are stored; run the same command to go on.")
        return 130

    facts = {
        event.asset_key.path[-1]: event.materialization.metadata
        for event in run.get_asset_materialization_events()
        if event.asset_key
    }
    if errors := facts["results"]["errors"].value:
        _say(f"{errors} of the solves ended in an error; the next run tries them again.")
    failed = [check for check in run.get_asset_check_evaluations() if not check.passed]
    for check in failed:
        _say(f"{check.severity.value}: the check {check.check_name} failed:")
        for fault in cast(list[str], check.metadata["faults"].value):
            _say(f"  {fault}")
    print(facts["report"]["path"].value)
    return int(any(check.severity is dg.AssetCheckSeverity.ERROR for check in failed))


class _Progress(logging.Handler):
    """Shows what the assets say, and none of Dagster's own events."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO and not getattr(record, "dagster_event", None):
            _say(record.__dict__["dagster_meta"]["orig_message"])


@dg.logger
def _terminal(_: dg.InitLoggerContext) -> logging.Logger:
    logger = logging.Logger("ccmlbp")
    logger.addHandler(_Progress())
    return logger


def _say(text: str) -> None:
    print(terminal_safe(text), file=sys.stderr, flush=True)
