"""The keys of an experiment file, and the limits on their values."""

import os
import re
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ccmlbp_linopy.problem.generator import MAX_GENERATED_ITEMS, MAX_GENERATED_LEVELS, generate_instance
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.solving import AUTO, MAX_SEED, MAX_THREADS

MAX_INSTANCES = 100_000
MAX_SOLVES = 1_000_000
MAX_TIME_LIMIT = 30 * 24 * 3600
# Items x levels, summed over the generated instances; the thesis's grid has 280,000. Large instances
# weigh more, because first fit is quadratic.
MAX_GENERATOR_WORK = 10_000_000

# A name is a folder on any system. A leading . or _ would hide it from pandas, and = would make a column.
_NAME = re.compile(r'(?![._\s])[^/\\:*?"<>|=\[\]]{1,60}(?<![.\s])')

T = TypeVar("T")


def _listed(value: object) -> object:
    return [] if value is None else value if isinstance(value, list) else [value]


def _not_a_truth_value(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _fit_for_a_path(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ValueError("must not hold control characters")
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        raise ValueError(
            "has letters that this locale cannot put in a file name; use a UTF-8 locale"
        ) from None
    return text


def check_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise ValueError(
            f"{name[:70]!r} cannot name a folder; use at most 60 characters, none of "
            '/ \\ : * ? " < > | = [ ], no . or _ first, and no . last'
        )
    return _fit_for_a_path(name)


_Many = Annotated[list[T], BeforeValidator(_listed), Field(max_length=MAX_INSTANCES)]
_Set = Annotated[_Many[T], AfterValidator(lambda values: list(dict.fromkeys(values)))]
_Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_not_a_truth_value)]
_Text = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(_fit_for_a_path)]


class _Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True
    )


class Grid(_Section):
    """`per_group` generated instances for each combination of the three lists."""

    items: _Set[Annotated[_Whole, Field(ge=1, le=MAX_GENERATED_ITEMS)]]
    levels: _Set[Annotated[_Whole, Field(ge=1, le=MAX_GENERATED_LEVELS)]]
    class_percent: _Set[Annotated[_Whole, Field(ge=0, le=100)]] = [0]
    per_group: _Whole = Field(1, ge=1, le=MAX_INSTANCES)
    seed: _Whole = Field(0, ge=0, le=MAX_SEED)

    @property
    def size(self) -> int:
        return len(self.items) * len(self.levels) * len(self.class_percent) * self.per_group

    @property
    def work(self) -> int:
        items = sum(count * (1 + count // 200) for count in self.items)
        return items * sum(self.levels) * len(self.class_percent) * self.per_group

    def generate(self) -> Iterator[Instance]:
        for numbers in product(self.items, self.levels, self.class_percent, range(self.per_group)):
            yield generate_instance(*numbers, self.seed)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.size:
            raise ValueError("items, levels and class_percent each need at least one value")
        _check_total([self])
        return self


class Source(_Section):
    files: _Set[_Text] = []
    bins: _Text | None = None
    generate: Grid | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.files) == (self.generate is not None):
            raise ValueError("give either `files` or `generate`; start each entry with its own `-`")
        if self.bins is not None and not self.files:
            raise ValueError("`bins` goes with `files`, which names the items")
        return self


class ExperimentFile(_Section):
    name: Annotated[str, AfterValidator(check_name)] | None = None
    instances: _Many[Source] = []
    models: _Set[_Text] = [AUTO]
    solvers: _Set[Literal["highs", "cplex"]] = ["highs"]
    time_limit: Annotated[_Positive, Field(le=MAX_TIME_LIMIT)] = 60.0
    threads: _Whole = Field(1, ge=1, le=MAX_THREADS)
    seed: _Whole = Field(0, ge=0, le=MAX_SEED)
    memory_limit_mb: _Positive | None = None
    baselines: _Set[_Text] = []
    schedule: _Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.instances and not self.baselines:
            raise ValueError("there is nothing to do; list `instances`, `baselines` or both")
        if self.instances and not (self.models and self.solvers):
            raise ValueError("instances need at least one of `models` and one of `solvers`")
        grids = [source.generate for source in self.instances if source.generate]
        _check_total(grids)
        if (solves := sum(grid.size for grid in grids) * len(self.models) * len(self.solvers)) > MAX_SOLVES:
            raise ValueError(f"{solves:,} solves are over the limit of {MAX_SOLVES:,}; split the experiment")
        return self


def _check_total(grids: list[Grid]) -> None:
    if (size := sum(grid.size for grid in grids)) > MAX_INSTANCES:
        raise ValueError(f"{size:,} instances are over the limit of {MAX_INSTANCES:,}; use a smaller grid")
    if sum(grid.work for grid in grids) > MAX_GENERATOR_WORK:
        raise ValueError("the grid would take too long to generate; use fewer or smaller instances")
