"""The code location that workspace.yaml names."""

import os
from pathlib import Path

import dagster as dg

from .definitions import all_definitions
from .options import ENVIRONMENT_KEY, Options
from .resources import Bench


@dg.definitions
def definitions() -> dg.Definitions:
    options = Options.from_json(os.environ.get(ENVIRONMENT_KEY, "{}"))
    return all_definitions(Path(options.experiments), Bench.of(options))
