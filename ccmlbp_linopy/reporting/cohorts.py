"""The blocks of the report: the series that may be ranked together, and how each is drawn."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.series import BUILT_IN_MODELS, COHORT, CONDITIONS, OWN, describe

# Okabe and Ito's and Tol's colours, which stay apart for colour-blind readers.
_BUILT_IN_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#A50F2D")
_OTHER_COLOURS = ("#332288", "#56B4E9", "#999933", "#8C564B", "#44AA99", "#AA4499", "#D55E00", "#117733")
_DASHES = ((1, 0), (6, 3), (2, 2), (9, 3, 2, 3), (12, 4), (1, 4), (4, 5))


@dataclass(frozen=True)
class Style:
    """The colour is the model's. The dash tells apart the series of one model."""

    colour: str
    dash: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Cohort:
    source: str
    problem: str
    runs: pd.DataFrame
    styles: dict[str, Style]  # by series, in their order

    @property
    def title(self) -> str:
        return f"{'Our' if self.source == OWN else 'Published'} runs {self.problem}"

    @property
    def conditions(self) -> str:
        """Such as `HiGHS or CPLEX, 10 s, 1 thread, Apple M2`."""
        values = {name: self.runs[name].drop_duplicates() for name in CONDITIONS}
        return ", ".join(" or ".join(describe(name, value) for value in values[name]) for name in CONDITIONS)

    @property
    def common_runs(self) -> pd.DataFrame:
        return self.runs[self.runs["common"]]

    def rows_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with no `source` is about our own runs."""
        return table[(table.get("source", OWN) == self.source) & (table["problem"] == self.problem)]


def model_colours(models: Iterable[str]) -> dict[str, str]:
    others = sorted(set(models) - set(BUILT_IN_MODELS))
    colours = dict(zip(BUILT_IN_MODELS, _BUILT_IN_COLOURS, strict=True))
    return colours | dict(zip(others, cycle(_OTHER_COLOURS), strict=False))


def split_cohorts(observations: pd.DataFrame, colours: dict[str, str]) -> list[Cohort]:
    cohorts = []
    for (source, problem), runs in observations.groupby(COHORT, sort=False):
        series = runs.drop_duplicates("series")
        # `flow` starts dashed, since it often runs exactly on top of `standard`.
        variants = (2 * series.groupby("model").cumcount() + series["model"].isin(["flow"])) % len(_DASHES)
        styles = {
            name: Style(colours[model], _DASHES[variant])
            for name, model, variant in zip(series["series"], series["model"], variants, strict=True)
        }
        cohorts.append(Cohort(source, problem, runs, styles))
    return cohorts
