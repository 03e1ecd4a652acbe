"""Measure `auto` on orders with shapes, with one thread. FOLDER is the folder of the public instances."""

import argparse
import csv
import math
import statistics
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ccmlbp_linopy.formats.reading import read_instance
from ccmlbp_linopy.loading.warm_up import compile_kernels
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.solving import load_method, solve
from ccmlbp_linopy.speed.shapes_instances import martello_instances
from ccmlbp_linopy.speed.shapes_rival import rival_cost


@dataclass(frozen=True)
class Run:
    cost: float
    gap: float
    is_proven: bool
    seconds: float
    first_seconds: float
    memory_mb: float
    rival_cost: float | None


def _run(instance: Instance, seconds: float, rival: str | None) -> Run:
    result = solve(instance, time_limit=seconds)
    if result.objective is None:
        raise SystemExit(f"{instance.name}: {result.status}: {result.message}")
    run = Run(
        cost=float(result.objective),
        gap=result.gap or 0.0,
        is_proven=result.status is Status.OPTIMAL,
        seconds=result.wall_seconds,
        first_seconds=next(step.seconds for step in result.trace if step.objective is not None),
        memory_mb=result.peak_memory_mb or 0.0,
        rival_cost=rival_cost(instance, seconds, rival) if rival else None,
    )
    if seconds > 1 or not run.is_proven:
        print(instance.name, run, file=sys.stderr, flush=True)
    return run


def _prepare() -> None:
    load_method("auto")
    compile_kernels()


def _orders(folder: Path) -> list[Instance]:
    paths = sorted(folder.glob("*/items.csv"))
    return [replace(read_instance(path, path.with_name("bins.csv")), name=path.parent.name) for path in paths]


def _export(folder: Path) -> list[Instance]:
    orders = read_instance(
        folder / "lines.csv", folder / "bins.csv", products=folder / "products.csv", each="order"
    )
    return [replace(order, name=name) for name, order in orders.items() if isinstance(order, Instance)]


def _known(folder: Path, column: str, instances: Sequence[Instance]) -> list[float]:
    with (folder / "known.csv").open(encoding="utf-8") as file:
        rows = {next(iter(row.values())): float(row[column]) for row in csv.DictReader(file)}
    return [rows[instance.name] for instance in instances]


def _with_support(instances: Sequence[Instance], support: int) -> list[Instance]:
    return [replace(x, bins=[replace(bin_, support=support) for bin_ in x.bins]) for x in instances]


class Bench:
    """Each public method is a benchmark."""

    def __init__(self, arguments: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
        self._arguments, self._folder, self._pool = arguments, arguments.folder, pool

    def _sample(self, instances: Sequence[Instance]) -> Sequence[Instance]:
        return instances[:: self._arguments.every]

    def _solve(
        self, label: str, instances: Sequence[Instance], seconds: float, has_rival: bool = False
    ) -> list[Run]:
        rival = self._arguments.python if has_rival else None
        runs = list(
            self._pool.map(partial(_run, seconds=self._arguments.seconds or seconds, rival=rival), instances)
        )
        print(
            f"{label}: {len(runs)} orders, {sum(run.is_proven for run in runs)} proven, "
            f"cost {sum(run.cost for run in runs):,.0f}, "
            f"mean gap {statistics.mean(run.gap for run in runs):.1%}, "
            f"median {statistics.median(run.seconds for run in runs):.3f} s, "
            f"first plans within {max(run.first_seconds for run in runs):.2f} s, "
            f"{max(run.memory_mb for run in runs):.0f} MB"
        )
        if rival:
            pairs = [(run.cost, run.rival_cost) for run in runs if run.rival_cost not in (None, math.inf)]
            print(
                f"  packingsolver packs {len(pairs)} for {sum(theirs or 0 for _, theirs in pairs):,.0f}; "
                f"ours cost {sum(ours for ours, _ in pairs):,.0f} on those"
            )
        return runs

    def _compare(self, runs: Sequence[Run], known: Sequence[float], label: str) -> None:
        signs = [(run.cost > cost) - (run.cost < cost) for run, cost in zip(runs, known, strict=True)]
        print(
            f"  {label}: cost {sum(known):,.0f}; "
            f"ours is cheaper on {signs.count(-1)}, dearer on {signs.count(1)}"
        )

    def shop(self) -> None:
        orders = self._sample(_export(self._folder / "shop"))
        self._compare(
            self._solve("shop", orders, 1), _known(self._folder / "shop", "optimum", orders), "optima"
        )

    def parcels(self) -> None:
        orders = self._sample(_export(self._folder / "parcels"))
        for rotation in ("any", "upright"):
            turned = [
                replace(x, items=[replace(item, rotation=rotation) for item in x.items]) for x in orders
            ]
            known = _known(self._folder / "parcels", f"boxpacker_{rotation}", orders)
            self._compare(self._solve(f"parcels, {rotation}", turned, 1), known, "BoxPacker")

    def martello(self) -> None:
        self._solve(
            "Martello, Pisinger and Vigo", self._sample(list(martello_instances())), 5, has_rival=True
        )

    def ivancic(self) -> None:
        self._solve("Ivancic", self._sample(_orders(self._folder / "ivancic")), 10)

    def nested(self) -> None:
        self._solve("nested", self._sample(_orders(self._folder / "nested")), 30)

    def nested_unsupported(self) -> None:
        orders = _with_support(self._sample(_orders(self._folder / "nested")), 0)
        self._solve("nested, no support rule", orders, 30, has_rival=True)

    def ortec_cases(self) -> None:
        orders = self._sample(_orders(folder := self._folder / "ortec-cases"))
        self._compare(
            self._solve("ORTEC", orders, 30), _known(folder, "cost_in_own_layers", orders), "own layers"
        )

    def containers(self) -> None:
        orders = self._sample(_orders(self._folder / "containers"))
        _print_fills(orders, self._solve("containers", orders, 10, has_rival=True))

    def containers_supported(self) -> None:
        orders = _with_support(self._sample(_orders(self._folder / "containers")[:14]), 1)
        _print_fills(orders, self._solve("BR1 to 7, full support", orders, 10))


def _print_fills(orders: Sequence[Instance], runs: Sequence[Run]) -> None:
    """A box that is left costs its volume."""
    for solver, costs in (("auto", [r.cost for r in runs]), ("packingsolver", [r.rival_cost for r in runs])):
        fills = [
            (float(sum(item.size * item.quantity for item in order.items)) - cost)
            / float(order.bins[0].capacity)
            for order, cost in zip(orders, costs, strict=True)
            if cost is not None
        ]
        if fills:
            print(f"  {solver}: mean fill {statistics.mean(fills):.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [name.replace("_", "-") for name in vars(Bench) if not name.startswith("_")]
    parser.add_argument("folder", type=Path)
    parser.add_argument("benchmarks", nargs="+", choices=names)
    parser.add_argument("--python", help="an interpreter that has packingsolver, to run it on the same core")
    parser.add_argument("--workers", type=int, default=1, help="solves at a time")
    parser.add_argument("--every", type=int, default=1, help="take a sample: every so many orders")
    parser.add_argument("--seconds", type=float, help="in place of the benchmark's own time limit")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers, initializer=_prepare) as pool:
        for name in arguments.benchmarks:
            getattr(Bench(arguments, pool), name.replace("-", "_"))()


if __name__ == "__main__":
    main()
