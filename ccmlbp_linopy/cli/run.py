"""Run an experiment: solve what is missing, check the results and write the report."""

import argparse

from ccmlbp_linopy.cli.handover import add_pipeline_arguments, hand_over


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiment", metavar="EXPERIMENT[.yaml]", help="a file, or a built-in name such as quick"
    )
    parser.add_argument("--add-seed", action="store_true", help="repeat each solve under one more seed")
    add_pipeline_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return hand_over(arguments)
