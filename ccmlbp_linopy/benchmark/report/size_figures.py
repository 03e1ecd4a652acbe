"""Figures against the size of the instance: the thesis's figures 4 to 6, and the heat map."""

import math
from collections.abc import Iterator

import altair as alt
import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.report import charts
from ccmlbp_linopy.benchmark.report.cohorts import Cohort
from ccmlbp_linopy.benchmark.report.figure import Figure
from ccmlbp_linopy.benchmark.report.table import PARTIAL
from ccmlbp_linopy.benchmark.statistics.aggregates import groups
from ccmlbp_linopy.benchmark.statistics.series import (
    OWN,
    WITH_CLASSES,
    WITHOUT_CLASSES,
    has_classes,
    printable,
)

# Real orders all differ in size. Past so many values, an axis shows ranges.
_MOST_VALUES = {"n_items": 12, "n_levels": 6, "class_percent": 5}
_LEAST_SECONDS = 0.001
_RANGES = " Sizes are gathered into ranges, each named by its upper end."
_TIME = "Time-outs count at the limit, so a line that levels off there has met it."
_NODES = "Nodes are as each solver counts them; at a time-out they show its speed, not the size of the proof."
_BREAKS = "A line breaks where no run recorded a value, or where the model cannot take every instance."


def thesis_figures(cohort: Cohort) -> Iterator[Figure]:
    runs, note = _in_ranges(cohort.runs[cohort.runs["series"].isin(_attempted(cohort))])
    rows = groups(runs).dropna(subset=["n_items", "n_levels"]).fillna({"class_percent": -1})
    if rows.empty:
        return
    rows.loc[rows["unsupported"] > 0, ["median_cpu_seconds", "mean_nodes"]] = np.nan
    rows["shown_seconds"] = rows["median_cpu_seconds"].clip(lower=_LEAST_SECONDS)
    time = ("shown_seconds", "Median CPU time (s)", "log")
    nodes = ("mean_nodes", "Mean nodes", "symlog")
    if not has_classes(cohort.problem):
        figures = [(4, "Time and nodes", [time, nodes], f"{_TIME} {_NODES}")]
    else:
        figures = [(5, "Nodes", [nodes], _NODES), (6, "Time", [time], _TIME)]
    for number, subject, measures, advice in figures:
        canvas = charts.Canvas()
        panels = [
            _panel(canvas, cohort, rows, *measure) for measure in measures if rows[measure[0]].notna().any()
        ]
        if panels:
            yield Figure(
                f"figure_{number}{_suffix(cohort)}",
                f"{subject} against items, {printable(cohort.problem)} (the thesis's figure {number})",
                f"Lower is better. {advice} {_BREAKS}{note}",
                canvas.spec(alt.vconcat(*panels, title=_title(cohort))),
            )


def heat_maps(cohort: Cohort) -> Iterator[Figure]:
    runs, note = _in_ranges(cohort.runs[cohort.runs["series"].isin(_attempted(cohort))])
    key = ["series", "n_items", "n_levels"]
    counts = ["proven", "recorded", "unsupported"]
    cells = runs[runs["recorded"]].groupby(key, sort=False, as_index=False)[counts].sum()
    if cells.empty:
        return
    cells["share"] = cells["proven"] / (cells["recorded"] - cells["unsupported"])
    cells["text"] = [
        "n/a" if math.isnan(share) else f"{share:.0%}{PARTIAL if unsupported else ''}"
        for share, unsupported in zip(cells["share"], cells["unsupported"], strict=True)
    ]
    items, levels = (sorted(map(int, cells[name].unique())) for name in key[1:])
    canvas = charts.Canvas()
    panels = [
        charts.heat_map(canvas.chart(rows), items, levels).properties(
            title=alt.Title(name, fontSize=12, color=cohort.styles[name].colour)
        )
        for name, rows in cells.groupby("series", sort=False)
    ]
    columns = charts.PAGE_WIDTH // max(charts.CELL_WIDTH * len(items) + 60, 170)
    yield Figure(
        f"heat_map_{cohort.file_stem}",
        f"Share proven by items and levels, {printable(cohort.problem)}",
        "Darker is better. A cell is the share of its recorded runs that ended in a proof; a blank has "
        f"no recorded run. Unsupported runs do not count: n/a has only those, and {PARTIAL} has some.{note}",
        canvas.spec(alt.concat(*panels, columns=columns, title=_title(cohort))),
    )


def _suffix(cohort: Cohort) -> str:
    if cohort.problem not in (WITH_CLASSES, WITHOUT_CLASSES):
        return f"_{cohort.file_stem}"
    return "" if cohort.source == OWN else "_published"


def _title(cohort: Cohort) -> alt.Title:
    return alt.Title(cohort.title, subtitle=cohort.conditions, limit=charts.PAGE_WIDTH, offset=14)


def _attempted(cohort: Cohort) -> list[str]:
    return list(cohort.runs.loc[cohort.runs["attempted"] & ~cohort.runs["refuted"], "series"].unique())


def _panel(
    canvas: charts.Canvas, cohort: Cohort, rows: pd.DataFrame, column: str, title: str, scale: str
) -> alt.FacetChart:
    highest_power = math.ceil(math.log10(max(rows[column].max(), _LEAST_SECONDS)))
    if scale == "log":
        lowest_power = math.floor(math.log10(rows[column].min()))
        ticks = [10.0**power for power in range(lowest_power, max(highest_power, lowest_power + 1) + 1)]
        tick_format = "~r"
    else:
        ticks = [0, *(10.0**power for power in range(1, max(highest_power, 1) + 1))]
        tick_format = "~s"
    y = alt.Y(
        f"{column}:Q",
        title=title,
        scale={"type": scale, "domain": [ticks[0], ticks[-1]], "nice": False},
        axis=alt.Axis(values=ticks, labelExpr=f"format(datum.value, '{tick_format}')", minExtent=36),
    )
    styles = {name: cohort.styles[name] for name in _attempted(cohort)}
    lines = charts.series_lines(canvas.chart(rows), styles, columns=4, point=alt.OverlayMarkDef(size=22))
    by_class_share = has_classes(cohort.problem) and bool((rows["class_percent"] >= 0).any())
    return charts.against_items(lines, y, rows["n_levels"].nunique(), by_class_share=by_class_share)


def _in_ranges(runs: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Also returns what the caption must then say."""
    note = ""
    for name, most in _MOST_VALUES.items():
        values = np.sort(runs[name].dropna().unique().astype(float))
        if len(values) > most:
            ends = {value: part[-1] for part in np.array_split(values, most) for value in part}
            runs, note = runs.assign(**{name: runs[name].astype(float).map(ends)}), _RANGES
    return runs, note
