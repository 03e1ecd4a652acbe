"""Find the cheapest packing of an order or an .inst file."""

import argparse
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from ccmlbp_linopy.cli.output import output_to_stderr, show
from ccmlbp_linopy.problem.errors import InputError

if TYPE_CHECKING:
    from ccmlbp_linopy.problem.instance import Instance
    from ccmlbp_linopy.problem.result import Result


def add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="an .xlsx with the sheets items and bins, a table of items, an .inst, or a stored instance",
    )
    parser.add_argument("--bins", type=Path, metavar="FILE", help="the table of bins: CSV, .xlsx or Parquet")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_instance_arguments(parser)
    add = parser.add_argument
    add("--model", default="auto", metavar="NAME|SPEC.yaml", help="see `ccmlbp models` (default: auto)")
    add("--solver", default="highs", choices=("highs", "cplex"), help="(default: highs)")
    add("--time-limit", type=float, default=60.0, metavar="SECONDS", help="(default: 60)")
    add("--threads", type=int, default=1, metavar="N", help="(default: 1)")
    add("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--out", type=Path, metavar="DIR", help="write packing.csv, .xlsx, .parquet and .html there")


def run(arguments: argparse.Namespace) -> int:
    from ccmlbp_linopy.formats.instances import read_instance
    from ccmlbp_linopy.reporting.packing.files import check_folder, write_files
    from ccmlbp_linopy.reporting.packing.json_object import result_json
    from ccmlbp_linopy.reporting.packing.terminal import result_text

    instance = read_instance(arguments.file, arguments.bins)
    if arguments.out is not None:
        check_folder(arguments.out, inputs=[arguments.file, arguments.bins or arguments.file])
    with output_to_stderr():
        result = _solve(instance, arguments)
    # Printed first, so that a disk that has filled up since does not lose the result.
    show(result_json(result) if arguments.json else result_text(instance, result))
    if arguments.out is not None:
        print(write_files(instance, result, arguments.out), file=sys.stderr)
    return 1 if result.packing is None else 0


def _solve(instance: "Instance", arguments: argparse.Namespace) -> "Result":
    from ccmlbp_linopy.problem.result import Result, Status
    from ccmlbp_linopy.reporting.packing.progress import live_progress
    from ccmlbp_linopy.solving import solve

    options = {key: getattr(arguments, key) for key in ("model", "solver", "time_limit", "threads", "seed")}
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        with live_progress() as on_progress:
            return solve(instance, on_progress=on_progress, **options)
    except InputError:
        raise
    except Exception as error:
        return Result(
            status=Status.ERROR,
            message=f"the solve crashed: {type(error).__name__}: {error}",
            wall_seconds=time.perf_counter() - started,
            cpu_seconds=time.process_time() - cpu_started,
        )
