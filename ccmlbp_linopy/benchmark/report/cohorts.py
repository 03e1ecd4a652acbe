"""The blocks of the report: the series that may be ranked together, and how each is drawn."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle, islice

import pandas as pd

from ccmlbp_linopy.benchmark.statistics.series import (
    BUILT_IN_MODELS,
    COHORT,
    CONDITIONS,
    OWN,
    describe,
    printable,
)

# Okabe and Ito's and Tol's colours, which stay apart for colour-blind readers.
_BUILT_IN_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#A50F2D")
_OTHER_COLOURS = ("#332288", "#56B4E9", "#999933", "#8C564B", "#44AA99", "#AA4499", "#D55E00", "#117733")
_DASHES = (
    *((1, 0), (6, 3), (2, 2), (9, 3, 2, 3), (13, 4), (1, 4), (4, 6)),
    *((8, 2, 2, 2, 2, 2), (12, 2, 5, 2), (2, 2, 2, 7), (6, 2, 6, 8), (18, 3, 1, 3)),
)


@dataclass(frozen=True)
class Style:
    """The colour is the model's, unless its figure has no other. Each line has its own dash, for print."""

    colour: str
    dash: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Cohort:
    source: str
    problem: str
    runs: pd.DataFrame  # in these, and in `rows_of`, a series goes by its label
    styles: dict[str, Style]  # by series, in their order

    @property
    def title(self) -> str:
        return f"{'Our' if self.source == OWN else 'Published'} runs {printable(self.problem)}"

    @property
    def file_stem(self) -> str:
        return re.sub(r"[^a-zA-Z0-9]+", "_", f"{self.source} {self.problem}")

    @property
    def conditions(self) -> str:
        """Such as `HiGHS or CPLEX, 10 s, 1 thread, Apple M2`."""
        values = {name: self.runs[name].drop_duplicates() for name in CONDITIONS}
        parts = [" or ".join(describe(name, value) for value in values[name]) for name in CONDITIONS]
        return ", ".join(parts + ([f"{self.n_seeds} seeds"] if self.n_seeds > 1 else []))

    @property
    def n_seeds(self) -> int:
        return self.runs["seed"].nunique()

    @property
    def common_runs(self) -> pd.DataFrame:
        """One for each ranked series and common instance."""
        return self.runs[self.runs["common"] & self.runs["median"]]

    def rows_of(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table with no `source` is about our own runs."""
        return _by_label(
            table[(table.get("source", OWN) == self.source) & (table["problem"] == self.problem)]
        )


def _by_label(table: pd.DataFrame) -> pd.DataFrame:
    labels = {"series": "label", "other": "other_label"}
    return table.assign(**{name: table[label] for name, label in labels.items() if label in table})


def model_colours(models: Iterable[str]) -> dict[str, str]:
    others = sorted(set(models) - set(BUILT_IN_MODELS))
    colours = dict(zip(BUILT_IN_MODELS, _BUILT_IN_COLOURS, strict=True))
    return colours | dict(zip(others, cycle(_OTHER_COLOURS), strict=False))


def line_styles(labels: Sequence[str], models: Sequence[str], colours: dict[str, str]) -> dict[str, Style]:
    """By label. A model that `colours` lacks, such as one that has left the experiment, gets a spare one."""
    spare = cycle(_OTHER_COLOURS[::-1])
    by_model = {model: colours.get(model) or next(spare) for model in dict.fromkeys(models)}
    paints = [by_model[model] for model in models]
    if len(set(models)) == 1:
        paints[1:] = islice(spare, len(paints) - 1)
    return {label: Style(paint, dash) for label, paint, dash in zip(labels, paints, cycle(_DASHES))}


def split_cohorts(observations: pd.DataFrame, colours: dict[str, str]) -> list[Cohort]:
    cohorts = []
    for (source, problem), runs in _by_label(observations).groupby(COHORT, sort=False):
        series = runs.drop_duplicates("series")
        styles = line_styles(list(series["series"]), list(series["model"]), colours)
        cohorts.append(Cohort(source, problem, runs, styles))
    return cohorts
