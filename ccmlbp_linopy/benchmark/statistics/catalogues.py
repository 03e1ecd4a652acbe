"""What if the bins were others? Each order under each catalogue, against the first catalogue of its entry."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.frames import COUNT, NUMBER, TEXT, typed
from ccmlbp_linopy.problem.result import Status

PACKED, IMPOSSIBLE, UNREADABLE, UNSOLVED = "packed", "impossible", "unreadable", "no packing found"
CHEAPER, DEARER, SAME, UNSURE = "cheaper", "dearer", "the same", "unsure"
LEAVES_LESS, LEAVES_MORE = "leaves less", "leaves more"
_PLACES = 9  # costs are doubles here, and their sums have noise in the last digits

_ORDERS = {
    **dict.fromkeys(("order_name", "catalogue", "compared", "outcome", "verdict"), TEXT),
    **dict.fromkeys(("cost", "bound", "difference", "left_size"), NUMBER),
    **dict.fromkeys(("n_bins", "n_left"), COUNT),
    **dict.fromkeys(("bins", "message", "solve_id"), TEXT),
}
_TOTALS = {
    **dict.fromkeys(("catalogue", "compared"), TEXT),
    **dict.fromkeys(("orders", "failed", "unsolved", "shared_orders"), COUNT),
    **dict.fromkeys(("cost", "bound", "difference", "least_difference", "most_difference"), NUMBER),
    **dict.fromkeys(("n_bins", "n_left", "cheaper", "dearer", "unsure"), COUNT),
    "left_size": NUMBER,
}
_BINS = dict.fromkeys(("catalogue", "compared"), TEXT) | {"level": COUNT, "bin": TEXT, "used": COUNT}

BinCounts = Mapping[tuple[int, str], int]  # by level and type


@dataclass(frozen=True)
class WhatIf:
    """What the comparison needs beside the results."""

    catalogues: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of each order, as in the file
    unreadable: Mapping[tuple[str, str | None], str] = field(
        default_factory=dict
    )  # why, by order and catalogue
    bins_used: Mapping[str, BinCounts] = field(default_factory=dict)  # by `solve_id`


def catalogue_tables(observations: pd.DataFrame, what_if: WhatIf) -> dict[str, pd.DataFrame]:
    orders = typed(pd.DataFrame(list(_orders(observations, what_if))), _ORDERS)
    packed = orders["cost"].notna().groupby(orders["order_name"]).transform("all").astype(bool)
    totals, bins = [], []
    for (compared, catalogue), rows in orders.assign(shared=packed).groupby(
        ["compared", "catalogue"], sort=False
    ):
        names, shared = {"catalogue": catalogue, "compared": compared}, rows[rows["shared"]]
        totals.append(names | _totals(rows, shared))
        used: dict[tuple[int, str], int] = defaultdict(int)
        for solve_id in shared["solve_id"]:
            for bin_type, count in what_if.bins_used.get(solve_id, {}).items():
                used[bin_type] += count
        bins += [
            names | {"level": level, "bin": name, "used": used[level, name]} for level, name in sorted(used)
        ]
    return {
        "catalogues": typed(pd.DataFrame(list(_with_differences(totals))), _TOTALS),
        "catalogue_orders": orders,
        "catalogue_bins": typed(pd.DataFrame(bins), _BINS),
    }


def _orders(observations: pd.DataFrame, what_if: WhatIf) -> Iterator[dict[str, Any]]:
    usable = (
        observations["catalogue"].notna() & observations["stated_problem"].isna() & ~observations["refuted"]
    )
    runs = defaultdict(list)
    for run in observations[usable].itertuples():
        runs[run.order_name, run.catalogue].append(run)
    for order, catalogues in what_if.catalogues.items():
        rows = []
        for catalogue in catalogues:
            if (message := what_if.unreadable.get((order, catalogue))) is not None:
                row: dict[str, Any] = {"outcome": UNREADABLE, "message": message}
            else:
                row = _best_of(runs[order, catalogue], what_if.bins_used)
            rows.append(
                row | {"order_name": order, "catalogue": catalogue, "compared": ", ".join(catalogues)}
            )
        first, *others = rows
        yield first
        for row in others:
            if row["outcome"] == first["outcome"] == PACKED:
                row |= {
                    "difference": round(row["cost"] - first["cost"], _PLACES),
                    "verdict": verdict(row, first),
                }
            yield row


def _best_of(runs: list[Any], bins_used: Mapping[str, BinCounts]) -> dict[str, Any]:
    """The best packing and the best bound of any model, setting and seed."""
    packed = [run for run in runs if pd.notna(run.cost)]
    if not packed:
        proofs = [run for run in runs if run.status == Status.INFEASIBLE]
        message = next((run.message for run in proofs or runs), "it has not been solved")
        return {"outcome": IMPOSSIBLE if proofs else UNSOLVED, "message": message}
    best = min(packed, key=lambda run: run.cost)
    # Where any item may be left, a bound holds only for packings that leave no more than its own run's.
    bounding = packed if best.pack_what_fits else [run for run in runs if run.attempted]
    used = sorted(bins_used.get(best.solve_id, {}).items())
    return {
        "outcome": PACKED,
        "cost": best.cost,
        "bound": min(best.cost, max((run.bound for run in bounding if pd.notna(run.bound)), default=0.0)),
        "left_size": best.left_size if best.pack_what_fits else 0.0,
        "n_bins": best.n_bins,
        "n_left": best.n_left,
        "bins": ", ".join(f"{count:,} {name}" for (_, name), count in used),
        "solve_id": best.solve_id,
    }


def verdict(row: Mapping[Any, Any], other: Mapping[Any, Any]) -> str:
    """One is surely cheaper only if its packing costs less than the other's bound."""
    if row["left_size"] != other["left_size"]:
        return LEAVES_LESS if row["left_size"] < other["left_size"] else LEAVES_MORE
    if row["cost"] < other["bound"]:
        return CHEAPER
    if row["bound"] > other["cost"]:
        return DEARER
    return SAME if row["cost"] == row["bound"] == other["cost"] == other["bound"] else UNSURE


def _totals(rows: pd.DataFrame, shared: pd.DataFrame) -> dict[str, Any]:
    """Sums are over the orders that every catalogue packs, or failing an order would look like a saving."""
    return {
        "orders": len(rows),
        "failed": rows["outcome"].isin([IMPOSSIBLE, UNREADABLE]).sum(),
        "unsolved": rows["outcome"].isin([UNSOLVED]).sum(),
        "shared_orders": len(shared),
        **{name: round(shared[name].sum(), _PLACES) for name in ("cost", "bound", "left_size")},
        **{name: shared[name].sum() for name in ("n_bins", "n_left")},
        **{word: shared["verdict"].isin([word]).sum() for word in (CHEAPER, DEARER, UNSURE)},
    }


def _with_differences(totals: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    firsts: dict[str, dict[str, Any]] = {}
    for row in totals:
        first = firsts.setdefault(row["compared"], row)
        if first is row:
            yield row | dict.fromkeys((CHEAPER, DEARER, UNSURE))
        else:
            yield row | {
                "difference": round(row["cost"] - first["cost"], _PLACES),
                "least_difference": round(row["bound"] - first["cost"], _PLACES),
                "most_difference": round(row["cost"] - first["bound"], _PLACES),
            }
