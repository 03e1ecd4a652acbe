"""Find the cheapest packing of an order or an .inst file."""

import argparse
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccmlbp_linopy.cli.instance_arguments import add_instance_arguments, input_files, instance_from
from ccmlbp_linopy.cli.output import output_to_stderr, show
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.solvers.settings import SOLVERS

if TYPE_CHECKING:
    from ccmlbp_linopy.problem.instance import Instance
    from ccmlbp_linopy.problem.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    add = parser.add_argument
    add("--each", metavar="HEADER", help="the column that splits the table into orders, each packed alone")
    add("--pack-what-fits", action="store_true", help="if not everything fits, leave the least size behind")
    add(
        "--start",
        type=Path,
        metavar="PACKING",
        help="begin from this plan, which may be partial or out of date",
    )
    add(
        "--keep",
        type=Path,
        metavar="PACKING",
        help="leave what this plan lists where it is, and add the rest",
    )
    add("--model", default="auto", metavar="NAME|SPEC.yaml", help="see `ccmlbp models` (default: auto)")
    add("--solver", default="highs", choices=SOLVERS, help="(default: highs)")
    add(
        "--option",
        action="append",
        default=[],
        type=_name_and_value,
        metavar="NAME=VALUE",
        help="one of the solver's own options, for a model other than auto; may be repeated",
    )
    add("--time-limit", type=float, default=60.0, metavar="SECONDS", help="for each order (default: 60)")
    add("--threads", type=int, default=1, metavar="N", help="(default: 1)")
    add(
        "--workers",
        type=int,
        metavar="N",
        help="with --each, the orders packed at once (default: one a core)",
    )
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--json", action="store_true", help="print the result as one JSON object for each order")
    add("--out", type=Path, metavar="DIR", help="write the drawing, the lists and the solver's log there")
    parser.set_defaults(start_up_seconds=0.0)


def run(arguments: argparse.Namespace) -> int:
    started = time.perf_counter() - arguments.start_up_seconds
    keys = ("model", "solver", "time_limit", "threads", "seed", "pack_what_fits")
    settings = {key: getattr(arguments, key) for key in keys} | {"options": _solver_options(arguments.option)}
    if arguments.each is not None:
        from ccmlbp_linopy.cli.each import run_each

        return run_each(arguments, settings, started)
    if arguments.workers is not None:
        raise InputError("--workers is for the orders of --each; one order takes --threads")
    from ccmlbp_linopy.reporting.packing.files import check_folder, write_files
    from ccmlbp_linopy.reporting.packing.json_object import result_json
    from ccmlbp_linopy.reporting.packing.terminal import result_text

    instance = instance_from(arguments)
    if arguments.out is not None:
        check_folder(arguments.out, inputs=input_files(arguments))
    with output_to_stderr():
        result = _solve(instance, settings | {"start": arguments.start, "keep": arguments.keep})
    # Printed first, so that a disk that has filled up since does not lose the result.
    describe = result_json if arguments.json else result_text
    show(describe(instance, result, time.perf_counter() - started))
    if arguments.out is not None:
        print(write_files(instance, result, arguments.out), file=sys.stderr)
    return 1 if result.packing is None else 0


def _name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as presolve=off")
    return name.strip(), value.strip()


def _solver_options(pairs: list[tuple[str, str]]) -> dict[str, str]:
    options: dict[str, str] = {}
    for name, value in pairs:
        if options.setdefault(name, value) != value:
            raise InputError(f"--option sets {name!r} to both {options[name]!r} and {value!r}; keep one")
    return options


def _solve(instance: "Instance", settings: dict[str, Any]) -> "Result":
    from ccmlbp_linopy.problem.result import Result, Status
    from ccmlbp_linopy.reporting.packing.progress import live_progress
    from ccmlbp_linopy.reporting.packing.words import money
    from ccmlbp_linopy.solving import solve

    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        with live_progress(money(instance)) as on_progress:
            return solve(instance, on_progress=on_progress, **settings)
    except InputError:
        raise
    except Exception as error:
        return Result(
            status=Status.ERROR,
            message=f"the solve crashed: {type(error).__name__}: {error}",
            wall_seconds=time.perf_counter() - started,
            cpu_seconds=time.process_time() - cpu_started,
        )
