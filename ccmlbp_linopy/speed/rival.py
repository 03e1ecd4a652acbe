"""Measure `auto` beside packingsolver on one-level instances: one core, in turn, 10 s each."""

import argparse
import csv
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from ccmlbp_linopy.formats.reading import read_instance
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.solving import load_method, solve
from ccmlbp_linopy.speed import families

_SECONDS = 10
_SEED = 100


class Answer(NamedTuple):
    cost: float
    is_proven: bool
    seconds: float


def _ours(instance: Instance) -> Answer:
    result = solve(instance, time_limit=_SECONDS)
    return Answer(float(result.objective or "inf"), result.status is Status.OPTIMAL, result.wall_seconds)


def _theirs(instance: Instance, python: str) -> Answer:
    order = {
        "items": [(int(item.size), item.quantity) for item in instance.items],
        "bins": [(int(b.capacity), float(b.cost), b.available or instance.n_items) for b in instance.bins],
        "seconds": _SECONDS,
    }
    command = [python, "-I", str(Path(__file__).with_name("rival_child.py"))]
    done = subprocess.run(command, input=json.dumps(order), capture_output=True, text=True, check=True)
    return Answer(*json.loads(done.stdout.splitlines()[-1]))


def _public(folder: Path) -> Iterator[tuple[str, Instance, float | None]]:
    with (folder / "known.csv").open(encoding="utf-8") as known:
        for row in csv.DictReader(known):
            order = folder / row["name"]
            yield row["name"], read_instance(order / "items.csv", order / "bins.csv"), float(row["optimum"])


def _generated() -> Iterator[tuple[str, Instance, float | None]]:
    for index, (n_items, shape) in enumerate(product((100, 200, 500, 1000, 2000), families.COST_SHAPES)):
        yield (
            f"{n_items} items, {shape} costs",
            families.several_bin_sizes(n_items, shape, _SEED + index),
            None,
        )


def _compare(instances: Iterator[tuple[str, Instance, float | None]], python: str) -> None:
    """Where no optimum is published, a cost counts as one if either side has proven it."""
    rows = []
    for name, instance, known in instances:
        answers = _ours(instance), _theirs(instance, python)
        optimum = known or next((answer.cost for answer in answers if answer.is_proven), None)
        dearest = max(answer.cost for answer in answers)
        rows.append([(a.is_proven, a.cost == optimum, a.cost < dearest, a.seconds) for a in answers])
        print(name, optimum, *answers, file=sys.stderr, flush=True)
    for solver, column in zip(("auto", "packingsolver"), zip(*rows, strict=True), strict=True):
        proven, optimal, cheaper, seconds = map(sum, zip(*column, strict=True))
        print(
            f"{solver}: of {len(rows)}, {proven} proven, {optimal} optima, {cheaper} cheaper, {seconds:.0f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="orders and known.csv; without it, generated bins"
    )
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has packingsolver")
    arguments = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # packingsolver starts several threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    load_method("auto")
    _compare(_public(arguments.folder) if arguments.folder else _generated(), arguments.python)


if __name__ == "__main__":
    main()
