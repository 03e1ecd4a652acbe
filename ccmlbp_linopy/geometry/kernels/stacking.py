"""What rests on what, among boxes with the columns X to DZ."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, DY, DZ, X, Y, Z

Floats = NDArray[np.float64]
Records = Any
Flag = bool | np.bool_  # kernels pass np.bool_, or Numba would compile the callee once for each constant

LOAD_TOLERANCE = 1 + 1e-12
CARRIES_NOTHING = -1.0  # as a bearing: not even a thing that weighs nothing


@routine
def overlap(low: int, high: int, other_low: int, other_high: int) -> int:
    return max(0, min(high, other_high) - max(low, other_low))


@routine
def shared_area(boxes: Ints, one: int, other: int) -> int:
    """Seen from above."""
    x, y, other_x, other_y = boxes[one, X], boxes[one, Y], boxes[other, X], boxes[other, Y]
    along_x = overlap(x, x + boxes[one, DX], other_x, other_x + boxes[other, DX])
    return along_x * overlap(y, y + boxes[one, DY], other_y, other_y + boxes[other, DY])


@routine
def least_contact(base: int, numerator: int, denominator: int) -> int:
    """The least area on which a base must rest."""
    whole, rest = base // denominator, base % denominator
    return max(1, whole * numerator + (rest * numerator + denominator - 1) // denominator)


@kernel
def find_walls(boxes: Ints, upwards: Ints, by_top: Ints, first: Ints, end: Ints, wall: Ints) -> None:
    """Move each thing's wall forward to the last wall of those that it rests on."""
    for upper in upwards:
        for index in range(first[upper], end[upper]):
            lower = by_top[index]
            if wall[lower] > wall[upper] and shared_area(boxes, upper, lower):
                wall[upper] = wall[lower]


@kernel
def find_bearings(
    boxes: Ints, by_top: Ints, first: Ints, end: Ints, weight: Floats, top_load: Floats, bearing: Floats
) -> None:
    """The further pressure that each thing's top can take all over, without overloading any thing."""
    load = bearing  # a thing's load is last read when its bearing is written
    for thing in by_top:
        load[thing] = 0.0
    for position in range(len(boxes) - 1, -1, -1):
        upper, contact = by_top[position], 0
        for index in range(first[upper], end[upper]):
            contact += shared_area(boxes, upper, by_top[index])
        for index in range(first[upper], end[upper]):
            area = shared_area(boxes, upper, by_top[index])
            if area:
                load[by_top[index]] += (weight[upper] + load[upper]) * area / contact
    for upper in by_top:
        spare, contact, weakest = max(0.0, top_load[upper] * LOAD_TOLERANCE - load[upper]), 0, np.inf
        for index in range(first[upper], end[upper]):
            area = shared_area(boxes, upper, by_top[index])
            if area:
                contact += area
                weakest = min(weakest, bearing[by_top[index]])
        if contact:
            spare = min(spare, weakest * contact)
        bearing[upper] = spare / (boxes[upper, DX] * boxes[upper, DY]) if top_load[upper] else CARRIES_NOTHING


@kernel
def drop_columns(boxes: Ints, n_fixed: int, columns: Ints, near: Ints) -> int:
    """Let the things after the fixed ones fall. Returns the steps taken.

    `columns` has the lowest and the highest thing of each stack of equal things, and the number of its
    grid. The stacks of a grid are in a row, and the grids come from the floor up.
    """
    steps = first = 0
    while first < len(columns):
        end = first + 1
        while end < len(columns) and columns[end, 2] == columns[first, 2]:
            end += 1
        one, last, n_near = columns[first, 0], columns[end - 1, 0], 0
        for index in range(n_fixed + first if boxes[one, Z] else 0):
            other = index if index < n_fixed else columns[index - n_fixed, 1]
            x, y = boxes[other, X], boxes[other, Y]
            if (
                boxes[other, Z] < boxes[one, Z]
                and overlap(x, x + boxes[other, DX], boxes[one, X], boxes[last, X] + boxes[last, DX])
                and overlap(y, y + boxes[other, DY], boxes[one, Y], boxes[last, Y] + boxes[last, DY])
            ):
                near[n_near] = other
                n_near += 1
        for column in range(first, end):
            lowest, level = columns[column, 0], 0
            for index in range(n_near):
                top = boxes[near[index], Z] + boxes[near[index], DZ]
                if top > level and shared_area(boxes, lowest, near[index]):
                    level = top
            fall = boxes[lowest, Z] - level
            for thing in range(lowest, columns[column, 1] + 1):
                boxes[thing, Z] -= fall
        steps += n_fixed + first + n_near * (end - first)
        first = end
    return steps
