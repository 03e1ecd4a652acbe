"""An entry of `models`: a built-in model, a spec or a Python function, and the values of its parameters."""
# ruff: noqa: RUF012 - pydantic copies each default

import math
from itertools import product
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ccmlbp_linopy.experiments.value_types import Distinct, OneValue, Section, Text, in_words
from ccmlbp_linopy.solving import AUTO
from ccmlbp_linopy.workers.jobs import Labels

MAX_COMBINATIONS = 1000


class ModelEntry(Section):
    """A bare word is `model`."""

    model: Text | None = None
    python: Text | None = None
    name: Annotated[Text, Field(max_length=60)] | None = None
    parameters: dict[Text, Annotated[Distinct[OneValue], Field(min_length=1)]] = {}

    @property
    def is_path(self) -> bool:
        return self.model is not None and (bool(Path(self.model).suffix) or len(Path(self.model).parts) > 1)

    @property
    def file_and_function(self) -> tuple[str, str]:
        file, _, function = (self.python or "").rpartition(":")
        return file, function

    @property
    def base_name(self) -> str:
        return self.name or (Path(self.model).stem if self.model else self.file_and_function[1])

    @property
    def combinations(self) -> dict[str, Labels]:
        """The values of the parameters, by the name of the model that has them."""
        names = sorted(self.parameters)
        chosen = (
            tuple(zip(names, values, strict=True))
            for values in product(*(self.parameters[name] for name in names))
        )
        return {" ".join([self.base_name, *in_words(labels)]): labels for labels in chosen}

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, value: object) -> object:
        return value if isinstance(value, dict | list | cls) or value is None else {"model": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.model is None) == (self.python is None):
            raise ValueError("give either `model` or `python`")
        file, function = self.file_and_function
        if self.python and not (file.endswith(".py") and function.isidentifier()):
            raise ValueError("`python` names a file and a function in it, as in mine.py:first_fit")
        if self.model and self.model.rpartition(":")[0].endswith(".py"):
            raise ValueError(f'a function is given as {{python: "{self.model}"}}')
        if self.model and self.model.endswith(".py"):
            raise ValueError(f'a function is given with its name, as {{python: "{self.model}:first_fit"}}')
        if self.model == AUTO and self.parameters:
            raise ValueError("`auto` has no parameters")
        if self.model != AUTO and self.base_name == AUTO:
            raise ValueError(f"the name {AUTO!r} is taken; give the model another `name`")
        if math.prod(map(len, self.parameters.values())) > MAX_COMBINATIONS:
            raise ValueError(f"the parameters have over {MAX_COMBINATIONS:,} combinations")
        return self
