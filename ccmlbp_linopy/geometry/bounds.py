"""Limits that every load of a room keeps, whatever its layout."""

from collections.abc import Iterator

import numpy as np

from ccmlbp_linopy.geometry.kernels.layers import barnes_bound
from ccmlbp_linopy.geometry.kernels.measures import usable_turns
from ccmlbp_linopy.geometry.kernels.stacking import Floats
from ccmlbp_linopy.geometry.products import Products, as_pillars
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.problem.shapes import Room, Solids

_LIMIT = 720_720 * 2048  # below 2**31, and a multiple of all small numbers
_MOST_STEPS = 3e6
_ONE_KIND_STEPS = 2e4
_ROUND_UP = 1 + 1e-12  # adds less than 1 to a sum that is at most the limit, so whole sums still keep it


def admits(room: Room, solids: Solids) -> Bools:
    """Whether each kind has a turn that fits the empty room."""
    fits = (solids.extents <= room.sides).all(axis=2) & (solids.extents[:, :, 0] > 0)
    return np.asarray(fits.any(axis=1))


def room_measures(room: Room, solids: Solids, counts: Ints, most: int) -> tuple[Ints, Ints]:
    """Up to `most` measures [kind, measure] and their limits, those that need most rooms for `counts` first.

    Every load of up to `counts` of each kind keeps them. A kind that is absent or cannot go in has 0.
    """
    counts = np.asarray(counts, np.int64)
    kinds = np.flatnonzero((counts > 0) & admits(room, solids))
    if not len(kinds) or most < 1:
        return np.zeros((len(solids), 0), np.int64), np.zeros(0, np.int64)
    kinds = kinds[np.argsort(-(counts[kinds] * solids.volume[kinds].astype(float)), kind="stable")]
    sides = np.array(room.sides, np.int64)
    turns, n_turns = np.zeros((len(kinds), 6, 3), np.int64), np.empty(len(kinds), np.int64)
    usable_turns(np.ascontiguousarray(solids.extents), kinds, sides, turns, n_turns)
    if not solids.top_load.any():
        turns = as_pillars(turns, room.sides[2])
    shares = list(_shares(sides, turns, n_turns, counts[kinds], most))
    bare = np.flatnonzero(solids.top_load[kinds] == 0)
    if room.support == 1 and len(bare) and solids.top_load.any():
        pillars = as_pillars(turns[bare], room.sides[2])
        for share in _shares(sides, pillars, n_turns[bare], counts[kinds[bare]], most):
            shares.append(np.zeros(len(kinds)))
            shares[-1][bare] = share
    chosen = _strongest(np.array(shares), counts[kinds], most)
    measures = np.zeros((len(solids), len(chosen)), np.int64)
    measures[kinds] = np.floor(chosen.T * (_LIMIT * _ROUND_UP))
    divisor = np.gcd(np.gcd.reduce(measures, axis=0), _LIMIT)
    return measures // divisor, _LIMIT // divisor


def _shares(sides: Ints, turns: Ints, n_turns: Ints, counts: Ints, most: int) -> Iterator[Floats]:
    """Measures with a limit of 1: the best products for all things, and those for the main sizes alone."""
    products = Products(sides, turns, n_turns, counts, _MOST_STEPS)
    yield from products.by_turn(products.best(counts, 8 * most)).min(axis=2)
    seen = np.zeros(len(counts), bool)
    for _ in range(most):
        if seen.all():
            return
        kind = int(seen.argmin())
        is_same = (turns == turns[kind]).all(axis=(1, 2))
        seen |= is_same
        if len(counts) <= 8 * most:
            yield products.by_turn(products.best(is_same.astype(np.int64), 1)).min(axis=2)[0]
        # A thing counts as one of this kind if it holds one in every turn.
        holds = np.any((turns[:, :, None] >= turns[kind, : n_turns[kind]]).all(axis=3), axis=2)
        is_as_large = np.asarray((holds | (np.arange(6) >= n_turns[:, None])).all(axis=1))
        yield is_as_large / most_of_one_kind(sides, turns[kind], int(n_turns[kind]))


def most_of_one_kind(sides: Ints, turns: Ints, n_turns: int) -> int:
    """No more things with these turns, each of which fits, can be in the room."""
    length, width, height = sides.tolist()
    plenty = np.array([max(length, width, height)])
    products = Products(sides, turns[None], np.array([n_turns]), plenty, _ONE_KIND_STEPS)
    most = int((1 + 1e-9) / products.best(np.ones(1, np.int64), 1)["total"][0])
    a, b, dz = turns[0].tolist()
    if n_turns == 2 and turns[1].tolist() == [b, a, dz]:  # each thing crosses one of height // dz planes
        most = min(most, height // dz * barnes_bound(length, width, a, b))
    return most


def _strongest(shares: Floats, counts: Ints, most: int) -> Floats:
    """The measure with the largest total, and then each time the one that adds most to those chosen."""
    totals = shares @ counts
    chosen = [int(totals.argmax())]
    gain = np.full(len(shares), np.inf)
    while len(chosen) < most:
        gain = np.minimum(gain, np.maximum(shares - shares[chosen[-1]], 0) @ counts)
        best = int((gain * totals**4).argmax())
        if gain[best] < 1e-9:
            break
        chosen.append(best)
    return shares[sorted(chosen, key=lambda index: -totals[index])]
