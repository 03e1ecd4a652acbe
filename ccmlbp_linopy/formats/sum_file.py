"""The `.sum` files in which the thesis published its CPLEX runs: a table with one row a run."""

import csv
import io
import math
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from ccmlbp_linopy.formats.safe_text import quoted
from ccmlbp_linopy.formats.text import read_text
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_AMOUNT
from ccmlbp_linopy.problem.result import Status

NOT_RECORDED = "not_recorded"
MAX_RUNS = 500_000

THESIS_MODELS = {"mlbp": "standard", "ccmlbp": "standard", "nfmlbp": "flow", "nfccmlbp": "flow"}
THESIS_MACHINE = "Intel Xeon 3.0 GHz (DelftBlue)"
THESIS_TIME_LIMIT = 900.0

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
_NUMBERS = {"obj": "objective", "db": "bound", "ttot": "cpu_seconds", "babn": "nodes"}
_REQUIRED = ("file", *_NUMBERS, "status")
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
_STATUSES = {
    "optimal": Status.OPTIMAL.value,
    "feasible": Status.FEASIBLE.value,
    "infeasible": Status.INFEASIBLE.value,
    "unknown": Status.NO_SOLUTION.value,
    "error": Status.ERROR.value,
    **dict.fromkeys(_MISSING, NOT_RECORDED),
}
_LINES_BEFORE_HEADER = 20
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?![1-9]\d{0,2},\d{3}$)\d+,\d+(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SIZES = re.compile(r"n(\d{1,9})_m(\d{1,9})(?:_q(\d{1,9}))?__\d+")
_TIME_LIMIT = re.compile(r"ttime([1-9]\d{0,8})\b")
_THESIS_MODEL = re.compile(r"(?<![a-z])(?:nf)?(?:cc)?mlbp(?=_results)|(?<=results_)(?:nf)?(?:cc)?mlbp\b")


def read_sum(path: str | PathLike[str]) -> pd.DataFrame:
    """One row a run, under the names of our own result columns. What the file does not say is null.

    A run that recorded nothing has the status `not_recorded`. The model is the thesis's where the file's
    name or its `file` column names one, and otherwise the file's stem.
    """
    path = Path(path)
    runs, first_lines = [], dict[object, int]()
    for line, cells in _rows(path):
        try:
            run = _run(cells, path.stem)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        first = first_lines.setdefault((run["model"], run["time_limit"], run["instance"]), line)
        if first != line:
            raise InputError(f"{path}, line {line}: {quoted(run['instance'])} is on line {first} too")
        runs.append(run)
        if len(runs) > MAX_RUNS:
            raise InputError(f"{path}: more than {MAX_RUNS:,} runs; split the file")
    if not runs:
        raise InputError(f"{path}: there are no runs below the header")
    return pd.DataFrame(runs, columns=list(_DTYPES)).astype(_DTYPES)


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each run's line number and its cells by column name."""
    lines = io.StringIO(read_text(path), newline=None)
    offset, delimiter, header = _header(path, lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    places = {name: header.index(name) for name in _REQUIRED}
    try:
        for row in filter(None, reader):
            cells = [cell.strip() for cell in row]
            if not any(cells) or [cell.lower() for cell in cells] == header:
                continue
            if len(cells) <= max(places.values()) or any(cells[len(header) :]):
                raise csv.Error(f"{len(cells)} values under a header of {len(header)} columns")
            yield offset + reader.line_num, {name: cells[place] for name, place in places.items()}
    except csv.Error as error:
        raise InputError(f"{path}, line {offset + reader.line_num}: {error}") from None


def _header(path: Path, lines: io.StringIO) -> tuple[int, str, list[str]]:
    """Read up to the header, past any title. Returns its line number, the delimiter and the names."""
    missing = list(_REQUIRED)
    for line in range(1, _LINES_BEFORE_HEADER + 2):
        text = lines.readline().lower()
        for delimiter in "\t;, ":
            names = [name.strip().strip('"').strip() for name in text.split(delimiter, 1000)]
            if delimiter == " ":
                names = list(filter(None, names))
            absent = [name for name in _REQUIRED if name not in names]
            if not absent:
                if twice := [name for name in _REQUIRED if names.count(name) > 1]:
                    raise InputError(f"{path}, line {line}: there are two columns named {twice[0]}")
                return line, delimiter, names
            missing = min(missing, absent, key=len)
    raise InputError(
        f"{path}: the header has no column {', '.join(missing)}; a .sum file starts with the "
        f"tab-separated names {', '.join(_REQUIRED)}"
    )


def _run(cells: dict[str, str], file_stem: str) -> dict[str, object]:
    instance = re.sub(r"\.(out|inst|log|txt)$", "", cells["file"].replace("\\", "/").rpartition("/")[2])
    if not instance:
        raise InputError("the column file names no instance")
    status = _STATUSES.get(cells["status"].lower())
    if status is None:
        raise InputError(
            f"the status {quoted(cells['status'])} is not Optimal, Feasible, Infeasible, Unknown, Error or nan"
        )
    numbers = {name: _number(cells[column], column) for column, name in _NUMBERS.items()}
    _check_outcome(status, numbers["objective"], numbers["bound"])

    named = _THESIS_MODEL.search(file_stem.lower()) or _THESIS_MODEL.search(cells["file"])
    formulation = named[0] if named else file_stem.lower()
    model = THESIS_MODELS.get(formulation)
    limit, sizes = _TIME_LIMIT.search(cells["file"]), _SIZES.fullmatch(instance)
    return {
        "instance": instance,
        "model": model or file_stem,
        "solver": "cplex",
        "status": status,
        **numbers,
        "time_limit": float(limit[1]) if limit else THESIS_TIME_LIMIT if model else None,
        "cpu_model": THESIS_MACHINE if model else None,
        "n_items": int(sizes[1]) if sizes else None,
        "n_levels": int(sizes[2]) if sizes else None,
        "class_percent": int(sizes[3] or 0) if sizes else None,
        "has_classes": int(sizes[3] or 0) > 0 if sizes else "cc" in formulation if model else None,
    }


def _number(text: str, column: str) -> float:
    if text.lower() in _MISSING:
        return math.nan
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{column} must be nan or a plain number such as 1234.5, not {quoted(text)}")
    number = float(text)
    if column == "db" and number < 0:
        return math.nan  # how CPLEX says that it has no bound yet
    if not 0 <= number <= MAX_AMOUNT:
        raise InputError(f"{column} must be from 0 to {MAX_AMOUNT:.0e}, not {quoted(text)}")
    if column == "babn" and not number.is_integer():
        raise InputError(f"babn counts nodes and must be a whole number, not {quoted(text)}")
    return number


def _check_outcome(status: str, cost: float, bound: float) -> None:
    packed = status in (Status.OPTIMAL, Status.FEASIBLE)
    if packed and math.isnan(cost):
        raise InputError(f"the status is {status.title()}, but obj is missing")
    if not packed and not math.isnan(cost):
        raise InputError("obj is given, but the status is neither Optimal nor Feasible")
    if bound > cost:
        raise InputError(f"the bound db ({bound:.15g}) exceeds the cost obj ({cost:.15g})")
