"""The `.sum` files in which the thesis published its CPLEX runs: a table with one row a run."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.tables.cells import NumberStyle, read_name
from ccmlbp_linopy.formats.tables.delimited import read_delimited
from ccmlbp_linopy.formats.tables.table import Layout, Table
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.result import Status

NOT_RECORDED = "not_recorded"

_THESIS_MODELS = {"mlbp": "standard", "ccmlbp": "standard", "nfmlbp": "flow", "nfccmlbp": "flow"}
_THESIS_MACHINE = "Intel Xeon 3.0 GHz (DelftBlue)"
_THESIS_TIME_LIMIT = 900.0

_NUMBERS = {"obj": "objective", "db": "bound", "ttot": "cpu_seconds", "babn": "nodes"}
_LAYOUT = Layout(
    ".sum", ("file", *_NUMBERS, "status"), optional=(), numeric=tuple(_NUMBERS), max_rows=500_000
)
_DTYPES = {
    "instance": "string",
    "model": "string",
    "solver": "string",
    "status": "string",
    "objective": "float64",
    "bound": "float64",
    "cpu_seconds": "float64",
    "nodes": "float64",
    "time_limit": "float64",
    "cpu_model": "string",
    "n_items": "Int64",
    "n_levels": "Int64",
    "class_percent": "Int64",
    "has_classes": "boolean",
}
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_STATUSES = {
    "optimal": Status.OPTIMAL.value,
    "feasible": Status.FEASIBLE.value,
    "infeasible": Status.INFEASIBLE.value,
    "unknown": Status.NO_SOLUTION.value,
    "error": Status.ERROR.value,
    **dict.fromkeys(_MISSING, NOT_RECORDED),
}
_SIZES = re.compile(r"n(\d{1,9})_m(\d{1,9})(?:_q(\d{1,9}))?__\d+")
_TIME_LIMIT = re.compile(r"ttime([1-9]\d{0,8})\b")
_THESIS_MODEL = re.compile(r"(?<![a-z])(?:nf)?(?:cc)?mlbp(?=_results)|(?<=results_)(?:nf)?(?:cc)?mlbp\b")


def read_sum(path: str | PathLike[str]) -> pd.DataFrame:
    """One row a run, under the names of our own result columns. What the file does not say is null.

    A run that recorded nothing has the status `not_recorded`. The model is the thesis's where the file's
    name or its `file` column names one, and otherwise the file's stem.
    """
    path = Path(path)
    table = read_delimited(path, _LAYOUT)
    if not table.row_numbers:
        raise InputError(f"{path}: there are no runs below the header")
    style = NumberStyle.of(table)
    style = replace(style, usual=style.usual or ".")
    runs = pd.DataFrame(table.require("file", partial(_identify, path.stem)))
    runs["status"] = [status or NOT_RECORDED for status in table.read("status", _status)]
    for column, name in _NUMBERS.items():
        runs[name] = table.read(column, partial(_number, style.count if column == "babn" else style.amount))
    runs = runs[list(_DTYPES)].astype(_DTYPES)
    _check(table, runs)
    return runs


def _identify(file_stem: str, cell: object, column: str) -> dict[str, object] | None:
    """All that a run's path tells, as in `results_mlbp/MLBP-modelttime900/n0005_m01__000.out`."""
    path = (read_name(cell, column) or "").replace("\\", "/")
    instance = re.sub(r"\.(out|inst|log|txt)$", "", path.rpartition("/")[2])
    if not instance:
        return None
    named = _THESIS_MODEL.search(file_stem.lower()) or _THESIS_MODEL.search(path)
    formulation = named[0] if named else file_stem.lower()
    model = _THESIS_MODELS.get(formulation)
    limit, sizes = _TIME_LIMIT.search(path), _SIZES.fullmatch(instance)
    run: dict[str, object] = dict.fromkeys(_DTYPES)
    run |= {"instance": instance, "model": model or file_stem, "solver": "cplex"}
    if model:
        run |= {"time_limit": _THESIS_TIME_LIMIT, "cpu_model": _THESIS_MACHINE}
        run["has_classes"] = "cc" in formulation
    if limit:
        run["time_limit"] = float(limit[1])
    if sizes:
        n_items, n_levels, percent = (int(number or 0) for number in sizes.groups())
        run |= {
            "n_items": n_items,
            "n_levels": n_levels,
            "class_percent": percent,
            "has_classes": percent > 0,
        }
    return run


def _status(cell: object, column: str) -> str:
    status = _STATUSES.get((read_name(cell, column) or "").lower())
    if status is None:
        raise InputError(
            f"status must be Optimal, Feasible, Infeasible, Unknown, Error or nan, not {quoted(cell)}"
        )
    return status


def _number(parse: Callable[[object, str], Amount | None], cell: object, column: str) -> float | None:
    text = str(cell).strip().lower()
    # Before it has a bound, CPLEX reports -1e+75.
    if text in _MISSING or (column == "db" and re.fullmatch(r"-(1e\+?\d\d|inf)", text)):
        return None
    number = parse(cell, column)
    return None if number is None else float(number)


def _check(table: Table, runs: pd.DataFrame) -> None:
    packed, has_cost = runs["status"].isin([Status.OPTIMAL, Status.FEASIBLE]), runs["objective"].notna()
    cost_without_packing = has_cost & ~packed
    faults = {
        "the status is Optimal or Feasible, but obj is missing": packed & ~has_cost,
        "obj is given, but the status is not Optimal or Feasible; is it cut short?": cost_without_packing,
        "the bound db exceeds the cost obj": runs["bound"] > runs["objective"],
        "an earlier row has the same instance; keep one": runs.duplicated(
            ["model", "time_limit", "instance"]
        ),
    }
    for cause, rows in faults.items():
        if rows.any():
            raise table.error(rows.idxmax(), cause)
