"""Figures with a line for each model: against a tag or a parameter, and over the runs."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import altair as alt
import pandas as pd

from ccmlbp_linopy.benchmark.report import charts
from ccmlbp_linopy.benchmark.report.cohorts import line_styles
from ccmlbp_linopy.benchmark.report.figure import Figure
from ccmlbp_linopy.benchmark.statistics.factors import TAG
from ccmlbp_linopy.benchmark.statistics.series import printable, setting_labels

_MOST_FACTORS = 8
_MOST_RUNS = 100


class _Measure(NamedTuple):
    column: str
    title: str
    number_format: str
    scale: alt.Scale


_PROVEN = _Measure("share", "Proven", ".0%", alt.Scale(domain=[0, 1]))
_GAP = _Measure("mean_gap", "Mean gap", ".2~%", alt.Scale(zero=True))
# A root scale keeps fast models apart beside one that is at its limit, and unlike a log scale it has a zero.
_TIME = _Measure("sgm_seconds", "Time (s)", ".3~r", alt.Scale(type="sqrt"))
_COST = _Measure("mean_objective", "Mean cost", ",.6~r", alt.Scale(zero=False))
_EXCESS = _Measure("mean_excess", "(Cost - best known) / cost", ".2~%", alt.Scale(zero=True))


def factor_figures(factors: pd.DataFrame, colours: dict[str, str]) -> Iterator[Figure]:
    """One for each factor that has several values."""
    by_factor = factors.groupby(["kind", "factor"], sort=False)
    varied = ((key, rows) for key, rows in by_factor if rows["value"].nunique() > 1)
    taken: set[str] = set()
    for (kind, factor), rows in islice(varied, _MOST_FACTORS):
        name = re.sub(r"[^a-z0-9]+", "_", f"{kind}_{factor}".lower())[:60]
        while name in taken:
            name += "_"
        taken.add(name)
        rows = rows.assign(x=rows["value"].map(printable), share=rows["proven"] / rows["instances"])
        x = alt.X("x:O", title=printable(str(factor)), scale=alt.Scale(domain=list(rows["x"].unique())))
        x = x.axis(labelAngle=0, labelOverlap=True, labelSeparation=4, labelLimit=90)
        # The instances differ from one value of a tag to the next, and so would their mean cost.
        measures = (_PROVEN, _TIME, _EXCESS if kind == TAG else _COST)
        yield Figure(
            name,
            f"By the {kind} {printable(str(factor))}",
            "Each instance counts once, with its median run. Time is the shifted geometric mean, with "
            "unproven runs at the limit; a function's packing counts at the time that it took. "
            + (
                "Each model's costs are those of the instances that it packed."
                if kind == TAG
                else "Costs are those of the instances that all of these packed."
            ),
            _panels(rows, x, measures, colours),
        )


def numbered_runs(history: pd.DataFrame) -> pd.DataFrame:
    """With the number of each run, from 1, and the label of each series."""
    numbers = pd.factorize(history["run_id"])[0] + 1
    return history.assign(run=numbers, label=setting_labels(history["model"], history["setting"]))


def history_figures(history: pd.DataFrame, colours: dict[str, str]) -> Iterator[Figure]:
    """`history` is from `numbered_runs`."""
    rows = history[history["run"] > history["run"].max() - _MOST_RUNS]
    rows = rows.assign(
        x=rows["run"],
        share=rows["proven"] / rows["solves"],
        note=rows["finished_at"].dt.strftime("%Y-%m-%d %H:%M UTC")
        + ("; changed: " + rows["changed"].astype("string")).fillna(""),
        marked=rows["changed"].notna(),
    )
    x = alt.X("x:O", title="Run").axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    yield Figure(
        "history",
        "Over the runs",
        "Each point is all of a model's current solves after that run, under every seed so far. A large "
        "diamond marks a run before which something changed; the table says what.",
        _panels(rows, x, (_PROVEN, _GAP, _TIME), colours),
    )


def _panels(
    rows: pd.DataFrame, x: alt.X, measures: Sequence[_Measure], colours: dict[str, str]
) -> dict[str, object]:
    lines = rows.drop_duplicates("label")
    styles = line_styles(list(lines["label"]), list(lines["model"]), colours)
    shown = ["x", "note", "marked", *(measure.column for measure in measures)]
    canvas = charts.Canvas()
    chart = canvas.chart(rows.filter(shown).assign(series=rows["label"]))
    panels = [
        charts.trend(chart, styles, x, *measure, is_marked="marked" in rows)
        for measure in measures
        if rows[measure.column].notna().any()
    ]
    return canvas.spec(alt.concat(*panels, columns=3, spacing=24))
