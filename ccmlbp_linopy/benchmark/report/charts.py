"""The kinds of chart, as Altair objects. Names reach them only as data and titles, never as expressions."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import altair as alt
import pandas as pd

from ccmlbp_linopy.benchmark.report.cohorts import Style
from ccmlbp_linopy.benchmark.statistics.curves import VIRTUAL_BEST

PAGE_WIDTH = 920
CELL_WIDTH = 36
_PANEL_WIDTH = 395
_BAR_WIDTH = 290
_TREND_WIDTH = 235
_INK, _GREY, _FAINT = "#1d2329", "#5b6670", "#e6e9ec"
_CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "title": {
        **{"anchor": "start", "fontSize": 13, "color": _INK, "offset": 10, "limit": 400, "frame": "group"},
        **{"subtitleColor": _GREY, "subtitleFontSize": 11},
    },
    "axis": {
        **{
            "labelFontSize": 11,
            "labelColor": _GREY,
            "labelLimit": 220,
            "labelPadding": 4,
            "gridColor": _FAINT,
        },
        **{"titleFontSize": 11, "titleFontWeight": "normal", "titleColor": _INK},
        **{"domainColor": "#aab2b9", "tickColor": "#aab2b9"},
    },
    "header": {"labelFontSize": 12, "labelColor": _INK, "labelFontWeight": "bold", "title": None},
    "legend": {"orient": "bottom", "labelFontSize": 12, "labelLimit": 300, "titleFontWeight": "normal"},
}


@dataclass
class Canvas:
    """Collects one figure's data. Kept out of the Altair objects, it is not validated row by row."""

    datasets: dict[str, list[dict[str, object]]] = field(default_factory=dict)

    def chart(self, frame: pd.DataFrame, title: Any = alt.Undefined) -> alt.Chart:
        name = f"rows_{len(self.datasets)}"
        self.datasets[name] = json.loads(frame.to_json(orient="records", double_precision=6))
        return alt.Chart(alt.NamedData(name=name), title=title)

    def spec(self, chart: Any) -> dict[str, Any]:
        return chart.to_dict(validate=False) | {"datasets": self.datasets, "config": _CONFIG}


def side_by_side(panels: Sequence[alt.Chart | alt.LayerChart]) -> alt.ConcatChart:
    grid = alt.concat(*panels, columns=2, spacing=30)
    return grid.resolve_scale(color="independent", strokeDash="independent")


def series_lines(
    chart: alt.Chart, styles: dict[str, Style], *, columns: int, key: str = "series", **mark: Any
) -> alt.Chart:
    """A line a series. A click on the legend picks series out, in every panel that has the same `key`."""
    names = list(styles)
    picked = alt.selection_point(name=f"picked_{chart.data.name}", fields=[key], bind="legend")
    legend = alt.Legend(
        title=None, columns=columns, symbolType="stroke", symbolSize=900, symbolStrokeWidth=2.5
    )
    colours = alt.Scale(domain=names, range=[style.colour for style in styles.values()])
    dashes = alt.Scale(domain=names, range=[list(style.dash) for style in styles.values()])
    return (
        chart.mark_line(**mark)
        .encode(
            color=alt.Color(f"{key}:N", scale=colours, legend=legend),
            strokeDash=alt.StrokeDash(f"{key}:N", scale=dashes, legend=legend),
            strokeWidth=alt.when(alt.datum.series == VIRTUAL_BEST)
            .then(alt.value(6))
            .otherwise(alt.value(1.8)),
            opacity=alt.when(picked).then(alt.value(0.9)).otherwise(alt.value(0.1)),
        )
        .add_params(picked)
        .transform_calculate(**{key: "datum.series"})
    )


def cumulative(chart: alt.Chart, styles: dict[str, Style], x_axis: alt.Axis, x_format: str) -> alt.Chart:
    """The share of instances against `x`, on a log scale."""
    # Unseen points, to give the pointer something to find.
    points = alt.OverlayMarkDef(size=90, fillOpacity=0, strokeOpacity=0)
    columns = 3 if max(map(len, styles)) <= 17 else 2
    return (
        series_lines(
            chart,
            styles,
            columns=columns,
            key=f"series_{chart.data.name}",
            interpolate="step-after",
            point=points,
        )
        .encode(
            x=alt.X("x:Q", scale=alt.Scale(type="log", nice=False), axis=x_axis),
            y=alt.Y("share:Q", scale=alt.Scale(domain=[0, 1]), title="Instances").axis(
                format="%", tickCount=5
            ),
            tooltip=[
                alt.Tooltip("series:N", title="Model"),
                alt.Tooltip("x:Q", title=x_axis.title, format=x_format),
                alt.Tooltip("count:Q", title="Instances", format=","),
                alt.Tooltip("share:Q", title="Share", format=".1%"),
            ],
        )
        .properties(width=_PANEL_WIDTH, height=190)
    )


def trend(
    chart: alt.Chart,
    styles: dict[str, Style],
    x: alt.X,
    column: str,
    title: str,
    number_format: str,
    scale: alt.Scale,
    *,
    is_marked: bool,
) -> alt.LayerChart:
    """One measure against `x`. With `is_marked`, rows have a `note`, and `marked` ones stand out."""
    base = chart.encode(
        x=x,
        y=alt.Y(f"{column}:Q", title=title, scale=scale, axis=alt.Axis(format=number_format, tickCount=4)),
        tooltip=[
            alt.Tooltip("series:N", title="Model"),
            alt.Tooltip(f"{column}:Q", title=title, format=number_format),
            alt.Tooltip("note:N", title="Run") if is_marked else alt.Tooltip("x:N", title="Value"),
        ],
    )
    colours = alt.Scale(domain=list(styles), range=[style.colour for style in styles.values()])
    dashes = alt.Scale(domain=list(styles), range=[list(style.dash) for style in styles.values()])
    legend = alt.Legend(title=None, columns=4, symbolType="stroke", symbolSize=900, symbolStrokeWidth=2.5)
    lines = base.mark_line(strokeWidth=1.8).encode(
        color=alt.Color("series:N", scale=colours, legend=legend),
        strokeDash=alt.StrokeDash("series:N", scale=dashes, legend=legend),
    )
    points = base.mark_point(opacity=1, filled=True).encode(
        color=alt.Color("series:N", scale=colours, legend=legend),
        shape=alt.when(alt.datum.marked).then(alt.value("diamond")).otherwise(alt.value("circle")),
        size=alt.when(alt.datum.marked).then(alt.value(200)).otherwise(alt.value(30)),
    )
    return alt.LayerChart(layer=[lines, points], width=_TREND_WIDTH, height=160)


def bars(
    chart: alt.Chart, colours: dict[str, str], axis_title: str, most: float, *, has_ranges: bool
) -> alt.LayerChart:
    """A bar for each series' `value`, with its `text` at `end`. A range runs from `least` to `most`."""
    scale = alt.Scale(domain=[0, most * 1.2 or 1], nice=False)
    base = chart.encode(
        x=alt.X("value:Q", title=axis_title, scale=scale, axis=alt.Axis(tickCount=4, format="~r")),
        y=alt.Y("series:N", title=None, scale=alt.Scale(domain=list(colours)), axis=alt.Axis(ticks=False)),
        tooltip=[alt.Tooltip("series:N", title="Model"), alt.Tooltip("text:N", title=axis_title)],
    )
    fill = alt.Color(
        "series:N", scale=alt.Scale(domain=list(colours), range=list(colours.values())), legend=None
    )
    labels = base.mark_text(align="left", dx=4, color=_INK).encode(x="end:Q", text="text:N")
    layers = [base.mark_bar().encode(color=fill), labels]
    if has_ranges:
        layers.append(base.mark_rule(color="black", strokeWidth=2).encode(x="least:Q", x2="most:Q"))
    return alt.LayerChart(layer=layers, width=_BAR_WIDTH, height=alt.Step(22))


def stacked_shares(chart: alt.Chart, series: list[str], colours: dict[str, str]) -> alt.Chart:
    """For each series, its `runs` by `outcome`."""
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    return (
        chart.mark_bar(stroke="white", strokeWidth=0.5)
        .encode(
            x=alt.X("runs:Q", stack="normalize", title="Runs", axis=alt.Axis(tickCount=5, grid=False)),
            y=alt.Y("series:N", title=None, scale=alt.Scale(domain=series), axis=alt.Axis(ticks=False)),
            color=alt.Color("outcome:N", scale=scale, title=None),
            order="order:Q",
            tooltip=[
                alt.Tooltip("series:N", title="Model"),
                alt.Tooltip("outcome:N", title="Outcome"),
                alt.Tooltip("runs:Q", title="Runs", format=","),
            ],
        )
        .properties(width=_BAR_WIDTH, height=alt.Step(22))
    )


def heat_map(chart: alt.Chart, items: list[int], levels: list[int]) -> alt.LayerChart:
    """The `share` proven, by items and levels, with its `text`. A cell with no share has only that."""
    axis = alt.Axis(labelAngle=0, ticks=False, domain=False, labelOverlap=True, labelSeparation=4)
    base = chart.encode(
        x=alt.X("n_items:O", title="Items", scale=alt.Scale(domain=items), axis=axis),
        y=alt.Y("n_levels:O", title="Levels", scale=alt.Scale(domain=levels[::-1]), axis=axis),
        tooltip=[
            alt.Tooltip("n_items:O", title="Items"),
            alt.Tooltip("n_levels:O", title="Levels"),
            alt.Tooltip("proven:Q", title="Proven"),
            alt.Tooltip("recorded:Q", title="Recorded runs"),
            alt.Tooltip("unsupported:Q", title="Unsupported"),
        ],
    )
    shades = alt.Scale(domain=[0, 1], range=["#f1f3f4", "#24465c"], interpolate="lab")
    cells = base.mark_rect(stroke="white").encode(color=alt.Color("share:Q", scale=shades, legend=None))
    ink = alt.when(alt.datum.share > 0.55).then(alt.value("white")).otherwise(alt.value(_INK))
    labels = base.mark_text(fontSize=10).encode(text="text:N", color=ink)
    return alt.LayerChart(layer=[cells, labels], width=alt.Step(CELL_WIDTH), height=alt.Step(22))


def against_items(lines: alt.Chart, y: alt.Y, n_levels: int, *, by_class_share: bool) -> alt.FacetChart:
    """Small multiples: a column for each number of levels and, if asked, a row for each class share."""
    chart = lines.encode(
        x=alt.X(
            "n_items:O", title="Items", axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=3)
        ),
        y=y,
        tooltip=[
            alt.Tooltip("series:N", title="Model"),
            alt.Tooltip("n_items:O", title="Items"),
            alt.Tooltip("median_cpu_seconds:Q", title="Median CPU time (s)", format=".3~r"),
            alt.Tooltip("mean_nodes:Q", title="Mean nodes", format=",.0f"),
            alt.Tooltip("proven:Q", title="Proven"),
            alt.Tooltip("recorded:Q", title="Recorded runs"),
        ],
    ).properties(width=min(300, (PAGE_WIDTH - 70) // n_levels - 14), height=125 if by_class_share else 150)
    levels = "datum.value + (datum.value == 1 ? ' level' : ' levels')"
    facets: dict[str, Any] = {"column": alt.Column("n_levels:O", header=alt.Header(labelExpr=levels))}
    if by_class_share:
        share = "datum.value < 0 ? 'any classes' : datum.value + '% classes'"
        facets["row"] = alt.Row("class_percent:O", header=alt.Header(labelExpr=share, labelOrient="right"))
    return chart.facet(**facets, spacing=14)
