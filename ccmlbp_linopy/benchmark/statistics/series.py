"""A series is a model under one set of conditions. This tells series apart and names them."""

import math
import re
from collections.abc import Iterable

import pandas as pd

from ccmlbp_linopy.solvers.settings import NAMES as SOLVER_NAMES
from ccmlbp_linopy.workers.jobs import PYTHON

OWN, PUBLISHED = "own", "published"
WITHOUT_CLASSES, WITH_CLASSES = "without classes", "with classes"

# Series are ranked only within a cohort: the published runs had another solver, limit and machine,
# and the costs of two problems have nothing to do with each other.
COHORT = ["source", "problem"]
SERIES = [*COHORT, "series"]
CONDITIONS = ["solver", "time_limit", "threads", "machine"]
_NAMED_CONDITIONS = ["setting", "time_limit", "threads", "machine"]

BUILT_IN_MODELS = ("standard", "flow", "tight", "arcflow", "auto")
_PAPER_NAMES = {
    ("standard", WITHOUT_CLASSES): "MLBP",
    ("flow", WITHOUT_CLASSES): "NFMLBP",
    ("standard", WITH_CLASSES): "CCMLBP",
    ("flow", WITH_CLASSES): "NFCCMLBP",
}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def printable(text: str) -> str:
    """One line that is legal in XML."""
    return _UNPRINTABLE.sub(" ", text)


def has_classes(problem: str) -> bool:
    return problem.startswith(WITH_CLASSES)


def model_name(model: str, problem: str) -> str:
    """The name in the columns `series` and `formulation`, which programs select rows by."""
    return _PAPER_NAMES.get((model, problem), printable(model))


def model_label(model: str, problem: str, notes: Iterable[str] = ()) -> str:
    """The name that people read: the model's own, with the thesis's beside it."""
    return _with_notes(printable(model), [*filter(None, [_PAPER_NAMES.get((model, problem))]), *notes])


def model_rank(model: str) -> int:
    return BUILT_IN_MODELS.index(model) if model in BUILT_IN_MODELS else len(BUILT_IN_MODELS)


def describe(condition: str, value: object) -> str:
    """One condition in words, such as `HiGHS` or `900 s`."""
    if pd.isna(value):
        return f"unknown {condition.replace('_', ' ')}"
    match condition:
        case "solver" | "setting":
            return "Python" if value == PYTHON else SOLVER_NAMES.get(str(value), printable(str(value)))
        case "time_limit":
            return "no time limit" if value == math.inf else f"{value:g} s"
        case "threads":
            return "1 thread" if value == 1 else f"{value} threads"
    return printable(str(value))


def setting_labels(models: pd.Series, settings: pd.Series) -> pd.Series:
    """For figures that span the cohorts: the model's name, with its setting where there are several."""
    several = len(set(settings) - {PYTHON}) > 1
    labels = [
        _with_notes(printable(model), [describe("setting", setting)] if several and setting != PYTHON else [])
        for model, setting in zip(models, settings, strict=True)
    ]
    return pd.Series(labels, index=models.index, dtype="string")


def name_series(runs: pd.DataFrame) -> pd.DataFrame:
    """Add `series`, `label` and `machine`, and sort. A series has one run for each instance and seed."""
    key = [*COHORT, "model", "solver", "setting", "solver_options", "time_limit", "threads"]
    run = ["case", "seed"]
    # A cluster spreads one series over its machines. Only a run that is repeated elsewhere splits it.
    if runs.duplicated([*key, *run, "cpu_model"]).sum() < runs.duplicated([*key, *run]).sum():
        key.append("cpu_model")
    order = {
        "classes": runs["problem"].map(has_classes),
        "rank": runs["model"].map(model_rank),
        "tuned": runs["setting"] != runs["solver"],
    }
    by = ["source", "classes", "problem", "rank", "model", "solver", "tuned", *key[4:], "instance", "seed"]
    runs = runs.assign(**order).sort_values(by, kind="stable")
    runs = runs.drop_duplicates([*key, *run], keep="last").drop(columns=list(order))

    numbers = runs.groupby(key, dropna=False, sort=False).ngroup()
    series = runs[[*key, "refuted"]].groupby(numbers).first()
    series["machine"] = runs["cpu_model"].groupby(numbers).agg(_machines)
    series["series"], series["label"] = _names(series)
    named = {name: numbers.map(series[name]).astype("string") for name in ("series", "label", "machine")}
    return runs.assign(**named).reset_index(drop=True)


def _machines(names: pd.Series) -> str | None:
    return " + ".join(sorted(names.dropna().unique())) or None


def _names(series: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Names and labels. Both carry every condition in which the series of a cohort differ."""
    is_function = series["solver"].isin([PYTHON])  # it has no setting, so it differs from nobody in that
    conditions = series.assign(setting=series["setting"].mask(is_function))
    varies = conditions.groupby(COHORT)[_NAMED_CONDITIONS].transform("nunique") > 1
    varies["setting"] &= ~is_function
    names, labels = [], []
    for number, row in series.to_dict("index").items():
        notes = [PUBLISHED] if row["source"] == PUBLISHED else []
        notes += [describe(name, row[name]) for name in _NAMED_CONDITIONS if varies.at[number, name]]
        names.append(_with_notes(model_name(row["model"], row["problem"]), notes))
        notes += ["refuted"] if row["refuted"] else []
        labels.append(model_label(row["model"], row["problem"], notes))
    return _distinct(names, series["problem"]), _distinct(labels, series["problem"])


def _with_notes(name: str, notes: list[str]) -> str:
    return f"{name} ({', '.join(notes)})" if notes else name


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
