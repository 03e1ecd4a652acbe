"""The rows of room: the used bins of a level have room for what it must hold."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints, Scaled
from ccmlbp_linopy.search.bounding.colours import least_colours
from ccmlbp_linopy.search.simple_bounds import (
    NOISE,
    exact_total,
    fewest_holders,
    most_volume,
    packed_volume,
)
from ccmlbp_linopy.solvers.interface import Floats

_TYPICAL_CLASS_QUANTILES = (0.15, 0.45, 0.8, 1.0)  # the class volumes that get a row of class room each
_MOST_ACCESS_ROWS = 32  # lists of allowed bins with rows of their own, on each level
_STEP_BITS = 20  # a row is rounded to so many bits, which keeps it within the solvers' tolerances
_CLASS_STEPS = 1024

_LEFT = 0  # in place of a level: the coefficients for leaving one item of each kind

_Row = tuple[Mapping[int, Floats], float]  # the coefficients by level, and the need


class Room(NamedTuple):
    """The rows `of_types @ y + of_left @ left >= need`."""

    of_types: Floats  # [row, type]
    of_left: Floats  # [row, optional kind]
    need: Floats


def room_rows(scaled: Scaled) -> Room:
    """Rows that do not add up over the items are for those that must go."""
    rows: list[_Row] = []
    required = scaled.with_exactly(scaled.required_counts)
    for level, most in enumerate(most_volume(scaled), start=1):
        rows += [*_sums(scaled, level), *_classes(required, level, most), *_access(scaled, level, most)]
    if len(scaled.conflicts):
        rows.append(({len(scaled.levels): np.ones(len(scaled.levels[-1]))}, least_colours(scaled)))
    starts = np.cumsum([0, len(scaled.optional_kinds), *map(len, scaled.levels)])
    matrix = np.zeros((len(rows), starts[-1]))
    for target, (coefficients, _) in zip(matrix, rows, strict=True):
        for level, values in coefficients.items():
            target[starts[level] : starts[level + 1]] = values
    return Room(matrix[:, starts[1] :], matrix[:, : starts[1]], np.array([need for _, need in rows], float))


def _sums(scaled: Scaled, level: int) -> Iterator[_Row]:
    """The size, and each measure. The used bins below count against the room."""
    items, bins = scaled.items, scaled.levels[level - 1]
    lower = list(enumerate(scaled.levels[: level - 1], start=1))
    sizes_below = {below: kinds.size for below, kinds in lower[-1:]}
    yield _rounded(scaled, level, bins.capacity, sizes_below, items.size * (items.into_level == level))
    for measure, limits in enumerate(bins.limits.T):
        if limits.min() < NO_LIMIT:
            use = items.measures[:, measure] * (items.into_level <= level)
            tares = {below: kinds.measures[:, measure] for below, kinds in lower}
            everything = exact_total(use, items.count)
            everything += sum(int(tare.max()) * scaled.n_items for tare in tares.values())
            yield _rounded(scaled, level, np.minimum(limits, min(everything, NO_LIMIT)), tares, use)


def _rounded(scaled: Scaled, level: int, room: Ints, taken: Mapping[int, Ints], use: Ints) -> _Row:
    """A row in whole steps, rounded towards the safe side, and scaled exactly so that the room is at most 1.

    `taken` is what each lower bin takes of the room, and `use` what each item does.
    """
    n_bits = int(room.max()).bit_length()
    shift = max(0, n_bits - _STEP_BITS)
    unit = 2.0 ** (shift - n_bits)

    def rounded_up(amounts: Ints) -> Ints:
        return -(-amounts >> shift)

    coefficients = {
        below: -np.minimum(amounts >> shift, 2 << _STEP_BITS) * unit for below, amounts in taken.items()
    }
    coefficients[level] = rounded_up(room) * unit
    coefficients[_LEFT] = np.minimum(rounded_up(use[scaled.optional_kinds]), 2**52) * unit
    return coefficients, min(exact_total(use, scaled.items.count) >> shift, 2**52) * unit


def _classes(scaled: Scaled, level: int, most: Floats) -> Iterator[_Row]:
    """The first row counts, for each class, the fewest bins that can hold it. The others count a class
    below a typical volume only in part, and give a small bin no more room than that volume fits into it."""
    if not scaled.n_classes:
        return
    limit = scaled.levels[level - 1].class_limit
    fewest, volumes = fewest_holders(scaled, level, scaled.items.item_class, most)
    yield {level: limit.astype(float)}, float(fewest.sum())
    for typical in np.unique(np.quantile(np.maximum(volumes, 1), _TYPICAL_CLASS_QUANTILES)):
        room = np.ceil(_CLASS_STEPS * most / typical * (1 + NOISE)) / _CLASS_STEPS
        if (room < limit).any() and (room > limit).any():
            yield (
                {level: np.minimum(room, limit)},
                float(np.minimum(1, volumes / typical).sum() * (1 - NOISE)),
            )


def _access(scaled: Scaled, level: int, most: Floats) -> Iterator[_Row]:
    """For a set of allowed bins: the items that may go into no others need one of them, and their room."""
    items, admits = scaled.items, scaled.levels[level - 1].admits
    for allowed in np.unique(admits.T[~admits.all(axis=0)], axis=0)[:_MOST_ACCESS_ROWS]:
        is_confined = ~(admits & ~allowed[:, None]).any(axis=0)[items.access] & (items.into_level <= level)
        if is_confined.any():
            if scaled.required_counts[is_confined].any():
                yield {level: allowed.astype(float)}, 1.0
            room = np.where(allowed, most.astype(np.int64), 0)
            yield _rounded(scaled, level, room, {}, packed_volume(scaled) * is_confined)
