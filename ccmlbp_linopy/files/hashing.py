"""Hashes that name stored content. Stored rows are found by them, so a released hash may never change."""

import hashlib
from collections.abc import Mapping
from dataclasses import Field, fields
from decimal import Decimal
from functools import cache
from typing import Any, get_type_hints

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Bin, Instance, Item

_HEX_DIGITS = 32


def content_hash(*values: object) -> str:
    """A hash of text, numbers and tuples of them, the same on every machine."""
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:_HEX_DIGITS]


def instance_hash(instance: Instance) -> str:
    """Covers every field that takes part in comparing two instances, so not the name, notes or units."""
    return content_hash(*_contents(instance))


def _contents(record: Any) -> tuple[object, ...]:
    """A keyword-only field counts only when it is set, so that adding one changes no stored hash."""
    contents: list[object] = []
    for field, is_amount in _compared_fields(record.__class__):
        value = getattr(record, field.name)
        if not field.kw_only:
            contents.append(str(value) if is_amount else _plain(value))
        elif value is not field.default and value != field.default:
            contents.append((field.name, _plain(value)))
    return tuple(contents)


def _plain(value: object) -> object:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, Item | Bin):
        return _contents(value)
    if isinstance(value, Mapping):
        return [(key, _plain(entry)) for key, entry in value.items()]
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    raise TypeError(f"a {type(value).__name__} has no stable form to hash")


@cache
def _compared_fields(kind: Any) -> list[tuple[Field[Any], bool]]:
    hints = get_type_hints(kind)
    return [(field, hints[field.name] == Amount) for field in fields(kind) if field.compare]
