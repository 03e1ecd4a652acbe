"""Products of dual feasible functions, one for each axis (Fekete and Schepers).

Such a function maps sides that fit end to end to numbers that add up to at most 1.
"""

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.stacking import Floats, Records
from ccmlbp_linopy.problem.scaled import Ints

PRODUCT = record("x", "y", "z", floats=("total",))
N_ROUNDINGS = 4
SUM_WORDS = 256  # a side of more bits than these words have is not shrunk


@kernel
def usable_turns(extents: Ints, kinds: Ints, sides: Ints, turns: Ints, n_turns: Ints) -> bool:
    """Write the turns of these kinds that fit the room, flattest first. Returns whether each has one."""
    each_fits = True
    for index in range(len(kinds)):
        n = 0
        for turn in range(6):
            dx, dy, dz = (
                extents[kinds[index], turn, 0],
                extents[kinds[index], turn, 1],
                extents[kinds[index], turn, 2],
            )
            if 0 < dx <= sides[0] and dy <= sides[1] and dz <= sides[2]:
                row = n
                while row and (turns[index, row - 1, 2], dx) > (dz, turns[index, row - 1, 0]):
                    for axis in range(3):
                        turns[index, row, axis] = turns[index, row - 1, axis]
                    row -= 1
                turns[index, row, 0], turns[index, row, 1], turns[index, row, 2] = dx, dy, dz
                n += 1
        n_turns[index] = n
        each_fits &= n > 0
    return each_fits


@routine
def _shortest(turns: Ints, n_turns: Ints, kind: int, axis: int) -> int:
    shortest = turns[kind, 0, axis]
    for turn in range(1, n_turns[kind]):
        shortest = min(shortest, turns[kind, turn, axis])
    return shortest


@kernel
def is_plainly_too_much(turns: Ints, n_turns: Ints, counts: Ints, sides: Ints) -> bool:
    """Whether the volume is too large, or two things can be side by side along no axis."""
    free = sides[0] * sides[1] * sides[2]
    for kind in range(len(counts)):
        volume = sides[0] * sides[1] * sides[2]
        for turn in range(n_turns[kind]):
            volume = min(volume, turns[kind, turn, 0] * turns[kind, turn, 1] * turns[kind, turn, 2])
        if counts[kind] > free // volume:
            return True
        free -= counts[kind] * volume
        if volume <= sides[0] * sides[1] * sides[2] // 8:  # of two that clash, one is larger than this
            continue
        for other in range(len(counts)):
            clash = other != kind or counts[kind] > 1
            for axis in range(3):
                both = _shortest(turns, n_turns, kind, axis) + _shortest(turns, n_turns, other, axis)
                clash &= both > sides[axis]
            if clash:
                return True
    return False


@routine
def _longest_sum(
    turns: Ints, n_turns: Ints, counts: Ints, axis: int, length: int, sums: NDArray[np.uint64]
) -> int:
    """The longest row of these things along the axis that fits, or `length` if that is slow to find."""
    n_words, steps = (length >> 6) + 1, 0
    if n_words > len(sums):
        return length
    for word in range(n_words):
        sums[word] = word == 0
    for kind in range(len(counts)):
        for _ in range(min(counts[kind], length // _shortest(turns, n_turns, kind, axis))):
            for word in range(n_words - 1, -1, -1):
                bits = sums[word]
                for turn in range(n_turns[kind]):
                    source, shift = word - (turns[kind, turn, axis] >> 6), turns[kind, turn, axis] & 63
                    if source >= 0:
                        bits |= sums[source] << np.uint64(shift)
                    if source > 0 and shift:
                        bits |= sums[source - 1] >> np.uint64(64 - shift)
                sums[word] = bits
            steps += n_words
            if steps > 100_000 or (sums[length >> 6] >> np.uint64(length & 63)) & np.uint64(1):
                return length
    while not (sums[length >> 6] >> np.uint64(length & 63)) & np.uint64(1):
        length -= 1
    return length


@routine
def _rounded(side: int, length: int, k: int) -> float:
    """Fekete and Schepers's u(k), and the side itself for k = 0."""
    if not k or (k + 1) * side % length == 0:
        return side / length
    return (k + 1) * side // length / k


@routine
def _counted(side: int, length: int, unit: int) -> float:
    """The function of Carlier, Clautiaux and Moukrim, which counts in units of at most half the length."""
    if 2 * side > length:
        return 1 - (length - side) // unit / (length // unit)
    return 0.5 if 2 * side == length else side // unit / (length // unit)


@routine
def _trimmed(side: int, length: int, least: int) -> float:
    """Sides below `least` count for nothing, and those that leave room only for such count for all."""
    if side > length - least:
        return 1.0
    return side / length if side >= least else 0.0


@routine
def _is_below(table: Floats, one: int, other: int) -> bool:
    for kind in range(table.shape[1]):
        for turn in range(6):
            if table[one, kind, turn] > table[other, kind, turn]:
                return False
    return True


@routine
def _keep_if_new(table: Floats, n: int) -> int:
    """Keep function n unless another is nowhere less, and drop those to which it is nowhere less."""
    for other in range(n):
        if _is_below(table, n, other):
            return n
    n_kept = 0
    for other in range(n + 1):
        if other == n or not _is_below(table, other, n):
            for kind in range(table.shape[1] if n_kept < other else 0):
                for turn in range(6):
                    table[n_kept, kind, turn] = table[other, kind, turn]
            n_kept += 1
    return n_kept


@kernel
def tabulate(
    turns: Ints,
    n_turns: Ints,
    counts: Ints,
    sides: Ints,
    sums: NDArray[np.uint64],
    table: Floats,
    n_functions: Ints,
) -> None:
    """Fill in table[axis, function, kind, turn]. The units are the sides of the first kinds."""
    for axis in range(3):
        length = _longest_sum(turns, n_turns, counts, axis, sides[axis], sums)
        values, n, n_tried = table[axis], 0, 0
        for candidate in range(N_ROUNDINGS + 1 + 12 * len(counts)):
            unit = 0
            if candidate > N_ROUNDINGS:
                source, source_turn = divmod((candidate - N_ROUNDINGS - 1) // 2, 6)
                unit = turns[source, source_turn, axis] if source_turn < n_turns[source] else length
                for turn in range(min(source_turn, n_turns[source])):
                    unit = length if turns[source, turn, axis] == unit else unit
                if 2 * unit > length:
                    continue
            if n == len(values) or n_tried == 3 * len(values):
                break
            n_tried += 1
            for kind in range(len(counts)):
                for turn in range(6):
                    side = turns[kind, turn, axis]
                    if turn >= n_turns[kind]:
                        values[n, kind, turn] = 1.0
                    elif not unit:
                        values[n, kind, turn] = _rounded(side, length, candidate)
                    elif candidate % 2:
                        values[n, kind, turn] = _counted(side, length, unit)
                    else:
                        values[n, kind, turn] = _trimmed(side, length, unit)
            n = _keep_if_new(values, n)
        n_functions[axis] = n


@kernel
def best_products(table: Floats, n_functions: Ints, n_turns: Ints, counts: Ints, best: Records) -> int:
    """Find the products with the largest totals, each thing in its least turn. Returns their number."""
    n = 0
    for x in range(n_functions[0]):
        for y in range(n_functions[1]):
            for z in range(n_functions[2]):
                total = 0.0
                for kind in range(len(counts)):
                    least = 1.0
                    for turn in range(n_turns[kind]):
                        least = min(
                            least, table[0, x, kind, turn] * table[1, y, kind, turn] * table[2, z, kind, turn]
                        )
                    total += counts[kind] * least
                if n == len(best) and total <= best[n - 1].total:
                    continue
                n = min(n + 1, len(best))
                position = n - 1
                while position and best[position - 1].total < total:
                    best[position] = best[position - 1]
                    position -= 1
                product = best[position]
                product.x, product.y, product.z, product.total = x, y, z, total
    return n
