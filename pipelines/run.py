"""`ccmlbp run`: the UI's job for one benchmark experiment, in this process."""

from typing import cast

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment

from .automation import all_models
from .definitions import experiment_definitions
from .names import job_name
from .options import Options
from .resources import Bench
from .terminal import execute, say


def materialise(experiment: Experiment, options: Options) -> int:
    """Returns the exit code: 1 if a check of correctness fails."""
    # Typing an experiment's name is no stray click.
    definitions = experiment_definitions(experiment, Bench.of(options, allow_long_run=True))
    if (run := execute(definitions, job_name(experiment), tags=all_models(experiment))) is None:
        return 130

    facts = {
        event.asset_key.path[-1]: event.materialization.metadata
        for event in run.get_asset_materialization_events()
        if event.asset_key
    }
    if errors := facts["summaries"]["errors"].value:
        say(f"{errors} of the solves ended in an error; the next run tries them again.")
    for omission in cast(list[str], facts["summaries"]["omissions"].value):
        say(f"Not in the report: {omission}")
    failed = [check for check in run.get_asset_check_evaluations() if not check.passed]
    for check in failed:
        say(f"{check.severity.value}: the check {check.check_name} failed:")
        for fault in cast(list[str], check.metadata["faults"].value):
            say(f"  {fault}")
    print(facts["report"]["path"].value)
    return int(any(check.severity is dg.AssetCheckSeverity.ERROR for check in failed))
