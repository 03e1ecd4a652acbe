"""The keys of a spec file."""

import keyword
import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ccmlbp_linopy.modelling.language.arithmetic import read_number
from ccmlbp_linopy.modelling.language.expression import FUNCTIONS, parse

SOURCES = ("column", "scalar", "table", "pairs", "file")  # the keys by which a parameter declares data
PAIR_DIMS = frozenset({"unit", "other"})
_COLUMN_DIMS = [(), ("unit",), ("other",), ("item",), ("level", "item"), ("level", "bin"), ("unit", "other")]


def _check_label(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError("a name is a letter and then up to 63 letters, digits or underscores")
    return name


def _check_name(name: str) -> str:
    if name in FUNCTIONS or (keyword.iskeyword(name) and name != "class"):
        raise ValueError(f"{name!r} is a reserved word; choose another name")
    return _check_label(name)


def _check_distinct(dims: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(dims)) < len(dims):
        raise ValueError("a dimension is listed twice")
    return dims


def _check_syntax(text: str) -> str:
    parse(text)
    return " ".join(text.split())


def check_pair(pair: tuple[str, ...]) -> tuple[str, ...]:
    if len(pair) not in (2, 3) or not all(pair):
        raise ValueError("a pair is two items' names, and may have a number after them")
    if len(pair) == 3 and read_number(pair[2]) is None:
        raise ValueError(f"the value of a pair must be a number, not {pair[2][:40]!r}")
    return pair


def _as_list(value: object) -> object:
    return [] if value is None else [value] if isinstance(value, str) else value


def _as_mapping(value: object) -> object:
    return {} if value is None else value


Label = Annotated[str, AfterValidator(_check_label)]
Identifier = Annotated[str, AfterValidator(_check_name)]
Dims = Annotated[
    tuple[str, ...], BeforeValidator(_as_list), AfterValidator(_check_distinct), Field(max_length=8)
]
Formula = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value),
    AfterValidator(_check_syntax),
]
Equation = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Description = Annotated[str, BeforeValidator(lambda value: "" if value is None else value)]
_MAY_BE_EMPTY = BeforeValidator(_as_mapping)


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Component(Keys):
    description: Description = ""

    def formulas(self) -> Iterator[tuple[str, str]]:
        """Each expression in it, with its key."""
        for key in ("where", "expression"):
            if (text := getattr(self, key, None)) is not None:
                yield key, text


class Dimension(Component):
    symbol: str | None = None


class Parameter(Component):
    """Computed from its expression, or read from its source or the data. `into` makes it a look-up."""

    symbol: str | None = None
    dims: Dims = ()
    into: str | None = None
    where: Formula | None = None
    expression: Formula | None = None
    column: str | None = None
    scalar: str | None = None
    table: str | None = None
    pairs: tuple[Annotated[tuple[str, ...], AfterValidator(check_pair)], ...] | None = None
    file: str | None = None
    default: str | None = None

    @property
    def source(self) -> str | None:
        """The key by which it declares data of the spec's own."""
        return next((key for key in SOURCES if getattr(self, key) is not None), None)

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_bare_value(cls, value: object) -> object:
        if isinstance(value, str | int | float):
            raise ValueError(f"a value stands under `expression`, as in {{expression: {str(value)[:40]}}}")
        return value

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        given = [key for key in ("expression", *SOURCES) if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"give `{given[0]}` or `{given[1]}`, not both")
        if self.source == "column" and set(self.dims) not in map(set, _COLUMN_DIMS):
            choices = ", ".join(f"[{', '.join(dims)}]" for dims in _COLUMN_DIMS)
            raise ValueError(f"the `dims` of a column are one of {choices}")
        if self.source == "scalar" and self.dims:
            raise ValueError("a scalar has no `dims`")
        if self.source in ("table", "pairs", "file") and set(self.dims) != PAIR_DIMS:
            raise ValueError("pairs of items need `dims: [unit, other]`")
        is_plain_column = self.source == "column" and set(self.dims) != PAIR_DIMS
        if self.into and self.source and not is_plain_column:
            raise ValueError("of a spec's own data, only a column of items or bins can have `into`")
        if self.default is not None:
            if not (is_plain_column or self.source == "scalar"):
                raise ValueError(
                    "`default` goes with a `scalar`, or a `column` of items or bins; "
                    "give a constant as `expression`, which an experiment may replace"
                )
            if not self.into and read_number(self.default) is None:
                raise ValueError(f"`default` must be a number, not {self.default[:40]!r}")
        return self


class Bounds(Keys):
    lower: Formula | None = "0"
    upper: Formula | None = None


class Variable(Component):
    symbol: str | None = None
    equation: Equation | None = None
    dims: Dims = ()
    where: Formula | None = None
    domain: Literal["continuous", "integer", "binary"] = "continuous"
    bounds: Bounds = Bounds()

    def formulas(self) -> Iterator[tuple[str, str]]:
        yield from super().formulas()
        yield from ((f"bounds.{key}", text) for key, text in self.bounds if text is not None)


class Constraint(Component):
    equation: Equation | None = None
    dims: Dims = ()
    where: Formula | None = None
    expression: Formula


class Cost(Component):
    """A term that is added to the cost of the bins."""

    equation: Equation | None = None
    expression: Formula


class Objective(Component):
    equation: Equation | None = None
    sense: Literal["minimize", "minimise"] = "minimize"
    expression: Formula


class SpecFile(Keys):
    """A constraint, rule or cost given as null takes the included one of that name away."""

    description: Description = ""
    fragment: bool = False
    include: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    dimensions: Annotated[dict[Identifier, Dimension], _MAY_BE_EMPTY] = {}
    parameters: Annotated[dict[Identifier, Parameter], _MAY_BE_EMPTY] = {}
    variables: Annotated[dict[Identifier, Variable], _MAY_BE_EMPTY] = {}
    objective: Objective | None = None
    constraints: Annotated[dict[Label, Constraint | None], _MAY_BE_EMPTY] = {}
    rules: Annotated[dict[Label, Constraint | None], _MAY_BE_EMPTY] = {}
    costs: Annotated[dict[Label, Cost | None], _MAY_BE_EMPTY] = {}
