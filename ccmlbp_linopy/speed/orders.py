"""Time `ccmlbp run` on a folder of small orders, then with nothing new, and then with one order more."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

BINS = """\
level,name,capacity,size,cost (EUR),weight (kg),max_weight (kg)
1,Small carton,60,64,1.40,0.3,15
1,Large carton,180,190,2.95,0.7,30
2,Half pallet,480,560,9.50,10,300
2,Euro pallet,960,1100,14,25,900
"""
EXPERIMENT = """\
orders: {files: orders/*.csv, bins: bins.csv}
schedule: "0 3 * * *"
time_limit: 10
"""
_HEADER = "name,size,quantity,weight (kg)"
_N_PRODUCTS = 200
_N_DAYS = 50
_SECONDS_A_DAY = 24 * 3600


def order_lines(number: int) -> list[str]:
    """Two to six lines from one catalogue."""
    dice = random.Random(number)
    return [
        f"Product {product},{5 + product % 50},{dice.randint(1, 4)},{0.5 + product % 7}"
        for product in dice.sample(range(_N_PRODUCTS), dice.randint(2, 6))
    ]


def write_orders(folder: Path, numbers: range, in_one_file: bool) -> None:
    if in_one_file:
        lines = [f"SO-{number:05},{line}" for number in range(numbers.stop) for line in order_lines(number)]
        (folder / "export.csv").write_text("\n".join([f"order,{_HEADER}", *lines]), encoding="utf-8")
        return
    for number in numbers:
        path = folder / f"SO-{number:05}.csv"
        path.write_text("\n".join([_HEADER, *order_lines(number)]), encoding="utf-8")
        arrived = time.time() - (1 + number % _N_DAYS) * _SECONDS_A_DAY
        os.utime(path, (arrived, arrived))


def timed_run(folder: Path, workers: int) -> tuple[float, float]:
    """The wall time of the command, and the CPU time of it and its workers."""
    command = [sys.executable, "-m", "ccmlbp_linopy", "run", "daily.yaml", "--workers", str(workers)]
    before, started = os.times(), time.perf_counter()
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    wall, after = time.perf_counter() - started, os.times()
    if run.returncode:
        sys.exit(run.stderr)
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def time_orders(folder: Path, n_orders: int, workers: int, in_one_file: bool) -> None:
    (folder / "orders").mkdir(parents=True)
    (folder / "bins.csv").write_text(BINS, encoding="utf-8")
    (folder / "daily.yaml").write_text(
        EXPERIMENT + ("each: order\n" if in_one_file else ""), encoding="utf-8"
    )
    write_orders(folder / "orders", range(n_orders), in_one_file)

    wall, cpu = timed_run(folder, workers)
    results = f"'{folder}/data/results/**/*.parquet'"
    solves = f"SELECT count(objective), sum(wall_seconds), sum(cpu_seconds) FROM {results}"
    ((n_packed, solving_wall, solving_cpu),) = duckdb.execute(solves).fetchall()
    if n_packed < n_orders:
        sys.exit(f"Only {n_packed:,} of {n_orders:,} orders were packed, so the times mean nothing.")
    print(f"{n_orders:,} orders packed: {wall:.1f} s, {cpu:.1f} s of CPU")
    print(f"  their solves: {solving_wall:.1f} s, {solving_cpu:.1f} s of CPU")
    print(
        f"  each order beyond its solve: {(wall - solving_wall / workers) / n_orders:.3f} s, "
        f"{(cpu - solving_cpu) / n_orders:.3f} s of CPU"
    )
    print("a run with nothing new: {:.1f} s, {:.1f} s of CPU".format(*timed_run(folder, workers)))
    write_orders(folder / "orders", range(n_orders, n_orders + 1), in_one_file)
    print("a run with one order more: {:.1f} s, {:.1f} s of CPU".format(*timed_run(folder, workers)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", type=int, nargs="?", default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--one-file", action="store_true", help="put all the orders in one export")
    parser.add_argument("--keep", type=Path, metavar="NEW_FOLDER", help="work there, and leave the files")
    arguments = parser.parse_args()
    from ccmlbp_linopy.solving import AUTO, load_method

    load_method(AUTO)  # The first compilation after an install is no part of the figures.
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.keep or Path(scratch)).absolute()
        time_orders(folder, arguments.orders, arguments.workers, arguments.one_file)


if __name__ == "__main__":
    main()
