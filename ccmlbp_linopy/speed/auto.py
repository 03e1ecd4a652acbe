"""Measure `auto` with HiGHS and one thread. Each solve has 10 s, unless its measure says otherwise."""

import argparse
import csv
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from unittest.mock import patch

from ccmlbp_linopy.formats.reading import read_instance
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.solving import load_method, solve
from ccmlbp_linopy.speed import families

_SEED = 100  # the settings of `auto` were chosen on lower ones

# Each part, the name in `search` through which it enters, and what leaves it out.
_Parts = dict[str, tuple[str, Callable[..., object]] | None]
_PARTS: _Parts = {
    "nothing": None,
    "class tokens and strands": (
        "bounding.selection_data.token_networks",
        lambda scaled: [None] * len(scaled.levels),
    ),
    "exact search": ("exact.packer.is_within_reach", lambda selected: False),
    "annealing": ("improving.improver.Improver.improve", lambda self: iter(())),
}
_PARTS_FOR_CONFLICTS: _Parts = {
    "nothing": None,
    "recolouring": ("tasks.suits_recolouring", lambda scaled, parameters: False),
    "the search for colours": ("bounding.colours.refute_colouring", lambda state, most_work: -1),
    "trees by volume": ("prover.largest_content", lambda scaled, parameters: None),
    "exact trees": ("blackboard.contents_for_trees", lambda scaled, parameters: None),
    "dives in trees": ("tasks._dive_in_trees", lambda *arguments: iter(())),
}


def measure_families() -> None:
    """Instances unlike the thesis's."""
    shapes = ((30, 3, 0), (30, 3, 50), (60, 2, 0), (60, 2, 50), (100, 4, 50))
    for make in (
        families.identical_bins,
        families.random_costs,
        families.large_capacities,
        families.tight_stock,
    ):
        _report(make.__name__, (make(*shape, _SEED + index) for index, shape in enumerate(shapes)))


def measure_classic() -> None:
    """200 items with classes in identical bins."""
    shapes = enumerate(product((10, 50, 100), (2, 3, 5)))
    _report("classic", (families.classic(*shape, _SEED + index) for index, shape in shapes))


def measure_cut_lists() -> None:
    """Up to 100,000 pieces of up to 30 lengths, from up to 3 lengths of bar."""
    shapes = enumerate(product((10_000, 100_000), (7, 15, 30), (1, 3)))
    _report("cut lists", (families.cut_list(*shape, _SEED + index) for index, shape in shapes))


def measure_conflicts() -> None:
    """5 to 100 items on 1 to 5 levels, with the four densities of conflicts in turn."""
    shapes = enumerate(product((*range(5, 51, 5), 100), range(1, 6)))
    _report("conflicts", (generate_instance(*shape, 0, index, _SEED, "conflicts") for index, shape in shapes))


def measure_groups() -> None:
    """5 to 20 items on 1 to 3 levels, with five numbers of groups."""
    shapes = product(range(5, 21, 5), range(1, 4), [0], range(5))
    _report("groups", (generate_instance(*shape, _SEED, "groups") for shape in shapes))


def measure_scale() -> None:
    """Large orders, 60 s each."""
    orders = (
        (10_000, (3, 8, 20), 300),
        (10_000, (2, 3, 4), 150),
        (10_000, (1, 3, 10), 600),
        (100_000, (3, 8, 20), 300),
        (10_000, (2, 3, 4), 600),
    )
    for index, order in enumerate(orders):
        _report_large(
            f"(items, class limits, largest item) = {order}", families.large_order(*order, _SEED + index)
        )


def measure_scale_with_rules() -> None:
    """10,000 items with weights, classes, groups and conflicts, for 60 s."""
    _report_large("with rules", families.order_with_rules(10_000, _SEED))


def measure_parts() -> None:
    """Leave each part out in turn, on 16 instances like the thesis's, 5 s each."""
    shapes = enumerate(product((25, 35, 50, 100), (2, 3, 4, 5)))
    instances = [generate_instance(n, m, 25 * (1 + (i + i // 4) % 4), 0, _SEED) for i, (n, m) in shapes]
    _report_without_each(_PARTS, instances, 5)


def measure_conflict_parts() -> None:
    """Leave out each part for conflicts in turn, on 7 orders of 15 to 100 items."""
    # Items, levels and the index, which gives the density: 25, 50 or 75%.
    shapes = ((15, 4, 0), (20, 3, 1), (25, 4, 2), (45, 5, 0), (50, 5, 1), (100, 4, 1), (100, 5, 1))
    instances = [generate_instance(n, m, 0, index, _SEED, "conflicts") for n, m, index in shapes]
    _report_without_each(_PARTS_FOR_CONFLICTS, instances, 10)


def _report_without_each(parts: _Parts, instances: list[Instance], time_limit: float) -> None:
    for part, change in parts.items():
        with patch(f"ccmlbp_linopy.search.{change[0]}", change[1]) if change else nullcontext():
            _report(f"without {part}", instances, time_limit)


def measure_start_up() -> None:
    """A five-item order from the shell, beside importing the libraries alone."""
    with TemporaryDirectory() as folder:
        (items := Path(folder, "items.csv")).write_text("name,size\na,4\nb,5\nc,6\nd,7\ne,8\n")
        (bins := Path(folder, "bins.csv")).write_text(
            "level,name,capacity,size,cost\n1,box,10,11,2\n2,pallet,25,,9\n"
        )
        commands = (
            ("-c", "import numpy, numba, highspy"),
            ("-m", "ccmlbp_linopy", "solve", str(items), "--bins", str(bins)),
        )
        rounds = [[_seconds_of(command) for command in commands] for _ in range(9)]
    imports, order = map(median, zip(*rounds, strict=True))
    print(f"the order takes {order:.2f} s, {order / imports:.1f} times the {imports:.2f} s of the imports")


def measure_folder(folder: Path) -> None:
    """Each items.csv in the folder, with its bins.csv, by size alone. A known.csv may list their optima."""
    known = folder / "known.csv"
    rows = csv.DictReader(known.read_text(encoding="utf-8").splitlines() if known.exists() else [])
    optima, results, n_optimal = {row["name"]: int(row["optimum"]) for row in rows}, [], 0
    for items in sorted(folder.glob("**/items.csv")):
        try:
            order = read_instance(items, items.with_name("bins.csv"), shapes=False)
            results.append(result := solve(order, time_limit=10))
        except InputError as error:
            print(f"refused: {error}")
            continue
        n_optimal += result.objective == optima.get(items.parent.name, -1)
        print(items.parent.name, _summary([result]), file=sys.stderr)
    of_optima = f", {n_optimal} of {len(optima)} known optima" if optima else ""
    print(f"{folder.name}: {_summary(results)}{of_optima}")


def measure_one_van(folder: Path) -> None:
    """The example order with weights, from this folder, with one van and three ways to price what is left."""
    order = read_instance(folder / "items-with-weights.csv", folder / "bins-with-weights.csv")
    for name, instance in families.with_one_van(order).items():
        _report(name, [instance])


def measure_short_fleet(folder: Path) -> None:
    """Each order in the folder, with a fifth fewer trucks than it needs, at a cost of 1 for each kg left."""
    results = []
    for items in sorted(folder.glob("*/items.csv")):
        order = read_instance(items, items.with_name("bins.csv"))
        n_trucks = sum(row.level == order.n_levels for row in solve(order, time_limit=10).packing or ())
        results.append(solve(families.with_short_fleet(order, n_trucks), time_limit=10))
        print(items.parent.name, _summary(results[-1:]), file=sys.stderr)
    print(f"{folder.name} with a short fleet: {_summary(results)}")


def measure_small() -> None:
    """400 orders of 6 to 16 items with mixed rules, 1 s each."""
    _report("small orders", (families.small_order(_SEED * 100 + index) for index in range(400)), 1)


def measure_threads() -> None:
    """Eight instances like the thesis's open ones, with one thread and with two."""
    instances = [generate_instance(n, m, q, 0, _SEED) for n, m, q in product((50, 100), (4, 5), (50, 100))]
    for threads in (1, 2):
        results = [solve(instance, time_limit=10, threads=threads) for instance in instances]
        print(f"threads = {threads}: {_summary(results)}", flush=True)


def _seconds_of(arguments: Iterable[str]) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def _report(name: str, instances: Iterable[Instance], time_limit: float = 10) -> None:
    print(
        f"{name}: {_summary([solve(instance, time_limit=time_limit) for instance in instances])}", flush=True
    )


def _report_large(name: str, instance: Instance) -> None:
    """In a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1) as pool:
        result = pool.submit(solve, instance, time_limit=60).result()
    first = next(step.seconds for step in result.trace if step.objective is not None)
    print(
        f"{name}: first packing {first:.2f} s, gap {result.gap:.2%} after {result.wall_seconds:.1f} s, "
        f"{result.peak_memory_mb:.0f} MB",
        flush=True,
    )


def _summary(results: list[Result]) -> str:
    gaps = [result.gap for result in results if result.gap is not None]
    n_close = sum(gap <= 0.01 for gap in gaps)
    proven = sum(result.status in (Status.OPTIMAL, Status.INFEASIBLE) for result in results)
    return (
        f"{len(gaps)} of {len(results)} packed, {proven} proven, {n_close} within 1%, "
        f"mean gap {fmean(gaps or [0]):.2%}, worst {max(gaps, default=0):.2%}, "
        f"longest {max(result.wall_seconds for result in results):.2f} s"
    )


def main() -> None:
    measures = {
        "families": measure_families,
        "classic": measure_classic,
        "cut-lists": measure_cut_lists,
        "conflicts": measure_conflicts,
        "groups": measure_groups,
        "scale": measure_scale,
        "scale-with-rules": measure_scale_with_rules,
        "small": measure_small,
        "threads": measure_threads,
        "parts": measure_parts,
        "conflict-parts": measure_conflict_parts,
        "start-up": measure_start_up,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="what", required=True)
    for name, measure in measures.items():
        commands.add_parser(name, help=measure.__doc__)
    on_folders = {"folder": measure_folder, "one-van": measure_one_van, "short-fleet": measure_short_fleet}
    for name, on_folder in on_folders.items():
        commands.add_parser(name, help=on_folder.__doc__).add_argument("folder", type=Path)
    arguments = parser.parse_args()
    load_method("auto")
    if arguments.what in on_folders:
        on_folders[arguments.what](arguments.folder)
    else:
        measures[arguments.what]()


if __name__ == "__main__":
    main()
