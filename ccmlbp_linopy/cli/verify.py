"""Check a packing list against its order, and give its cost."""

import argparse
from pathlib import Path

from ccmlbp_linopy.cli.output import show
from ccmlbp_linopy.cli.solve import add_instance_arguments

_MOST_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    parser.add_argument(
        "packing",
        type=Path,
        metavar="PACKING",
        help="a CSV, .xlsx or Parquet list, or solve's output as .json",
    )


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.formats.instances import read_instance
    from ccmlbp_linopy.formats.packing_list import read_packing
    from ccmlbp_linopy.problem.amounts import format_amount
    from ccmlbp_linopy.problem.verifier import verify

    instance = read_instance(arguments.file, arguments.bins)
    verdict = verify(instance, read_packing(arguments.packing, instance))
    if verdict.valid:
        show(f"The packing is valid and costs {format_amount(verdict.cost)}.")
        return 0
    lines = [f"  {violation}" for violation in verdict.violations[:_MOST_SHOWN]]
    if (more := len(verdict.violations) - _MOST_SHOWN) > 0:
        lines.append(f"  ... and {more:,} more")
    show("\n".join(["The packing is not valid:", *lines]))
    return 1
