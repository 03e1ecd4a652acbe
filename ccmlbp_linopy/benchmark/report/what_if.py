"""The opening of a report that compares catalogues of bins: which is cheapest, and how sure that is."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ccmlbp_linopy.benchmark.report.answer import Verdict
from ccmlbp_linopy.benchmark.statistics.catalogues import CHEAPER, LEAVES_LESS, SAME, verdict
from ccmlbp_linopy.benchmark.statistics.series import printable
from ccmlbp_linopy.reporting.numbers import amount, counted, percent

_Row = dict[Any, Any]


def catalogue_verdicts(totals: pd.DataFrame) -> Iterator[Verdict]:
    for compared, frame in totals.groupby("compared", sort=False):
        rows = frame.assign(catalogue=frame["catalogue"].map(printable)).to_dict("records")
        headline, sentences = _conclusion(rows)
        yield Verdict(printable(str(compared)), headline, [*sentences, *_failures(rows)])


def money(value: float) -> str:
    return amount(round(value, 6) + 0.0)  # adding 0 turns -0 into 0


def _conclusion(rows: list[_Row]) -> tuple[str, list[str]]:
    if not rows[0]["shared_orders"]:
        return "No order is packed with every catalogue", []
    ranked = sorted(rows, key=lambda row: (row["left_size"], row["cost"]))
    best, second = ranked[:2]
    name, other = best["catalogue"], second["catalogue"]
    costs = ", ".join(f"{row['catalogue']} {money(row['cost'])}" for row in ranked)
    sentences = [f"Total costs on the {counted(best['shared_orders'], 'order')} that all can pack: {costs}."]
    # The one with the lowest bound is the likeliest to be cheaper after all.
    rival = min(
        (row for row in ranked[1:] if row["left_size"] == second["left_size"]), key=lambda row: row["bound"]
    )
    saving, outcome = second["cost"] - best["cost"], verdict(best, rival)
    if outcome == LEAVES_LESS:
        headline = f"{name} leaves the least behind"
        sentences.append(
            f"It leaves a size of {money(best['left_size'])}, and {other} {money(second['left_size'])}, "
            "so their costs pay for different loads."
        )
    elif outcome == SAME:
        headline = f"{name} and {rival['catalogue']} cost the same"
    elif outcome == CHEAPER:
        headline = (
            f"{name} is cheapest: it saves {money(saving)} ({percent(saving / second['cost'])}) on {other}"
        )
    else:
        headline = f"The open gaps leave it unsure whether {name} is cheaper than {rival['catalogue']}"
    if outcome != LEAVES_LESS and (best["bound"] < best["cost"] or rival["bound"] < rival["cost"]):
        least, most = rival["bound"] - best["cost"], rival["cost"] - best["bound"]
        sentences.append(
            f"Some gaps are open. With the best packings, {name} would save from {money(least)} to "
            f"{money(most)} on {rival['catalogue']}. A longer time limit narrows that."
        )
    if more := best["failed"] + best["unsolved"] - min(row["failed"] + row["unsolved"] for row in rows):
        headline += f", but it has no packing for {counted(more, 'more order')}"
    return headline, sentences


def _failures(rows: list[_Row]) -> Iterator[str]:
    causes = {"failed": "Orders that fail", "unsolved": "Orders with no packing found, though one may exist"}
    for column, cause in causes.items():
        if any(row[column] for row in rows):
            counts = ", ".join(f"{row[column]:,} with {row['catalogue']}" for row in rows)
            yield f"{cause}, of {rows[0]['orders']:,}: {counts}."
