"""The entry point. Subcommand modules import the library inside `run`, so that `--help` is instant."""

import argparse
import gc
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.solvers.threads import solver_is_running

# Each is a module of this package with a docstring, `add_arguments(parser)` and `run(arguments)`.
COMMANDS: tuple[str, ...] = ("solve", "verify", "run", "ui", "generate", "models", "export")

# Imports and large orders make many objects and little garbage, and Python's default is 700.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class _Version(argparse.Action):
    """argparse's own action would look the version up at every start."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"{parser.prog} {version('ccmlbp-linopy')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ccmlbp", description="Class constrained multi-level bin packing.", allow_abbrev=False
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print the version and exit"
    )
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"ccmlbp_linopy.cli.{name}")
        subparser = subparsers.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` this process is the command, and it does not wait for a solver that has overrun."""
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        is_table = "bins" in arguments and arguments.bins is None and not unknown[0].startswith("-")
        hint = "; a table of bins goes after --bins" if is_table else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    if argv is not None:
        return _run(arguments)
    if "start_up_seconds" in arguments:
        # Not the process's age: a shell that has run for hours can become this process.
        arguments.start_up_seconds = time.process_time()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = _run(arguments)
    if solver_is_running():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(code)
    gc.freeze()  # or Python searches all the libraries' objects for garbage as it exits
    return code


def _run(arguments: argparse.Namespace) -> int:
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"ccmlbp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
