"""The keys of a spec file."""

import keyword
import re
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from ccmlbp_linopy.modelling.expression import FUNCTIONS, parse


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
    """Computed if it has an expression, else read from the data. With `into` it is a look-up."""

    symbol: str | None = None
    dims: Dims = ()
    into: str | None = None
    where: Formula | None = None
    expression: Formula | None = None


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


class Objective(Component):
    equation: Equation | None = None
    sense: Literal["minimize", "minimise"] = "minimize"
    expression: Formula


class SpecFile(Keys):
    """A constraint given as null takes the included one of that name away."""

    description: Description = ""
    fragment: bool = False
    include: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    dimensions: Annotated[dict[Identifier, Dimension], _MAY_BE_EMPTY] = {}
    parameters: Annotated[dict[Identifier, Parameter], _MAY_BE_EMPTY] = {}
    variables: Annotated[dict[Identifier, Variable], _MAY_BE_EMPTY] = {}
    objective: Objective | None = None
    constraints: Annotated[dict[Label, Constraint | None], _MAY_BE_EMPTY] = {}
