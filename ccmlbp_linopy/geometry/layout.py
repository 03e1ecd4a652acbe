"""Where the things in one bin stand, and the order in which to load them."""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.geometry.kernels.stacking import find_walls
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DZ, Room, X, Y, Z

_LONG = 2  # a room is loaded from its end if it is this many times as long as it is wide and high
_FINEST_SUPPORT = 2**31


class Layout(NamedTuple):
    """A row for each thing, in any order. `boxes` has the columns X to DZ."""

    kind: Ints
    boxes: Ints


def empty_layout() -> Layout:
    return Layout(np.zeros(0, np.int64), np.zeros((0, 6), np.int64))


def loading_steps(room: Room, boxes: Ints) -> Ints:
    """Each thing's step, from 0: layer by layer, or in a long room wall by wall from the end at x = 0."""
    boxes = np.ascontiguousarray(boxes, np.int64)
    order = np.lexsort((boxes[:, Y], boxes[:, X], boxes[:, Z]))
    if room.sides[0] >= _LONG * max(room.sides[1:]):
        wall = boxes[:, X].copy()
        find_walls(boxes, order, *same_level(boxes), wall)
        order = order[np.argsort(wall[order], kind="stable")]
    steps = np.empty(len(boxes), np.int64)
    steps[order] = np.arange(len(boxes))
    return steps


def same_level(boxes: Ints) -> tuple[Ints, Ints, Ints]:
    """The things by their tops, and for each thing the range of those whose top is level with its base."""
    tops = boxes[:, Z] + boxes[:, DZ]
    by_top = np.argsort(tops, kind="stable")
    tops = tops[by_top]
    return by_top, tops.searchsorted(boxes[:, Z], "left"), tops.searchsorted(boxes[:, Z], "right")


def support_ratio(room: Room) -> tuple[int, int]:
    """The room's support as two numbers whose product fits 63 bits, rounded up if need be."""
    numerator, denominator = room.support.numerator, room.support.denominator
    if denominator <= _FINEST_SUPPORT:
        return numerator, denominator
    return -(-numerator * _FINEST_SUPPORT // denominator), _FINEST_SUPPORT
