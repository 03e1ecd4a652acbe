"""`write_report`: one HTML page that works offline, with its tables and figures as files beside it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path

import jinja2
import pandas as pd

from ccmlbp_linopy.benchmark.checks import Fault
from ccmlbp_linopy.benchmark.report import answer
from ccmlbp_linopy.benchmark.report.cohorts import Cohort, model_colours, split_cohorts
from ccmlbp_linopy.benchmark.report.exports import TABLE_FORMATS, export_table
from ccmlbp_linopy.benchmark.report.figure import FIGURE_FORMATS, Figure, chart_library
from ccmlbp_linopy.benchmark.report.ranking_figures import ranking_figures
from ccmlbp_linopy.benchmark.report.size_figures import heat_maps, thesis_figures
from ccmlbp_linopy.benchmark.report.table import Table
from ccmlbp_linopy.benchmark.report.tables import build_tables
from ccmlbp_linopy.benchmark.report.trend_figures import factor_figures, history_figures, numbered_runs
from ccmlbp_linopy.benchmark.report.what_if import catalogue_verdicts
from ccmlbp_linopy.benchmark.statistics import published, refuted_models, summarise_observations
from ccmlbp_linopy.benchmark.statistics.catalogues import WhatIf
from ccmlbp_linopy.benchmark.statistics.observations import observe
from ccmlbp_linopy.benchmark.statistics.series import OWN, PUBLISHED, printable
from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.reporting import numbers
from ccmlbp_linopy.reporting.templating import page_environment


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    summary: str
    tables: list[Table]
    figures: list[Figure]


def write_report(
    folder: str | PathLike[str],
    name: str,
    runs: pd.DataFrame,
    baselines: pd.DataFrame,
    models: pd.DataFrame,
    faults: Sequence[Fault] = (),
    *,
    what_if: WhatIf | None = None,
    history: pd.DataFrame | None = None,
    omissions: Sequence[str] = (),
) -> Path:
    """Write `index.html`, `tables/` and `figures/` into `folder`, and return the page's path.

    `runs` are the experiment's current result rows, `baselines` come from `read_sum`, and `models` has the
    formulations' sizes and LP bounds. Any of them may be empty. `faults` are what the checks found,
    `history` is that table, and `omissions` say what the experiment asks for and the runs lack.
    """
    observations = observe(runs, baselines, refuted_models(faults))
    summaries = summarise_observations(observations, models, what_if)
    colours = model_colours([*observations["model"].unique(), *summaries["relaxations"]["model"]])
    cohorts = split_cohorts(observations, colours)
    drawn = list(ranking_figures(cohorts, summaries, colours))
    if history is not None and history["run_id"].nunique() > 1:
        history = numbered_runs(history)
        summaries["history"] = history.sort_values("run", ascending=False, kind="stable", ignore_index=True)
        drawn += history_figures(history, colours)
    tables = build_tables(summaries, observations)
    by_factor = list(factor_figures(summaries["factors"], colours))
    opening, *sections = _sections(cohorts, tables, drawn, by_factor)
    figures = [figure for section in (opening, *sections) for figure in section.figures]

    page = _template().render(
        name=name,
        written=datetime.now(UTC),
        n_own=int((observations["source"] == OWN).sum()),
        n_published=int((observations["source"] == PUBLISHED).sum()),
        n_own_instances=observations.loc[observations["source"] == OWN, "case"].nunique(),
        n_published_instances=observations.loc[observations["source"] == PUBLISHED, "case"].nunique(),
        cohorts=cohorts,
        failed_checks=list(answer.failed_checks(faults, runs)),
        refuted=refuted_models(faults),
        verdicts=[answer.verdict(cohort, summaries) for cohort in cohorts],
        against_published=answer.against_published(summaries),
        contradicted=summaries["findings"]["finding"].isin([published.CONTRADICTION]).any(),
        omissions=[printable(text) for text in omissions],
        catalogue_verdicts=list(catalogue_verdicts(summaries["catalogues"])),
        has_rivals=any(len(cohort.styles) > 1 for cohort in cohorts),
        opening=opening,
        sections=sections,
        tables=tables,
        figures=figures,
        chart_library=chart_library() if figures else "",
    )
    files = {
        f"figures/{figure.name}.{suffix}": data
        for figure in figures
        for suffix, data in figure.files().items()
    }
    conditions = {
        source: " ".join(
            f"{cohort.title}: {cohort.conditions}." for cohort in cohorts if cohort.source == source
        )
        for source in (OWN, PUBLISHED)
    }
    for table in tables.values():
        files |= {f"tables/{file}": data for file, data in export_table(table, conditions).items()}
    # The page goes last, so that its links work as soon as it is there.
    _replace_files(Path(folder), files | {"index.html": page.encode()})
    return Path(folder) / "index.html"


def _sections(
    cohorts: list[Cohort], tables: dict[str, Table], drawn: list[Figure], by_factor: list[Figure]
) -> list[Section]:
    """The opening, and then the folded sections that have something to show."""
    by_size = {figure.name: figure for cohort in cohorts for figure in thesis_figures(cohort)}
    maps = {figure.name: figure for cohort in cohorts for figure in heat_maps(cohort)}
    factors = {figure.name: figure for figure in by_factor}
    figures = {figure.name: figure for figure in drawn} | by_size | maps | factors
    contents = [
        ("answer", "Which model is best?", "", "comparison", "solved_over_time mean_time"),
        (
            "orders",
            "Catalogues, order by order",
            "costs, bins and failures",
            "catalogue_orders catalogue_bins",
            "",
        ),
        (
            "published",
            "Against the published results",
            "what is new",
            "against_published findings",
            "solved_over_time_published mean_time_published",
        ),
        ("factors", "Tags and parameters", "the factors of this experiment", "factors", " ".join(factors)),
        ("history", "History", "proofs, gap and time over the runs", "history", "history"),
        (
            "outcomes",
            "Outcomes",
            "proofs, errors, and unproven and unsupported runs",
            "outcomes",
            "outcomes outcomes_published",
        ),
        ("seeds", "Seeds", "each repeat on its own", "seeds", ""),
        ("reach", "Sizes solved", "the share proven, by items and levels", "reach", " ".join(maps)),
        ("size", "Time and nodes by size", "the thesis's figures 4 to 6", "", " ".join(by_size)),
        ("summary", "The thesis's Table 1", "means over all runs, by its method", "paper_table", ""),
        (
            "speed",
            "Performance profiles",
            "time as a multiple of the fastest",
            "",
            "performance_profile performance_profile_published",
        ),
        (
            "quality",
            "Packings and bounds",
            "final gaps, and early packings",
            "",
            "gaps gaps_published primal_integral",
        ),
        ("relaxations", "Formulations", "sizes, LP bounds and root bounds", "relaxations roots", "lp_bounds"),
        ("paired", "Head to head", "each pair, with significance tests", "paired", ""),
        ("runs", "Every run", "a table to search, with the solver logs", "runs", ""),
    ]
    opening, *folded = (
        Section(
            anchor,
            title,
            summary,
            [tables[name] for name in table_names.split() if name in tables],
            [figures[name] for name in figure_names.split() if name in figures],
        )
        for anchor, title, summary, table_names, figure_names in contents
    )
    return [opening, *(section for section in folded if section.tables or section.figures)]


def _template() -> jinja2.Template:
    environment = page_environment("ccmlbp_linopy.benchmark.report")
    environment.filters["counted"] = numbers.counted
    environment.globals.update(table_formats=TABLE_FORMATS, figure_formats=FIGURE_FORMATS)
    return environment.get_template("report.html")


def _replace_files(folder: Path, files: dict[str, bytes]) -> None:
    """Also removes the exports of an earlier report that this one does not have."""
    for name, data in files.items():
        with atomic_write(folder / name) as scratch:
            scratch.write_bytes(data)
    for pattern in (
        *(f"figures/*.{suffix}" for suffix in FIGURE_FORMATS),
        *(f"tables/*.{suffix}" for suffix in TABLE_FORMATS),
    ):
        for path in folder.glob(pattern):
            if path.relative_to(folder).as_posix() not in files:
                with suppress(OSError):
                    path.unlink()
