"""Checks on stored results. Each returns what is wrong, in words; nothing means that it passes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ccmlbp_linopy.benchmark.jobs import Case
from ccmlbp_linopy.benchmark.store import Store
from ccmlbp_linopy.problem.packing import Placement
from ccmlbp_linopy.problem.result import Refuted, Status
from ccmlbp_linopy.problem.verifier import verify

# What a repeat of the same solve may differ by, and the share of a model's solves that may pass it.
NOISE_FACTOR = 2.0
NOISE_SECONDS = 1.0
NOISE_GAP = 0.02
NOISE_SHARE = 0.1

_PROVEN = (Status.OPTIMAL, Status.INFEASIBLE)


def unverified_packings(store: Store, runs: pd.DataFrame, cases: Iterable[Case]) -> list[str]:
    """Read each packing back from disk and verify it, and list the solves that the verifier turned down."""
    instances = {case.content_hash: case.instance for case in cases}
    faults = [
        f"{_subject(run)}: {run.message}"
        for run in runs[runs["status"] == Status.ERROR.value].itertuples()
        if str(run.message).startswith(tuple(Refuted))
    ]
    unseen: dict[str, Any] = {run.solve_id: run for run in runs[runs["objective"].notna()].itertuples()}
    for solve_id, packing in _stored_packings(store, list(unseen)):
        if (run := unseen.pop(solve_id, None)) is None:
            continue
        verdict = verify(instances[run.instance_hash], packing)
        if not verdict.valid:
            faults.append(f"{_subject(run)}: {verdict.violations[0]}")
        elif float(verdict.cost) != run.objective:
            faults.append(f"{_subject(run)}: the packing costs {verdict.cost}, not {run.objective:.15g}")
    return faults + [f"{_subject(run)}: its packing is not stored" for run in unseen.values()]


def contradictions(runs: pd.DataFrame) -> list[str]:
    """Runs that prove a bound above another run's cost, or that no packing exists where one was found."""
    packed = runs[runs["objective"].notna()].sort_values("objective").drop_duplicates("instance_hash")
    best = packed[["instance_hash", "model", "solver", "objective"]]
    pairs = runs.merge(best, on="instance_hash", suffixes=("", "_best"))
    wrong = pairs[(pairs["bound"] > pairs["objective_best"]) | (pairs["status"] == Status.INFEASIBLE.value)]
    return [
        f"{_subject(run)}: "
        f"{'it is infeasible' if run.status == Status.INFEASIBLE else f'the bound is {run.bound:.15g}'}, "
        f"but {run.model_best} on {run.solver_best} has a packing of cost {run.objective_best:.15g}"
        for run in wrong.itertuples()
    ]


def regressions(store: Store, runs: pd.DataFrame) -> list[str]:
    """Models whose current solves are worse, beyond noise, than the solves that they replaced."""
    current = set(runs["solve_id"])
    earlier: dict[tuple[object, ...], Any] = {}
    pairs = defaultdict(list)
    for run in store.results.read().drop_columns("trace").to_pandas().itertuples():
        key = run.instance, run.instance_hash, run.model, run.solver
        if run.solve_id in current and key in earlier:
            pairs[run.model, run.solver].append((earlier[key], run))
        if run.status != Status.ERROR:
            earlier[key] = run
    faults = []
    for (model, solver), compared in pairs.items():
        worse = [new.instance for old, new in compared if _clearly_worse(new, old)]
        better = sum(_clearly_worse(old, new) for old, new in compared)
        if len(worse) - better > NOISE_SHARE * len(compared):
            faults.append(
                f"{model} on {solver}: worse than before on {len(worse)} of {len(compared)} instances "
                f"(such as {worse[0]}), better on {better}"
            )
    return faults


def _clearly_worse(run: Any, other: Any) -> bool:
    slow = run.wall_seconds > NOISE_FACTOR * other.wall_seconds + NOISE_SECONDS
    if run.status in _PROVEN:
        return other.status in _PROVEN and slow
    if other.status in _PROVEN and NOISE_FACTOR * other.wall_seconds <= other.time_limit:
        return True
    return _gap(run) > _gap(other) + NOISE_GAP


def _gap(run: Any) -> float:
    """A packing without a bound counts as 100%, and no packing as more than that."""
    if run.status in _PROVEN:
        return 0.0
    return 2.0 if pd.isna(run.objective) else 1.0 if pd.isna(run.gap) else run.gap


def _stored_packings(store: Store, solve_ids: list[str]) -> Iterator[tuple[str, list[Placement]]]:
    wanted = pa.array(solve_ids, pa.string())
    for table in store.packings.read_by_file():
        rows = table.filter(pc.is_in(table["solve_id"], wanted))
        for solve_id, packing in zip(rows["solve_id"].to_pylist(), rows["packing"], strict=True):
            columns = (column.to_pylist() for column in packing.values.flatten())
            yield solve_id, list(map(Placement, *columns))


def _subject(run: Any) -> str:
    return f"{run.instance}, {run.model} on {run.solver}"
