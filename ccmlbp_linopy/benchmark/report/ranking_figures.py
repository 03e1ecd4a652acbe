"""Figures that set the series of each cohort against each other, one panel a cohort."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import altair as alt
import pandas as pd

from ccmlbp_linopy.benchmark.report import charts
from ccmlbp_linopy.benchmark.report.cohorts import Cohort, Style
from ccmlbp_linopy.benchmark.report.figure import Figure
from ccmlbp_linopy.benchmark.statistics import curves
from ccmlbp_linopy.benchmark.statistics.metrics import SHIFT_SECONDS
from ccmlbp_linopy.benchmark.statistics.series import OWN, printable
from ccmlbp_linopy.reporting import numbers

_VIRTUAL_BEST_STYLE = Style("#d3d8dc", (1, 0))
_SPREAD = " The black line runs from the fastest seed's mean to the slowest's."
_OUTCOMES = {
    "optimal": ("Optimal", "#24465c"),
    "infeasible": ("Proven infeasible", "#6b5b95"),
    "feasible": ("Unproven, packing", "#7fa3ba"),
    "no_solution": ("Unproven, none", "#c9dbe6"),
    "unsupported": ("Unsupported", "#d9c58b"),
    "error": ("Error", "#e4572e"),
    "not_recorded": ("Nothing recorded", "#a6a09a"),
}


@dataclass(frozen=True)
class _Curve:
    name: str
    title: str
    caption: str
    compute: Callable[[pd.DataFrame], pd.DataFrame]
    x_title: str
    x_format: str


_CURVES = (
    _Curve(
        "solved_over_time",
        "Instances proven over time",
        "The share of the common instances proven within a given time; higher and further left is better. "
        "The virtual best takes the fastest model on each instance.",
        curves.solved_over_time,
        "Time (s)",
        ".3~r",
    ),
    _Curve(
        "performance_profile",
        "Performance profiles",
        "The share of the common instances that a model proves within a factor of the fastest model's "
        "time. The left end is how often it is fastest, and the right end how often it succeeds at all. "
        f"The virtual best is the share that any model proves. Times under {curves.LEAST_SECONDS:g} s count "
        "as equal.",
        curves.performance_profile,
        "Time as a multiple of the fastest",
        ".3~r",
    ),
    _Curve(
        "gaps",
        "Gaps left at the end",
        "The share of the common instances that ended with at most a given gap, (cost - bound) / cost; "
        "higher is better. The left end is about the share proven. What is missing at the right end has no "
        "packing.",
        curves.gap_distribution,
        "Gap",
        ".2~%",
    ),
)


def ranking_figures(
    cohorts: list[Cohort], summaries: dict[str, pd.DataFrame], colours: dict[str, str]
) -> Iterator[Figure]:
    """Where we have runs too, the published ones get figures of their own, whose names say so."""
    own = [cohort for cohort in cohorts if cohort.source == OWN]
    yield from _figures_of(own or cohorts, summaries)
    for figure in _figures_of([cohort for cohort in cohorts if own and cohort.source != OWN], summaries):
        yield replace(figure, name=f"{figure.name}_published", title=f"{figure.title}, as published")
    yield from _lp_bounds(summaries["relaxations"], colours)


def _figures_of(cohorts: list[Cohort], summaries: dict[str, pd.DataFrame]) -> Iterator[Figure]:
    if cohorts:
        yield _outcomes(cohorts, summaries["outcomes"])
    if ranked := [cohort for cohort in cohorts if cohort.runs["common"].any()]:
        yield from (_cumulative(ranked, curve) for curve in _CURVES)

    def means(column: str, factor: float) -> Iterator[tuple[alt.Title, pd.DataFrame]]:
        for cohort in ranked:
            rows = cohort.rows_of(summaries["comparison"]).dropna(subset=[column])
            colour = [cohort.styles[name].colour for name in rows["series"]]
            rows = rows.assign(value=rows[column] * factor, colour=colour)
            spread = {f"{end}_{column}": end for end in ("least", "most")}
            yield _title(cohort), rows.rename(columns=spread).sort_values("rank")

    yield from _bars(
        "mean_time",
        "Shifted geometric mean of time",
        "Shorter is better. The mean is geometric, so that a few hard instances do not rule it, and "
        f"shifted by {SHIFT_SECONDS:g} s, so that a few easy ones do not. A run with no proof counts at its "
        "limit." + (_SPREAD if len(summaries["seeds"]) else ""),
        means("sgm_seconds", 1),
        "Time (s)",
        numbers.seconds,
    )
    yield from _bars(
        "primal_integral",
        "Primal integral",
        "How soon good packings come; shorter is better. It is the distance of a run's best packing so far "
        "from the best known cost, averaged over the time limit, and 100% until the first packing. "
        "Published runs have no trace to compute it from.",
        means("mean_primal_integral", 100),
        "Mean primal gap (%)",
        _percent,
    )


def _lp_bounds(relaxations: pd.DataFrame, colours: dict[str, str]) -> Iterator[Figure]:
    relaxations = relaxations.assign(
        series=relaxations["label"],
        value=relaxations["mean_lp_gap"] * 100,
        colour=[colours[model] for model in relaxations["model"]],
    )
    lp_panels = (
        (
            alt.Title(
                f"Instances {printable(problem)}",
                subtitle=numbers.counted(rows["instances"].max(), "instance"),
            ),
            rows,
        )
        for problem, rows in relaxations.groupby("problem", sort=False)
    )
    yield from _bars(
        "lp_bounds",
        "Strength of the LP bound",
        "How far the linear relaxation lies below the best known cost; shorter is stronger. This depends "
        "on the formulation alone, and not on the solver or the machine.",
        lp_panels,
        "Mean LP gap (%)",
        _percent,
    )


def _percent(value: float) -> str:
    return numbers.percent(value / 100)


def _title(cohort: Cohort) -> alt.Title:
    instances = numbers.counted(cohort.common_runs["case"].nunique(), "instance")
    return alt.Title(f"{cohort.title}: {instances}", subtitle=cohort.conditions)


def _outcomes(cohorts: list[Cohort], outcomes: pd.DataFrame) -> Figure:
    seen = [status for status in _OUTCOMES if outcomes[status].any()]
    canvas, panels = charts.Canvas(), []
    for cohort in cohorts:
        rows = cohort.rows_of(outcomes)[["series", *seen]].melt(
            "series", var_name="status", value_name="runs"
        )
        rows["outcome"] = [_OUTCOMES[status][0] for status in rows["status"]]
        rows["order"] = rows["status"].map(seen.index)
        chart = canvas.chart(rows[rows["runs"] > 0], alt.Title(cohort.title, subtitle=cohort.conditions))
        panels.append(
            charts.stacked_shares(chart, list(cohort.styles), dict(map(_OUTCOMES.__getitem__, seen)))
        )
    return Figure(
        "outcomes",
        "Outcomes of all runs",
        "The darkest part was proven, and the two lighter blues were not. Unsupported runs, errors "
        "and runs that recorded nothing have colours of their own.",
        canvas.spec(alt.concat(*panels, columns=2, spacing=30)),
    )


def _cumulative(cohorts: list[Cohort], curve: _Curve) -> Figure:
    canvas, panels = charts.Canvas(), []
    for cohort in cohorts:
        rows = curve.compute(cohort.common_runs)
        styles = {name: cohort.styles.get(name, _VIRTUAL_BEST_STYLE) for name in rows["series"].unique()}
        axis = alt.Axis(
            title=curve.x_title,
            values=_log_ticks(rows["x"].min(), rows["x"].max()),
            labelExpr=f"format(datum.value, '{curve.x_format}')",
        )
        panels.append(charts.cumulative(canvas.chart(rows, _title(cohort)), styles, axis, curve.x_format))
    return Figure(curve.name, curve.title, curve.caption, canvas.spec(charts.side_by_side(panels)))


def _log_ticks(first: float, last: float) -> list[float]:
    steps = (1,) if last / first > 200 else (1, 2, 5) if last / first > 4 else (1, 1.5, 2, 3, 4, 5, 7)
    ticks = (float(f"{step}e{power}") for power in range(-4, 19) for step in steps)
    return [tick for tick in ticks if first * 0.999 <= tick <= last * 1.001]


def _bars(
    name: str,
    title: str,
    caption: str,
    panels: Iterator[tuple[alt.Title, pd.DataFrame]],
    axis_title: str,
    number_format: Callable[[float], str],
) -> Iterator[Figure]:
    """No figure where there is nothing to draw.

    A panel's rows have `series`, `value` and `colour`, and may have the range from `least` to `most`.
    """
    canvas, drawn = charts.Canvas(), []
    for panel_title, rows in panels:
        if len(rows):
            shown = rows.reindex(columns=["series", "value", "least", "most"])
            shown["end"] = shown[["value", "most"]].max(axis=1)
            chart = canvas.chart(shown.assign(text=rows["value"].map(number_format)))
            colours = dict(zip(rows["series"], rows["colour"], strict=True))
            drawn.append(
                charts.bars(
                    chart, colours, axis_title, shown["end"].max(), has_ranges=shown["most"].notna().any()
                ).properties(title=panel_title)
            )
    if drawn:
        yield Figure(name, title, caption, canvas.spec(charts.side_by_side(drawn)))
