"""A table of the report: its data, and how each column is printed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.statistics.series import printable

MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    number_format: Callable[[float], str] | None = None  # None for text


@dataclass(frozen=True)
class PrintedColumn:
    """Each distinct value once, in rising order, so that the page sorts and filters small integers."""

    heading: str
    numeric: bool
    values: list[str]
    codes: list[int]  # places in `values`, and -1 for null

    def cells(self) -> list[str]:
        return np.array([*self.values, MISSING], dtype=object)[self.codes].tolist()


@dataclass(frozen=True, eq=False)
class Table:
    """Parquet and CSV get the whole frame. The page, Markdown and LaTeX get `columns`."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    columns: tuple[Column, ...]

    @cached_property
    def printed(self) -> list[PrintedColumn]:
        columns = []
        for column in self.columns:
            codes, values = pd.factorize(self.frame[column.name], sort=True)
            show = column.number_format or printable
            numeric = column.number_format is not None
            columns.append(PrintedColumn(column.heading, numeric, list(map(show, values)), codes.tolist()))
        return columns

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.printed), strict=True))
