"""The keys of an experiment file, and the limits on their values."""

import json
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from ccmlbp_linopy.experiments.value_types import (
    Distinct,
    Many,
    Positive,
    Text,
    Whole,
    check_name,
    known_encoding,
    one_of,
)
from ccmlbp_linopy.problem.generator import (
    MAX_GENERATED_ITEMS,
    MAX_GENERATED_LEVELS,
    MAX_PAIRED_ITEMS,
    generate_instance,
)
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.variants import VARIANTS
from ccmlbp_linopy.solvers.settings import SOLVERS, check_options
from ccmlbp_linopy.solving import AUTO, MAX_SEED, MAX_THREADS

MAX_INSTANCES = 100_000
MAX_SOLVES = 1_000_000
MAX_TIME_LIMIT = 30 * 24 * 3600
# Items x levels, summed over the generated instances; the thesis's grid has 280,000. Large instances
# weigh more, because first fit is quadratic.
MAX_GENERATOR_WORK = 10_000_000
_PAIRS_FOR_AN_ITEM = 20  # drawing so many takes as long as placing one item


_Variant = Annotated[str, one_of("variant", VARIANTS)]
_Seed = Annotated[Whole, Field(ge=0, le=MAX_SEED)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True
    )


class Grid(Section):
    """`per_group` generated instances for each combination of the three lists."""

    items: Distinct[Annotated[Whole, Field(ge=1, le=MAX_GENERATED_ITEMS)]]
    levels: Distinct[Annotated[Whole, Field(ge=1, le=MAX_GENERATED_LEVELS)]]
    class_percent: Distinct[Annotated[Whole, Field(ge=0, le=100)]] = [0]
    per_group: Whole = Field(1, ge=1, le=MAX_INSTANCES)
    seed: _Seed = 0
    variant: _Variant | None = None

    @property
    def draws_pairs(self) -> bool:
        return self.variant in ("conflicts", "precedences")

    @property
    def size(self) -> int:
        return len(self.items) * len(self.levels) * len(self.class_percent) * self.per_group

    @property
    def work(self) -> int:
        items = sum(count * (1 + count // 200) for count in self.items)
        pairs = sum(count * count // _PAIRS_FOR_AN_ITEM for count in self.items) if self.draws_pairs else 0
        return (
            (items * sum(self.levels) + pairs * len(self.levels)) * len(self.class_percent) * self.per_group
        )

    def generate(self) -> Iterator[Instance]:
        for numbers in product(self.items, self.levels, self.class_percent, range(self.per_group)):
            yield generate_instance(*numbers, self.seed, self.variant)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.size:
            raise ValueError("items, levels and class_percent each need at least one value")
        if self.draws_pairs and max(self.items) > MAX_PAIRED_ITEMS:
            raise ValueError(f"{self.variant} are generated for at most {MAX_PAIRED_ITEMS:,} items")
        _check_total([self])
        return self


class Tables(Section):
    """Files, and how to read them."""

    files: Distinct[Text] = []
    bins: Text | None = None
    columns: dict[str, Text] = {}
    encoding: Annotated[Text, AfterValidator(known_encoding)] | None = None


class Source(Tables):
    generate: Grid | None = None
    variant: _Variant | None = None

    @model_validator(mode="before")
    @classmethod
    def _hand_the_variant_to_the_grid(cls, keys: Any) -> Any:
        if (
            isinstance(keys, dict)
            and keys.get("variant") in VARIANTS
            and isinstance(keys.get("generate"), dict)
        ):
            return keys | {"generate": {"variant": keys["variant"]} | keys["generate"]}
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.files) == (self.generate is not None):
            raise ValueError("give either `files` or `generate`; start each entry with its own `-`")
        for key in ("bins", "columns", "encoding"):
            if getattr(self, key) and not self.files:
                raise ValueError(f"`{key}` goes with `files`, which names the items")
        if self.generate and self.variant not in (None, self.generate.variant):
            raise ValueError("`variant` is given twice, in `generate` and beside it; keep one")
        return self


class Orders(Tables):
    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.files:
            raise ValueError("give `files`, such as orders/*.csv")
        return self


class Setting(Section):
    """A solver with its own options. A bare word is that solver as it comes."""

    solver: Annotated[str, one_of("solver", SOLVERS)]
    name: Annotated[Text, Field(max_length=60)] | None = None
    options: dict[str, Any] = {}

    @property
    def label(self) -> str:
        options = (f"{key}={json.dumps(value).strip(chr(34))}" for key, value in sorted(self.options.items()))
        return self.name or " ".join([self.solver, *options])

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, value: object) -> object:
        return {"solver": value} if isinstance(value, str) else value

    @field_validator("options")
    @classmethod
    def _check_values(cls, options: dict[str, Any]) -> dict[str, Any]:
        for key, value in options.items():
            if not isinstance(value, bool | int | float | str):
                raise ValueError(f"{key[:80]!r} needs one value: a number, a word, true or false")
        return options

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_options(self.solver, self.options)
        return self


def _distinct(settings: list[Setting]) -> list[Setting]:
    named: dict[str, Setting] = {}
    for setting in settings:
        first = named.setdefault(setting.label, setting)
        if (first.solver, first.options) != (setting.solver, setting.options):
            raise ValueError(f"two settings are named {setting.label!r}; give each its own `name`")
    return list(named.values())


class ExperimentFile(Section):
    name: Annotated[str, AfterValidator(check_name)] | None = None
    instances: Many[Source] = []
    orders: Orders | None = None
    models: Distinct[Text] = [AUTO]
    solvers: Annotated[Many[Setting], AfterValidator(_distinct)] = [Setting(solver="highs")]
    time_limit: Annotated[Positive, Field(le=MAX_TIME_LIMIT)] = 60.0
    threads: Whole = Field(1, ge=1, le=MAX_THREADS)
    seed: Annotated[Distinct[_Seed], Field(min_length=1)] = [0]
    memory_limit_mb: Positive | None = None
    baselines: Distinct[Text] = []
    schedule: Text | None = None

    @property
    def solves_an_instance(self) -> int:
        return len(self.models) * len(self.solvers) * len(self.seed)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.instances or self.baselines or self.orders):
            raise ValueError(
                "there is nothing to do; list `instances`, `baselines` or both, or give `orders`"
            )
        if (self.instances or self.orders) and not (self.models and self.solvers):
            raise ValueError("instances need at least one of `models` and one of `solvers`")
        if self.orders and (self.instances or self.baselines or self.solves_an_instance > 1):
            raise ValueError(
                "an experiment with `orders` compares nothing; "
                "give it no `instances` or `baselines`, and at most one model, solver and seed"
            )
        grids = [source.generate for source in self.instances if source.generate]
        _check_total(grids)
        if (solves := sum(grid.size for grid in grids) * self.solves_an_instance) > MAX_SOLVES:
            raise ValueError(f"{solves:,} solves are over the limit of {MAX_SOLVES:,}; split the experiment")
        return self


def _check_total(grids: list[Grid]) -> None:
    if (size := sum(grid.size for grid in grids)) > MAX_INSTANCES:
        raise ValueError(f"{size:,} instances are over the limit of {MAX_INSTANCES:,}; use a smaller grid")
    if sum(grid.work for grid in grids) > MAX_GENERATOR_WORK:
        raise ValueError("the grid would take too long to generate; use fewer or smaller instances")
