"""The library never imports Dagster, so `run` and `ui` hand over to the pipeline's process."""

import argparse
import json
import os
import subprocess
import sys

from ccmlbp_linopy.problem.errors import InputError

MAX_WORKERS = 1024


def add_pipeline_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--data-dir", default="data", metavar="DIR", help="where results and reports go (default: data)")
    add("--workers", type=int, metavar="N", help="solves at a time on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler instead")


def hand_over(arguments: argparse.Namespace) -> int:
    if arguments.workers is not None and not 1 <= arguments.workers <= MAX_WORKERS:
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {arguments.workers}")
    options = {key: value for key, value in vars(arguments).items() if key not in ("command", "run")}
    options["data_dir"] = os.path.abspath(os.path.expanduser(arguments.data_dir))  # noqa: PTH100, PTH111
    command = [sys.executable, "-P", "-m", "ccmlbp_pipelines", arguments.command, json.dumps(options)]
    if sys.platform != "win32":
        os.execv(sys.executable, command)  # so that a signal to this process reaches the run itself
    return subprocess.call(command)
