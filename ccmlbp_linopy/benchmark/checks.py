"""Checks on stored results. Each returns its faults; none means that it passes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ccmlbp_linopy.problem.result import Refuted, Status
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.jobs import Case

# What a repeat of the same solve may differ by, and the share of a model's solves that may pass it.
NOISE_FACTOR = 2.0
NOISE_SECONDS = 1.0
NOISE_GAP = 0.02
NOISE_SHARE = 0.1

_PROVEN = (Status.OPTIMAL, Status.INFEASIBLE)

VERIFIED, CONSISTENT, NO_WORSE = "packings_are_verified", "bounds_are_consistent", "no_worse_than_before"


@dataclass(frozen=True)
class Fault:
    check: str
    text: str
    model: str
    setting: str
    solve_id: str | None = None
    refutes: bool = False  # the model's answer is proven wrong, so it is not ranked


def find_faults(store: Store, runs: pd.DataFrame, cases: Iterable[Case]) -> list[Fault]:
    unverified = unverified_packings(store, runs, cases)
    doubted = {fault.solve_id for fault in unverified}
    return unverified + contradictions(runs, doubted) + regressions(store, runs)


def unverified_packings(store: Store, runs: pd.DataFrame, cases: Iterable[Case]) -> list[Fault]:
    """Read each packing back from disk and verify it, and list the solves that the verifier turned down."""
    instances = {case.content_hash: case.instance for case in cases}
    faults = [
        _fault(VERIFIED, run, run.message)
        for run in runs[runs["status"] == Status.ERROR.value].itertuples()
        if str(run.message).startswith(tuple(Refuted))
    ]
    unseen: dict[str, Any] = {run.solve_id: run for run in runs[runs["objective"].notna()].itertuples()}
    for stored in store.read_packings(list(unseen)):
        if (run := unseen.pop(stored.solve_id, None)) is None:
            continue
        verdict = verify(
            instances[run.instance_hash],
            stored.packing,
            positions=stored.positions,
            pack_what_fits=run.pack_what_fits,
        )
        if not verdict.valid:
            faults.append(_fault(VERIFIED, run, verdict.violations[0]))
        elif sorted(verdict.left) != sorted(stored.left):
            faults.append(_fault(VERIFIED, run, "the packing leaves other items than its row says"))
        # A spec that states another problem may have cost terms that the verifier does not know.
        elif pd.isna(run.problem) and float(verdict.cost) != run.objective:
            faults.append(
                _fault(VERIFIED, run, f"the packing costs {verdict.cost}, not {run.objective:.15g}")
            )
    return faults + [
        _fault(VERIFIED, run, "its packing is not stored", refutes=False) for run in unseen.values()
    ]


def contradictions(runs: pd.DataFrame, doubted: Collection[str | None] = ()) -> list[Fault]:
    """Runs that prove a bound above another run's cost, or that no packing exists where one was found.

    Only runs of one problem are compared. Where any item may be left, that means runs which leave the same
    size. The packing of a `doubted` solve refutes no other model.
    """
    same = ["instance_hash", "problem", "keep_hash", "pack_what_fits", "left_size"]
    runs = _with_comparable_problems(runs)
    best = runs[runs["objective"].notna()].sort_values("objective").drop_duplicates(same)
    best = best[[*same, "model", "setting", "objective", "solve_id"]]
    pairs = runs.merge(best, on=same, suffixes=("", "_best"))
    wrong = pairs[(pairs["bound"] > pairs["objective_best"]) | (pairs["status"] == Status.INFEASIBLE.value)]
    faults = [
        _fault(
            CONSISTENT,
            run,
            f"{'it is infeasible' if run.status == Status.INFEASIBLE else f'the bound is {run.bound:.15g}'}, "
            f"but {run.model_best} on {run.setting_best} has a packing of cost {run.objective_best:.15g}",
            refutes=run.solve_id_best not in doubted,
        )
        for run in wrong.itertuples()
    ]
    trusted = runs[runs["objective"].notna() & ~runs["solve_id"].isin(list(doubted))]
    least = trusted.groupby(same[:-1], as_index=False).agg(least_left=("left_size", "min"))
    proven = runs[runs["status"] == Status.OPTIMAL.value].merge(least, on=same[:-1])
    return faults + [
        _fault(
            CONSISTENT,
            run,
            f"it leaves a size of {run.left_size:.15g}, but {run.least_left:.15g} is possible",
        )
        for run in proven[proven["left_size"] > proven["least_left"]].itertuples()
    ]


def _with_comparable_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """No nulls in what tells problems apart. The size that is left counts only where it is minimised."""
    what_fits = runs["pack_what_fits"].astype("boolean").fillna(False).astype(bool)
    return runs.assign(
        problem=runs["problem"].fillna(""),
        keep_hash=runs["keep_hash"].fillna(""),
        pack_what_fits=what_fits,
        left_size=runs["left_size"].fillna(-1.0).where(what_fits, 0.0),
    )


def regressions(store: Store, runs: pd.DataFrame) -> list[Fault]:
    """Models whose current solves are worse, beyond noise, than the solves that they replaced."""
    current = set(runs["solve_id"])
    earlier: dict[tuple[object, ...], Any] = {}
    pairs = defaultdict(list)
    for run in _with_comparable_problems(
        store.results.read().drop_columns(["trace", "left"]).to_pandas()
    ).itertuples():
        problem = run.instance_hash, run.problem, run.keep_hash, run.pack_what_fits
        key = run.instance, problem, run.model, run.setting, str(run.seed)
        if run.solve_id in current and key in earlier:
            pairs[run.model, run.setting].append((earlier[key], run))
        if run.status != Status.ERROR:
            earlier[key] = run
    faults = []
    for (model, setting), compared in pairs.items():
        worse = [new.instance for old, new in compared if _clearly_worse(new, old)]
        better = sum(_clearly_worse(old, new) for old, new in compared)
        if len(worse) - better > NOISE_SHARE * len(compared):
            text = (
                f"{model} on {setting}: worse than before on {len(worse)} of {len(compared)} solves "
                f"(such as {worse[0]}), better on {better}"
            )
            faults.append(Fault(NO_WORSE, text, model, setting))
    return faults


def _clearly_worse(run: Any, other: Any) -> bool:
    slow = run.wall_seconds > NOISE_FACTOR * other.wall_seconds + NOISE_SECONDS
    if run.status in _PROVEN:
        return other.status in _PROVEN and slow
    if other.status in _PROVEN and NOISE_FACTOR * other.wall_seconds <= other.time_limit:
        return True
    if pd.isna(run.bound) and pd.isna(other.bound) and run.objective > (1 + NOISE_GAP) * other.objective:
        return True  # a function has no gap to tell by
    return _gap(run) > _gap(other) + NOISE_GAP


def _gap(run: Any) -> float:
    """A packing without a bound counts as 100%, and no packing as more than that."""
    if run.status in _PROVEN:
        return 0.0
    if pd.isna(run.objective):
        return 2.0
    return 1.0 if pd.isna(run.gap) else run.gap


def _fault(check: str, run: Any, cause: str, refutes: bool = True) -> Fault:
    text = f"{run.instance}, {run.model} on {run.setting}: {cause}"
    return Fault(check, text, run.model, run.setting, run.solve_id, refutes)
