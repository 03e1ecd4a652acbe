"""A series is a model under one set of conditions. This tells series apart and names them."""

import math
import re
from collections.abc import Iterable

import pandas as pd

OWN, PUBLISHED = "own", "published"
WITHOUT_CLASSES, WITH_CLASSES = "without classes", "with classes"

# Series are ranked only within a cohort: the published runs had another solver, limit and machine.
COHORT = ["source", "problem"]
SERIES = [*COHORT, "series"]
CONDITIONS = ["solver", "time_limit", "threads", "machine"]

BUILT_IN_MODELS = ("standard", "flow", "tight", "arcflow", "auto")
_PAPER_NAMES = {
    ("standard", WITHOUT_CLASSES): "MLBP",
    ("flow", WITHOUT_CLASSES): "NFMLBP",
    ("standard", WITH_CLASSES): "CCMLBP",
    ("flow", WITH_CLASSES): "NFCCMLBP",
}
_SOLVER_NAMES = {"highs": "HiGHS", "cplex": "CPLEX"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def printable(text: str) -> str:
    """One line that is legal in XML."""
    return _UNPRINTABLE.sub(" ", text)


def model_name(model: str, problem: str) -> str:
    return _PAPER_NAMES.get((model, problem), printable(model))


def model_rank(model: str) -> int:
    return BUILT_IN_MODELS.index(model) if model in BUILT_IN_MODELS else len(BUILT_IN_MODELS)


def describe(condition: str, value: object) -> str:
    """One condition in words, such as `HiGHS` or `900 s`."""
    if pd.isna(value):
        return f"unknown {condition.replace('_', ' ')}"
    match condition:
        case "solver":
            return _SOLVER_NAMES.get(str(value), printable(str(value)))
        case "time_limit":
            return "no time limit" if value == math.inf else f"{value:g} s"
        case "threads":
            return "1 thread" if value == 1 else f"{value} threads"
        case "seed":
            return f"seed {value}"
    return printable(str(value))


def name_series(runs: pd.DataFrame) -> pd.DataFrame:
    """Add `series` and `machine`, and sort by cohort and series. A series has one run an instance."""
    key = [*COHORT, "model", "solver", "time_limit", "threads"]
    # A cluster spreads one series over its machines. Only repeats of an instance make separate series.
    for condition in ("cpu_model", "seed"):
        if runs.duplicated([*key, "case", condition]).sum() < runs.duplicated([*key, "case"]).sum():
            key.append(condition)
    runs = runs.assign(rank=runs["model"].map(model_rank), classes=runs["problem"] == WITH_CLASSES)
    runs = runs.sort_values(["source", "classes", "rank", *key[2:], "instance"], kind="stable")
    runs = runs.drop_duplicates([*key, "case"], keep="last").drop(columns=["rank", "classes"])

    grouped = runs.groupby(key, dropna=False, sort=False)
    numbers = grouped.ngroup()
    series = runs[key].groupby(numbers).first()
    series["machine"] = runs["cpu_model"].groupby(numbers).agg(_machines)
    series["series"] = _labels(series)
    named = runs.assign(
        **{name: numbers.map(series[name]).astype("string") for name in ("series", "machine")}
    )
    return named.reset_index(drop=True)


def _machines(names: pd.Series) -> str | None:
    return " + ".join(sorted(names.dropna().unique())) or None


def _labels(series: pd.DataFrame) -> list[str]:
    """The model's name, and every condition in which the series of its cohort differ."""
    conditions = [name for name in (*CONDITIONS, "seed") if name in series]
    varies = series.groupby(COHORT)[conditions].transform("nunique") > 1
    labels = []
    for number, row in series.to_dict("index").items():
        notes = [PUBLISHED] if row["source"] == PUBLISHED else []
        notes += [describe(name, row[name]) for name in conditions if varies.at[number, name]]
        labels.append(model_name(row["model"], row["problem"]) + (f" ({', '.join(notes)})" if notes else ""))
    return _distinct(labels, series["problem"])


def _distinct(labels: list[str], problems: Iterable[str]) -> list[str]:
    """A user's spec may bear a name that is taken, such as MLBP."""
    taken: dict[tuple[str, str], None] = {}
    for label, problem in zip(labels, problems, strict=True):
        unique, copy = label, 1
        while (unique, problem) in taken:
            copy += 1
            unique = f"{label} #{copy}"
        taken[unique, problem] = None
    return [label for label, _ in taken]
