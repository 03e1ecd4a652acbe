"""Time the report on made-up result rows."""

import argparse
import tempfile
import time

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.benchmark.statistics.series import BUILT_IN_MODELS

TIME_LIMIT = 10.0
TRACE_POINTS = 10


def made_up_runs(n_rows: int) -> pd.DataFrame:
    """Every built-in model on the thesis's grid of sizes, with times that grow with the size."""
    random = np.random.default_rng(0)
    n_instances = max(1, n_rows // len(BUILT_IN_MODELS))
    instances = pd.DataFrame(
        {
            "instance": [f"instance_{number:06}" for number in range(n_instances)],
            "n_items": random.choice([*range(5, 55, 5), 100], n_instances),
            "n_levels": random.integers(1, 6, n_instances),
            "class_percent": random.choice([0, 25, 50, 75, 100], n_instances),
            "optimum": random.integers(1000, 100_000, n_instances),
        }
    )
    runs = instances.merge(pd.DataFrame({"model": BUILT_IN_MODELS}), how="cross")
    needed = (runs["n_items"] * runs["n_levels"] / 30) ** 3 * random.lognormal(size=len(runs))
    slack = np.where(needed < TIME_LIMIT, 0, random.integers(1, 500, len(runs)))
    seconds, costs = needed.clip(upper=TIME_LIMIT), runs["optimum"] + slack
    traces = [
        [{"seconds": end / k, "objective": cost * k, "bound": None} for k in range(TRACE_POINTS, 0, -1)]
        for end, cost in zip(seconds, costs, strict=True)
    ]
    return runs.assign(
        solver="highs",
        status=np.where(slack, "feasible", "optimal"),
        objective=costs,
        bound=runs["optimum"] - slack,
        nodes=(seconds * 500).round(),
        cpu_seconds=seconds,
        wall_seconds=seconds,
        time_limit=TIME_LIMIT,
        n_classes=np.ceil(runs["n_items"] * runs["class_percent"] / 100),
        threads=1,
        trace=traces,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="?", default=50_000)
    runs = made_up_runs(parser.parse_args().rows)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        page = write_report(folder, "speed", runs, pd.DataFrame(), pd.DataFrame())
        elapsed = time.perf_counter() - started
        print(
            f"{len(runs):,} rows reported in {elapsed:.1f} s; the page is {page.stat().st_size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
