"""Checking the fields of items, bins and instances, and bringing each to one form."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from ccmlbp_linopy.problem.amounts import Amount, from_fraction, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.frozen_map import EMPTY, FrozenMap
from ccmlbp_linopy.problem.limits import MAX_LEVELS

Sides = tuple[Amount, Amount, Amount]

SHAPE_WORDS = ("length", "width", "height", "depth", "diameter")  # they do not add up, so are no measures
_COUNTS = ("items", "classes")  # they have limits of their own
NO_NAMES = ()


def convert_sides(record: object, place: str, keys: Sequence[str], may_lack_some: bool = False) -> None:
    given = [key for key in keys if getattr(record, key) is not None]
    if given and len(given) < len(keys) and not may_lack_some:
        lacking = " and ".join(key for key in keys if key not in given)
        raise InputError(f"{place} has {' and '.join(given)}, but no {lacking}; give all three sides")
    convert(record, place, **dict.fromkeys(given, _to_side))


def _to_side(value: object, what: str) -> Amount:
    if not (side := to_amount(value, what)):
        raise InputError(f"{what} must be more than 0")
    return side


def all_three(length: Amount | None, width: Amount | None, height: Amount | None) -> Sides | None:
    return None if length is None or width is None or height is None else (length, width, height)


def volume_of(sides: Sides | None, need: str) -> Amount:
    if sides is None:
        raise InputError(f"{need}, or a length, a width and a height")
    return from_fraction(math.prod(map(Fraction, sides)))


def to_flag(value: object, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def to_optional(value: object, what: str) -> Amount | None:
    return None if value is None else to_amount(value, what)


def convert(record: object, place: str, **converters: Callable[[Any, str], object]) -> None:
    for key, convert in converters.items():
        if (value := getattr(record, key)) is not EMPTY:
            object.__setattr__(record, key, convert(value, f"{place}: {key}"))


def to_level(value: object, what: str) -> int:
    if not 1 <= (level := to_count(value, what)) <= MAX_LEVELS:
        raise InputError(f"{what} must be from 1 to {MAX_LEVELS}, not {level}")
    return level


def to_limit(value: object, what: str) -> int | None:
    return None if value is None else to_count(value, what)


def to_names(names: object, what: str) -> tuple[str, ...]:
    if names is NO_NAMES:
        return ()
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, not {names!r}")
    for name in (listed := list(names)):
        check_name(name, f"{what}: each name")
    return tuple(sorted(set(listed)))


def _to_map(entries: object, what: str, convert: Callable[[Any, str], Any]) -> FrozenMap[Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{what} must be a dictionary by name, not {entries!r}")
    for name in entries:
        check_name(name, f"{what}: each name")
    given = [
        (name, convert(value, f"{what}: {name}")) for name, value in entries.items() if value is not None
    ]
    return FrozenMap(given) if given else EMPTY


def to_amounts(entries: object, what: str) -> FrozenMap[Amount]:
    return _to_map(entries, what, to_amount)


def to_texts(entries: object, what: str) -> FrozenMap[str]:
    return _to_map(entries, what, lambda value, _: str(value))


def to_measures(entries: object, what: str) -> FrozenMap[Amount]:
    measures = to_amounts(entries, what)
    for name in measures:
        if name in SHAPE_WORDS:
            raise InputError(f"{what}: {name!r} cannot be a measure, because sides do not add up")
        if name in _COUNTS:
            raise InputError(f"{what}: {name!r} cannot be a measure; use max_{name}")
    return measures


def to_pairs(entries: object, what: str) -> FrozenMap[tuple[tuple[str, str], ...]]:
    def to_table(rows: Any, what: str) -> tuple[tuple[str, str], ...]:
        try:
            return tuple(sorted({(str(first), str(second)) for first, second in rows}))
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a list of pairs of items' names") from None

    return _to_map(entries, what, to_table)


def check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be non-empty text, not {name!r}")


def check_unique(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"two {what} are named {name!r}; give each its own name")
        seen.add(name)
