"""The table `history`: how each series stood after each run, and what had changed since the run before."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.metrics import open_gaps, relative_gaps, shifted_geometric_mean
from ccmlbp_linopy.benchmark.statistics.observations import PROVEN
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.solvers.settings import NAMES
from ccmlbp_linopy.storage.store import Store, utc_now
from ccmlbp_linopy.workers.jobs import PYTHON

_SERIES = ["model", "setting"]
_CONDITIONS = [
    *("experiment", *_SERIES, "solver", "solver_options", "base_model", "parameters", "spec_hash"),
    *("time_limit", "threads", "package_version", "solver_version", "linopy_version"),
]


def record_run(store: Store, runs: pd.DataFrame, run_id: str) -> None:
    """`runs` are the current results. A step that is tried again in the same run adds nothing."""
    earlier = store.history.read().to_pylist()
    if any(row["run_id"] == run_id for row in earlier):
        return
    last = {(row["model"], row["setting"]): row for row in earlier}
    rows, now = [], utc_now()
    for series, solves in runs.groupby(_SERIES, sort=False):
        (conditions,) = solves[_CONDITIONS].tail(1).astype(object).to_dict("records")
        row = {str(name): None if pd.isna(value) else value for name, value in conditions.items()}
        row |= _figures(solves) | {"run_id": run_id, "finished_at": now}
        row["solved_in_run"] = int((solves["run_id"] == run_id).sum())
        if series in last:
            row["changed"] = "; ".join(_changes(last[series], row)) or None
        rows.append(row)
    store.history.append(*rows)


def _figures(solves: pd.DataFrame) -> dict[str, Any]:
    proven = solves["status"].isin(PROVEN)
    gaps = relative_gaps(solves["objective"], solves["bound"])
    asked = solves[["instance", "instance_hash", "pack_what_fits", "start_hash", "keep_hash"]].astype(str)
    return {
        "instances": solves["instance"].nunique(),
        "instances_hash": content_hash(sorted(set(asked.fillna("").itertuples(index=False, name=None)))),
        "cpu_model": " + ".join(sorted(solves["cpu_model"].dropna().unique())) or None,
        "seeds": solves["seed"].nunique(),
        "solves": len(solves),
        "proven": int(proven.sum()),
        "packed": int(solves["objective"].count()),
        "errors": int((solves["status"] == Status.ERROR.value).sum()),
        "mean_objective": solves["objective"].mean() if solves["objective"].count() else None,
        "mean_gap": float(open_gaps(solves.assign(gap=gaps, proven=proven)).mean()),
        "sgm_seconds": shifted_geometric_mean(solves["wall_seconds"].where(proven, solves["time_limit"])),
    }


def _changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    """In words. A new seed is more evidence of the same thing, and so is no change."""
    hashed = {
        "spec_hash": "the function" if now["solver"] == PYTHON else "the spec",
        "instances_hash": "the instances",
        "solver_options": "the solver's options",
        "cpu_model": "the machine",
    }
    numbered = {
        "package_version": "the release",
        "solver_version": NAMES.get(now["solver"], "the solver"),
        "linopy_version": "linopy",
        "time_limit": "the time limit",
        "threads": "threads",
    }
    yield from (what for column, what in hashed.items() if before[column] != now[column])
    for column, what in numbered.items():
        if before[column] != now[column]:
            yield f"{what}, from {_printed(before[column])} to {_printed(now[column])}"


def _printed(value: object) -> str:
    return f"{value:g} s" if isinstance(value, float) else str(value)
