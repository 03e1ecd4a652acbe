"""A table of the report: its data, and how each column is printed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from ccmlbp_linopy.benchmark.statistics.series import OWN, PUBLISHED, printable

MISSING = "\N{EN DASH}"
PARTIAL = "\N{DAGGER}"


def log_link(path: str | None) -> str:
    """A log's path starts in the data folder, and the page lies in its `reports/NAME`."""
    return "" if pd.isna(path) else f"../../{quote(str(path))}"


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    number_format: Callable[[Any], str] | None = None  # None for text
    up_to: str | None = None  # the column that ends the range which `name` starts
    is_partial: Callable[[pd.DataFrame], pd.Series] | None = None  # marks means that lack some instances
    optional: bool = False  # left out unless some row has a value

    def printed(self, frame: pd.DataFrame) -> "PrintedColumn":
        show = self.number_format or printable
        codes, values = pd.factorize(frame[self.name], sort=True)
        texts = list(map(show, values))
        if self.up_to or self.is_partial:
            endings = self._endings(frame, show)
            distinct = sorted({cell for cell in zip(codes, endings, strict=True) if cell[0] >= 0})
            places = {cell: place for place, cell in enumerate(distinct)}
            codes = np.array([places.get(cell, -1) for cell in zip(codes, endings, strict=True)])
            texts = [texts[code] + ending for code, ending in distinct]
        return PrintedColumn(self.heading, self.number_format is not None, texts, codes.tolist())

    def _endings(self, frame: pd.DataFrame, show: Callable[[Any], str]) -> list[str]:
        if self.is_partial:
            return [PARTIAL if flag else "" for flag in self.is_partial(frame)]
        ranges = zip(frame[self.name], frame[self.up_to], strict=True)
        return [
            "" if pd.isna(end) or show(start) == show(end) else f" to {show(end)}" for start, end in ranges
        ]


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
    def by_source(self) -> list["Table"]:
        """For a paper: our own rows under the table's name, and then any published ones as another table."""
        if "source" not in self.frame or self.frame["source"].nunique() < 2:
            return [self]
        own, published = (self.frame[self.frame["source"] == source] for source in (OWN, PUBLISHED))
        return [
            replace(self, frame=own),
            replace(
                self, name=f"{self.name}_published", title=f"{self.title}, as published", frame=published
            ),
        ]

    @cached_property
    def printed(self) -> list[PrintedColumn]:
        return [column.printed(self.frame) for column in self.columns]

    @property
    def logs(self) -> list[str]:
        """For the page alone: each row's solver log, or "" for none; empty if no row has one."""
        paths = self.frame.get("log_path")
        return [] if paths is None or paths.isna().all() else [log_link(path) for path in paths]

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.printed), strict=True))
