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
from ccmlbp_linopy.benchmark.report.figure import Figure, chart_library
from ccmlbp_linopy.benchmark.report.ranking_figures import ranking_figures
from ccmlbp_linopy.benchmark.report.size_figures import heat_maps, thesis_figures
from ccmlbp_linopy.benchmark.report.table import Table
from ccmlbp_linopy.benchmark.report.tables import build_tables
from ccmlbp_linopy.benchmark.statistics import published, refuted_models, summarise_observations
from ccmlbp_linopy.benchmark.statistics.observations import observe
from ccmlbp_linopy.benchmark.statistics.series import OWN, PUBLISHED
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
) -> Path:
    """Write `index.html`, `tables/` and `figures/` into `folder`, and return the page's path.

    `runs` are the experiment's current result rows, `baselines` come from `read_sum`, and `models` has the
    formulations' sizes and LP bounds. Any of them may be empty. `faults` are what the checks found.
    """
    observations = observe(runs, baselines, refuted_models(faults))
    summaries = summarise_observations(observations, models)
    colours = model_colours([*observations["model"].unique(), *summaries["relaxations"]["model"]])
    cohorts = split_cohorts(observations, colours)
    tables = build_tables(summaries, observations)
    ranking = ranking_figures(cohorts, summaries, colours)
    opening, *sections = _sections(cohorts, tables, {figure.name: figure for figure in ranking})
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
        opening=opening,
        sections=sections,
        tables=tables,
        figures=figures,
        table_formats=TABLE_FORMATS,
        chart_library=chart_library() if figures else "",
    )
    files = {f"figures/{figure.name}.svg": figure.svg().encode() for figure in figures}
    conditions = " ".join(f"{cohort.title}: {cohort.conditions}." for cohort in cohorts)
    for table in tables.values():
        exports = export_table(table, conditions)
        files |= {f"tables/{table.name}.{suffix}": data for suffix, data in exports.items()}
    # The page goes last, so that its links work as soon as it is there.
    _replace_files(Path(folder), files | {"index.html": page.encode()})
    return Path(folder) / "index.html"


def _sections(cohorts: list[Cohort], tables: dict[str, Table], figures: dict[str, Figure]) -> list[Section]:
    """The opening, and then the folded sections that have something to show."""
    by_size = {figure.name: figure for cohort in cohorts for figure in thesis_figures(cohort)}
    maps = {figure.name: figure for cohort in cohorts for figure in heat_maps(cohort)}
    figures = figures | by_size | maps
    contents = [
        ("answer", "Which model is best?", "", "comparison", "solved_over_time mean_time"),
        ("published", "Against the published results", "what is new", "against_published findings", ""),
        ("outcomes", "Outcomes", "proofs, time-outs, errors and unsupported runs", "outcomes", "outcomes"),
        ("seeds", "Seeds", "each repeat on its own", "seeds", ""),
        ("reach", "Sizes solved", "the share proven, by items and levels", "reach", " ".join(maps)),
        ("size", "Time and nodes by size", "the thesis's figures 4 to 6", "", " ".join(by_size)),
        ("summary", "The thesis's Table 1", "means over all runs, by its method", "paper_table", ""),
        ("speed", "Performance profiles", "time as a multiple of the fastest", "", "performance_profile"),
        ("quality", "Packings and bounds", "final gaps, and early packings", "", "gaps primal_integral"),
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
    return environment.get_template("report.html")


def _replace_files(folder: Path, files: dict[str, bytes]) -> None:
    """Also removes the exports of an earlier report that this one does not have."""
    for name, data in files.items():
        with atomic_write(folder / name) as scratch:
            scratch.write_bytes(data)
    for pattern in ("figures/*.svg", *(f"tables/*.{suffix}" for suffix in TABLE_FORMATS)):
        for path in folder.glob(pattern):
            if path.relative_to(folder).as_posix() not in files:
                with suppress(OSError):
                    path.unlink()
