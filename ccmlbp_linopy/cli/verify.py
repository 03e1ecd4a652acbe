"""Check a packing list against its order, and give its cost."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ccmlbp_linopy.cli.instance_arguments import add_instance_arguments, instance_from
from ccmlbp_linopy.cli.output import show
from ccmlbp_linopy.problem.errors import InputError

if TYPE_CHECKING:
    from ccmlbp_linopy.problem.instance import Instance
    from ccmlbp_linopy.problem.packing import Packing

_MOST_SHOWN = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    parser.add_argument(
        "packing",
        type=Path,
        metavar="PACKING",
        help="a CSV, .xlsx or Parquet list, solve's output as .json, or an experiment's stored packings",
    )
    parser.add_argument("--solve-id", metavar="ID", help="which stored packing (default: the order's last)")


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.problem.verifier import verify
    from ccmlbp_linopy.reporting.packing.words import money

    instance = instance_from(arguments)
    verdict = verify(instance, _read(arguments.packing, instance, arguments.solve_id))
    if verdict.valid:
        show(f"The packing is valid and costs {money(instance, thousands='')(verdict.cost)}.")
        return 0
    lines = [f"  {violation}" for violation in verdict.violations[:_MOST_SHOWN]]
    if (more := len(verdict.violations) - _MOST_SHOWN) > 0:
        lines.append(f"  ... and {more:,} more")
    show("\n".join(["The packing is not valid:", *lines]))
    return 1


def _read(path: Path, instance: "Instance", solve_id: str | None) -> "Packing":
    from ccmlbp_linopy.formats.packing_list import read_packing

    if path.is_dir() or path.suffix.lower() == ".parquet":
        from ccmlbp_linopy.formats.stored_packing import is_stored, read_stored_packing

        if is_stored(path):
            stored = read_stored_packing(path, instance, solve_id)
            if stored.n_candidates > 1:
                print(
                    f"Checking solve {stored.solve_id!r}, the last of {stored.n_candidates:,} stored for "
                    "this order; --solve-id chooses another.",
                    file=sys.stderr,
                )
            return stored.packing
    if solve_id is not None:
        raise InputError(f"{path}: it is not an experiment's table of packings; leave out --solve-id")
    return read_packing(path, instance)
