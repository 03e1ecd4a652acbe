"""Time queries and the report on a store of made-up results, and the overhead of a small solve."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pandas as pd

from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.benchmark.runner import Runner
from ccmlbp_linopy.benchmark.statistics import summarise
from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.experiments.experiment_file import ExperimentFile
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.speed.report import made_up_runs
from ccmlbp_linopy.storage.growing_table import ROWS_PER_GROUP
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.pools import open_pool


def time_store(folder: Path, n_rows: int) -> None:
    store = Store(folder, "made_up")
    rows = [
        run | {"solve_id": content_hash(number), "instance_hash": content_hash(run["instance"])}
        for number, run in enumerate(made_up_runs(n_rows).to_dict("records"))
    ]
    for start in range(0, len(rows), ROWS_PER_GROUP):
        store.results.append(*rows[start : start + ROWS_PER_GROUP])
    print(f"{len(rows):,} results in {len(list(store.results.folder.iterdir()))} files")

    results = f"'{folder}/results/**/*.parquet'"
    with _timed("DuckDB, mean time by model"):
        duckdb.execute(f"SELECT model, avg(wall_seconds) FROM {results} GROUP BY model").fetchall()
    with _timed("DuckDB, every column"):
        duckdb.execute(f"CREATE TABLE everything AS SELECT * FROM {results}")
    with _timed("pandas, every column"):
        pd.read_parquet(folder / "results")
    with _timed("reading, summaries and report"):
        tables = store.results.read().to_pandas(), pd.DataFrame(), pd.DataFrame()
        store.replace_tables("summaries", summarise(*tables))
        write_report(store.folder("reports"), store.experiment, *tables)


def time_overhead(folder: Path) -> None:
    """Overhead is all but the solver's own time: sending, building and storing."""
    with open_pool(workers=1) as pool:
        for name, count in (("warm_up", 1), ("small", ROWS_PER_GROUP)):
            grid = {"items": 5, "levels": 2, "class_percent": 50, "per_group": count}
            settings = ExperimentFile.model_validate({"instances": {"generate": grid}, "models": "standard"})
            runner = Runner(Experiment(name, folder, folder, settings), Store(folder, name), pool, name)
            runner.store_inputs()
            started = time.perf_counter()
            runs = runner.solve(["standard"])
            each = (time.perf_counter() - started) / count
    building = runs["build_seconds"].mean()
    solving = runs["wall_seconds"].mean() - building
    print(
        f"a small solve in a warm worker: {each:.3f} s in all; overhead {each - solving:.3f} s, "
        f"of which building is {building:.3f} s"
    )


@contextmanager
def _timed(what: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    print(f"{what}: {time.perf_counter() - started:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="?", default=50_000)
    n_rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        time_store(Path(folder), n_rows)
        time_overhead(Path(folder))


if __name__ == "__main__":
    main()
