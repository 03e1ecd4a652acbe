"""The kinds of value that an experiment file holds, each with its checks."""

import json
import math
import os
import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from ccmlbp_linopy.files.yaml_file import did_you_mean
from ccmlbp_linopy.problem.variants import VARIANTS
from ccmlbp_linopy.solvers.settings import Value
from ccmlbp_linopy.solving import MAX_SEED

MAX_ENTRIES = 100_000

# A name is a folder on any system. A leading . or _ would hide it from pandas, and = would make a column.
_NAME = re.compile(r'(?![._\s])[^/\\:*?"<>|=\[\]]{1,60}(?<![.\s])')

T = TypeVar("T")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, str_strip_whitespace=True, coerce_numbers_to_str=True
    )


def in_words(values: Iterable[tuple[str, Value]]) -> list[str]:
    """Such as `alpha=0.5` and `presolve=off`."""
    return [name + "=" + json.dumps(value).strip('"') for name, value in values]


def _one_value(value: object) -> Value:
    if isinstance(value, str):
        return _fit_for_a_path(value)
    if not isinstance(value, int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError("needs one value: a number, a word, true or false")
    return value


def _listed(value: object) -> object:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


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


def one_of(what: str, choices: Sequence[str]) -> AfterValidator:
    def check(word: str) -> str:
        if word not in choices:
            raise ValueError(f"unknown {what} {word[:80]!r}{did_you_mean(word, choices)}")
        return word

    return AfterValidator(check)


def known_encoding(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {name[:80]!r}; name a code page such as cp1250") from None
    return name


def check_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise ValueError(
            f"{name[:70]!r} cannot name a folder; use at most 60 characters, none of "
            '/ \\ : * ? " < > | = [ ], no . or _ first, and no . last'
        )
    return _fit_for_a_path(name)


Many = Annotated[list[T], BeforeValidator(_listed), Field(max_length=MAX_ENTRIES)]
Distinct = Annotated[Many[T], AfterValidator(lambda values: list(dict.fromkeys(values)))]
Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_not_a_truth_value)]
Text = Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(_fit_for_a_path)]
OneValue = Annotated[Any, AfterValidator(_one_value)]
Variant = Annotated[str, one_of("variant", VARIANTS)]
Seed = Annotated[Whole, Field(ge=0, le=MAX_SEED)]
