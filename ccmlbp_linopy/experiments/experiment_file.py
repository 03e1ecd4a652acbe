"""The keys of an experiment file, and the limits on their values."""
# ruff: noqa: RUF012 - pydantic copies each default

from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from ccmlbp_linopy.experiments.grid import Grid, check_total
from ccmlbp_linopy.experiments.model_entry import ModelEntry
from ccmlbp_linopy.experiments.value_types import (
    Distinct,
    Many,
    OneValue,
    Positive,
    Section,
    Seed,
    Text,
    Variant,
    Whole,
    check_name,
    in_words,
    known_encoding,
    one_of,
)
from ccmlbp_linopy.problem.variants import VARIANTS
from ccmlbp_linopy.solvers.settings import SOLVERS, check_options
from ccmlbp_linopy.solving import AUTO, MAX_THREADS

MAX_SOLVES = 1_000_000
MAX_TIME_LIMIT = 30 * 24 * 3600

_NO_PLANS = "a folder of orders takes no `start` or `keep`; a changed order starts from its last plan"


class DayKeys(Section):
    """The flags of `ccmlbp solve` for a day's orders. At the top of the file they hold for every entry."""

    shapes: bool | None = None
    products: Text | None = None
    each: Text | None = None
    pack_what_fits: bool = False
    start: Text | None = None
    keep: Text | None = None

    @model_validator(mode="after")
    def _check_plans(self) -> Self:
        if self.start and self.keep:
            raise ValueError("give `start` or `keep`, not both")
        return self


class Tables(DayKeys):
    """Files, and how to read them."""

    files: Distinct[Text] = []
    columns: dict[str, Text] = {}
    encoding: Annotated[Text, AfterValidator(known_encoding)] | None = None


class Source(Tables):
    bins: Text | Annotated[dict[Text, Text], Field(min_length=1)] | None = None
    tags: dict[Text, OneValue] = {}
    generate: Grid | None = None
    variant: Variant | None = None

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
        for key in ("bins", "columns", "encoding", "products", "each"):
            if getattr(self, key) and not self.files:
                raise ValueError(f"`{key}` goes with `files`, which names the items")
        if self.generate and self.variant not in (None, self.generate.variant):
            raise ValueError("`variant` is given twice, in `generate` and beside it; keep one")
        return self


class Orders(Tables):
    bins: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.files:
            raise ValueError("give `files`, such as orders/*.csv")
        if self.start or self.keep:
            raise ValueError(_NO_PLANS)
        return self


class Setting(Section):
    """A solver with its own options. A bare word is that solver as it comes."""

    solver: Annotated[str, one_of("solver", SOLVERS)]
    name: Annotated[Text, Field(max_length=60)] | None = None
    options: dict[str, Any] = {}

    @property
    def label(self) -> str:
        return self.name or " ".join([self.solver, *in_words(sorted(self.options.items()))])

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


_Tables = TypeVar("_Tables", bound=Tables)


def _with_keys_from_the_top(entry: _Tables, top: dict[str, Any]) -> _Tables:
    """An entry's own key wins. Generated instances have no table to split or to join."""
    own = set(entry.model_fields_set)
    if not entry.files:
        own |= {"products", "each"}
    if entry.start or entry.keep:
        own |= {"start", "keep"}
    return entry.model_copy(update={key: top[key] for key in DayKeys.model_fields if key in top.keys() - own})


class ExperimentFile(DayKeys):
    name: Annotated[str, AfterValidator(check_name)] | None = None
    instances: Many[Source] = []
    orders: Orders | None = None
    models: Many[ModelEntry] = [ModelEntry(model=AUTO)]
    solvers: Annotated[Many[Setting], AfterValidator(_distinct)] = [Setting(solver="highs")]
    time_limit: Annotated[Positive, Field(le=MAX_TIME_LIMIT)] = 60.0
    threads: Whole = Field(1, ge=1, le=MAX_THREADS)
    seed: Annotated[Distinct[Seed], Field(min_length=1)] = [0]
    memory_limit_mb: Positive | None = None
    baselines: Distinct[Text] = []
    schedule: Text | None = None
    add_seed: bool = False

    @property
    def model_names(self) -> list[str]:
        return list(dict.fromkeys(name for entry in self.models for name in entry.combinations))

    @property
    def solves_an_instance(self) -> int:
        return len(self.model_names) * len(self.solvers) * len(self.seed)

    @field_validator("instances")
    @classmethod
    def _complete_sources(cls, sources: list[Source], info: ValidationInfo) -> list[Source]:
        return [_with_keys_from_the_top(source, info.data) for source in sources]

    @field_validator("orders")
    @classmethod
    def _complete_orders(cls, orders: Orders | None, info: ValidationInfo) -> Orders | None:
        return orders and _with_keys_from_the_top(orders, info.data)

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
        if self.orders and (self.start or self.keep):
            raise ValueError(_NO_PLANS)
        if self.add_seed and (self.orders or not self.schedule):
            raise ValueError("`add_seed` goes with the `schedule` of an experiment that has `instances`")
        grids = [source.generate for source in self.instances if source.generate]
        check_total(grids)
        if (solves := sum(grid.size for grid in grids) * self.solves_an_instance) > MAX_SOLVES:
            raise ValueError(f"{solves:,} solves are over the limit of {MAX_SOLVES:,}; split the experiment")
        return self
