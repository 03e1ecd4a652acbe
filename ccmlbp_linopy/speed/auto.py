"""Measure `auto` on generated instances, with HiGHS and one thread."""

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from itertools import product
from statistics import fmean
from unittest.mock import patch

from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.solving import load_method, solve
from ccmlbp_linopy.speed import families

_SEED = 100  # the settings of `auto` were chosen on lower ones

# Each part, the name in `search` through which it enters, and what leaves it out.
_PARTS: dict[str, tuple[str, Callable[..., object]] | None] = {
    "nothing": None,
    "single-bin strands": ("proving._class_limits_press", lambda scaled: False),
    "class tokens and strands": ("selection.token_networks", lambda scaled: [None] * len(scaled.levels)),
    "exact search": ("proving.is_within_reach", lambda selected: False),
    "annealing": ("improving.Improver.improve", lambda self: iter(())),
    "the selection model": ("proving.Prover.list_selections", lambda self: iter(())),
}


def measure_families() -> None:
    """Instances unlike the thesis's, 10 s each."""
    shapes = ((30, 3, 0), (30, 3, 50), (60, 2, 0), (60, 2, 50), (100, 4, 50))
    for make in (
        families.identical_bins,
        families.random_costs,
        families.large_capacities,
        families.tight_stock,
    ):
        results = [solve(make(*shape, _SEED + index), time_limit=10) for index, shape in enumerate(shapes)]
        print(f"{make.__name__}: {_summary(results)}", flush=True)


def measure_classic() -> None:
    """200 items in identical bins, 10 s each."""
    for index, (n_classes, limit) in enumerate(product((10, 50, 100), (2, 3, 5))):
        instance = families.classic(n_classes, limit, _SEED + index)
        optimum = sum(item.size for item in instance.items) // families.CLASSIC_CAPACITY
        result = solve(instance, time_limit=10)
        print(f"{n_classes} classes, {limit} a bin: optimum {optimum}, found {result.objective}")


def measure_scale() -> None:
    """Large orders, 60 s each, in a new process each so that the peak memory is their own."""
    orders = (
        (10_000, (3, 8, 20), 300),
        (10_000, (2, 3, 4), 150),
        (10_000, (1, 3, 10), 600),
        (100_000, (3, 8, 20), 300),
    )
    for index, (n_items, limits, largest) in enumerate(orders):
        with ProcessPoolExecutor(1) as pool:
            result = pool.submit(_solve_order, n_items, limits, largest, _SEED + index).result()
        first = next(step.seconds for step in result.trace if step.objective is not None)
        print(
            f"{n_items} items up to {largest}, class limits {limits}: first packing {first:.2f} s, "
            f"gap {result.gap:.2%} after {result.wall_seconds:.1f} s, {result.peak_memory_mb:.0f} MB",
            flush=True,
        )


def measure_parts() -> None:
    """Leave each part out in turn, on 16 instances like the thesis's, 5 s each."""
    shapes = enumerate(product((25, 35, 50, 100), (2, 3, 4, 5)))
    instances = [generate_instance(n, m, 25 * (1 + (i + i // 4) % 4), 0, _SEED) for i, (n, m) in shapes]
    load_method("auto")
    for part, change in _PARTS.items():
        with patch(f"ccmlbp_linopy.search.{change[0]}", change[1]) if change else nullcontext():
            print(f"without {part}: {_summary(_solve_all(instances, 5))}", flush=True)


def _solve_all(instances: Iterable[Instance], time_limit: float) -> list[Result]:
    return [solve(instance, time_limit=time_limit) for instance in instances]


def _solve_order(n_items: int, limits: tuple[int, int, int], largest: int, seed: int) -> Result:
    return solve(families.large_order(n_items, limits, largest, seed), time_limit=60)


def _summary(results: list[Result]) -> str:
    gaps = [result.gap for result in results if result.gap is not None]
    proven = sum(result.status is Status.OPTIMAL for result in results)
    return (
        f"{len(gaps)} of {len(results)} packed, {proven} proven, mean gap {fmean(gaps):.2%}, "
        f"worst {max(gaps):.2%}, longest {max(result.wall_seconds for result in results):.2f} s"
    )


def main() -> None:
    measures = {
        "families": measure_families,
        "classic": measure_classic,
        "scale": measure_scale,
        "parts": measure_parts,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    summaries = " ".join(f"{name}: {measure.__doc__}" for name, measure in measures.items())
    parser.add_argument("what", choices=measures, help=summaries)
    measures[parser.parse_args().what]()


if __name__ == "__main__":
    main()
