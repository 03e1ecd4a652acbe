"""Write a model of an instance as an LP or MPS file."""

import argparse
import sys
from pathlib import Path

from ccmlbp_linopy.cli.instance_arguments import add_instance_arguments, instance_from
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    add = parser.add_argument
    add(
        "--model",
        default="standard",
        metavar="NAME|SPEC.yaml",
        help="see `ccmlbp models` (default: standard)",
    )
    add("--out", type=Path, required=True, metavar="FILE", help="ends in .lp or .mps")


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.modelling.language.loading import load_spec
    from ccmlbp_linopy.modelling.running.export import export_model

    if arguments.model == "auto":
        raise InputError("`auto` is a method and not one model; export `tight` or `arcflow` instead")
    spec, instance = load_spec(arguments.model), instance_from(arguments)
    try:
        variables, constraints, nonzeros = export_model(spec, instance, arguments.out)
    except UnsupportedError as error:
        print(f"ccmlbp: {error}", file=sys.stderr)
        return 1
    print(f"{arguments.out}: {variables:,} variables, {constraints:,} constraints, {nonzeros:,} non-zeros")
    return 0
