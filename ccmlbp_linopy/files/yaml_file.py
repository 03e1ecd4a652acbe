"""A user's YAML file as a validated pydantic model, or one message that names the line and the cause."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.files.yaml_tree import TEXT_TAG, compose, plain_data
from ccmlbp_linopy.problem.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def load_yaml(path: str | PathLike[str], schema: type[Model]) -> Model:
    return parse_yaml(read_text(Path(path)), str(path), schema)


def parse_yaml(text: str, source: str, schema: type[Model]) -> Model:
    """`source` names the text in messages."""
    root = compose(text, source)
    try:
        return schema.model_validate(plain_data(root, source))
    except ValidationError as error:
        # Where text is wanted, `name: 2024` means the text as it was typed.
        for fault in error.errors():
            node = _locate(root, fault["loc"])[0]
            if fault["type"] == "string_type" and fault["input"] is not None:
                node.tag = TEXT_TAG if isinstance(node, yaml.ScalarNode) else node.tag
    try:
        return schema.model_validate(plain_data(root, source))
    except ValidationError as error:
        raise InputError(_explain(error, root, source, schema)) from None


def line_of(text: str, source: str, keys: Sequence[str | int]) -> int:
    """The line of the deepest of these nested keys that the text has."""
    return _locate(compose(text, source), keys)[1]


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    choices = sorted(set(known))
    if close := get_close_matches(word[:80].lower(), choices, n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; choose from {', '.join(choices[:30])}" if choices else ""


def _explain(error: ValidationError, root: yaml.Node, source: str, schema: type[BaseModel]) -> str:
    # A misspelt key also makes the right one missing, and a union fails once for each member:
    # the unknown key, or else the deepest fault, is the cause.
    fault = max(
        error.errors(), key=lambda f: (f["type"] == "extra_forbidden", len(_locate(root, f["loc"])[2]))
    )
    _, line, keys = _locate(root, fault["loc"])
    last = str(fault["loc"][-1]) if fault["loc"] else ""
    if fault["type"] == "extra_forbidden":
        keys.pop()
        cause = f"unknown key {last[:80]!r}{did_you_mean(last, _keys_at(schema, keys))}"
    elif fault["type"] == "missing":
        cause = f"the key {last!r} is missing"
    elif fault["type"] in ("value_error", "assertion_error"):
        cause = re.sub(r"^(Value error|Assertion failed), ", "", fault["msg"])
    else:
        wanted = "Input should be keys with values" if fault["type"] == "model_type" else fault["msg"]
        cause = re.sub(r"^Input ", "", wanted)
        if not isinstance(fault["input"], dict | list):
            cause += f", not {'empty' if fault['input'] is None else repr(fault['input'])[:80]}"
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{repr(key[:80])[1:-1]}" for key in keys)
    return f"{source}, line {line}: {place[1:]}{': ' if place else ''}{cause}"


def _locate(root: yaml.Node, location: Sequence[str | int]) -> tuple[yaml.Node, int, list[str | int]]:
    """The deepest node on a pydantic error's path, its line, and the keys that lead to it."""
    node, line = root, root.start_mark.line
    keys: list[str | int] = []
    for step in location:
        children: dict[str | int, tuple[yaml.Node, yaml.Node]] = {}
        if isinstance(node, yaml.MappingNode):
            children = {key.value: (key, value) for key, value in node.value}
        elif isinstance(node, yaml.SequenceNode):
            children = {index: (value, value) for index, value in enumerate(node.value)}
        with suppress(KeyError):  # a union member's label, or a missing key
            start, node = children[step]
            line = start.start_mark.line
            keys.append(step)
    return node, line + 1, keys


def _keys_at(schema: type[BaseModel], keys: Sequence[str | int]) -> list[str]:
    models = [schema]
    for key in keys:
        fields = [field for model in models for name, field in _fields(model).items() if name == key]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return [name for model in models for name in _fields(model)]


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
