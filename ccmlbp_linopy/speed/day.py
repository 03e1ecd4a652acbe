"""A planner's day: `python -m ccmlbp_linopy.speed.day limits|each|late-line`.

`limits` shows how well very large orders keep to their time limit. `each` packs a table of many orders with
the command, lists and all. `late-line` adds a few cases to a large plan that is kept.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.solving import AUTO, load_method, solve

_BINS = (
    Bin(1, "carton", 100, 105, 2, max_classes=3),
    Bin(1, "small carton", 50, 53, Decimal("1.2"), max_classes=3),
    Bin(2, "pallet", 2000, 2100, 15),
    Bin(3, "truck", 69_300, 0, 400),
)


def _lines(n_lines: int, quantity: int, largest: int = 40) -> list[Item]:
    rng = random.Random(0)
    return [Item(f"part {n}", rng.randint(1, largest), f"family {n % 80}", quantity) for n in range(n_lines)]


def _weighed() -> Instance:
    items = [replace(item, measures={"weight": Decimal(item.size) / 8}) for item in _lines(1500, 1000)]
    return Instance(
        items, [replace(bin_, max_measures={"weight": 10 * 25 ** (bin_.level - 1)}) for bin_ in _BINS]
    )


def _kept_apart() -> Instance:
    items = _lines(100_000, 1)
    items[::10] = [replace(item, apart_from=[f"family {n % 7 + 1}"]) for n, item in enumerate(items[::10])]
    return Instance(items, _BINS)


def _cases() -> Instance:
    rng = random.Random(0)
    items = [
        Item(
            f"case {n}",
            quantity=400,
            length=rng.randrange(200, 500, 10),
            width=rng.randrange(150, 300, 10),
            height=rng.randrange(100, 300, 10),
            rotation="upright",
            measures={"weight": rng.randint(2, 12)},
        )
        for n in range(80)
    ]
    pallet = Bin(1, "pallet", cost=15, length=1200, width=800, height=1600, outer_height=1750, open=True)
    return Instance(items, [pallet, Bin(2, "truck", cost=400, length=13_600, width=2450, height=2700)])


_LARGE_ORDERS: dict[str, tuple[Callable[[], Instance], float]] = {
    "1,500,000 items on 1,500 lines": (lambda: Instance(_lines(1500, 1000), _BINS), 8),
    "the same with weights": (_weighed, 8),
    "the same with a carton for every two": (lambda: Instance(_lines(1500, 1000, largest=100), _BINS), 8),
    "1,500,000 lines": (lambda: Instance(_lines(1_500_000, 1), _BINS), 8),
    "100,000 lines with apart_from": (_kept_apart, 1),
    "32,000 cases with positions": (_cases, 3),
}


def time_limits(only: str) -> None:
    print("order\tlimit\ttook\tstatus\tgap")
    for name, (make, limit) in _LARGE_ORDERS.items():
        if only in name:
            instance = make()
            load_method(AUTO, instance)
            started = time.perf_counter()
            result = solve(instance, time_limit=limit)
            print(f"{name}\t{limit} s\t{time.perf_counter() - started:.2f} s\t{_outcome(result)}", flush=True)
            del instance, result


def late_line(time_limit: float) -> None:
    """The pallets are filled by size, and some room is left on most."""
    bins = [Bin(1, "pallet", 1_700_000, 1, 15, max_measures={"weight": 900}), Bin(2, "truck", 33, 0, 400)]
    rng = random.Random(0)
    items = [
        Item(f"case {n}", rng.randint(4000, 13_000), None, 254, measures={"weight": rng.randint(1, 6)})
        for n in range(48)
    ]
    earlier = solve(instance := Instance(items, bins), time_limit=time_limit)
    n_pallets = sum(row.level == 1 for row in earlier.packing or ())
    print(f"{instance.n_items:,} cases on {n_pallets} pallets", end="\t")
    print(f"{earlier.wall_seconds:.2f} s\t{_outcome(earlier)}")
    later = Instance([*items, Item("late case", 9000, None, 20, measures={"weight": 4})], bins)
    for keyword, start, keep in (("keep", None, earlier), ("start", earlier, None)):
        result = solve(later, time_limit=time_limit, start=start, keep=keep)
        print(
            f"20 more, with {keyword}\t{result.wall_seconds:.2f} s\t{_outcome(result)}\t"
            f"{sum(level == 1 for level, _, _ in result.numbers)} pallets keep their numbers"
        )


def each(folder: Path, time_limit: float, workers: int) -> None:
    """`folder` has lines.csv, with a column `order`, and products.csv and bins.csv."""
    tables = [folder / "lines.csv", "--products", folder / "products.csv", "--bins", folder / "bins.csv"]
    settings = ["--each", "order", "--time-limit", time_limit, "--workers", workers, "--json"]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "ccmlbp_linopy", "solve", *tables, *settings, "--out", out]
        started = time.perf_counter()
        done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - started
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    solving = sum(answer["wall_seconds"] or 0 for answer in answers)
    print(f"{len(answers):,} orders in {seconds:.1f} s on {workers} workers, with {solving:.1f} s of solves")
    print(
        f"cost {sum(answer['objective'] or 0 for answer in answers):,}",
        dict(Counter(a["status"] for a in answers)),
    )


def _outcome(result: Result) -> str:
    return f"{result.status}\t{result.message if result.gap is None else f'{result.gap:.2%}'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("limits").add_argument(
        "--only", default="", help="the orders whose names have this text"
    )
    parts.add_parser("late-line").add_argument("--time-limit", type=float, default=5.0)
    of_each = parts.add_parser("each")
    of_each.add_argument("folder", type=Path, nargs="?", default=Path("../shared/shapes/parcels"))
    of_each.add_argument("--time-limit", type=float, default=1.0)
    of_each.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    if arguments.part == "limits":
        time_limits(arguments.only)
    elif arguments.part == "late-line":
        late_line(arguments.time_limit)
    else:
        each(arguments.folder, arguments.time_limit, arguments.workers)


if __name__ == "__main__":
    main()
