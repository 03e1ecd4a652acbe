"""Serve the Dagster UI on loopback, and run schedules and sensors."""

import argparse
from pathlib import Path

from ccmlbp_linopy.cli.handover import add_pipeline_arguments, hand_over
from ccmlbp_linopy.problem.errors import InputError

_DEFAULT_FOLDER = "experiments"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--experiments", default=_DEFAULT_FOLDER, metavar="DIR", help="your own (default: experiments)")
    add("--port", type=int, default=3000, metavar="N", help="reports take the next port (default: 3000)")
    add_pipeline_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.port < 65535:
        raise InputError(f"--port must be from 1 to 65534, not {arguments.port}")
    folder = Path(arguments.experiments)
    if arguments.experiments != _DEFAULT_FOLDER and not folder.is_dir():
        raise InputError(f"--experiments {folder}: there is no such folder")
    arguments.experiments = str(folder.absolute())
    return hand_over(arguments)
