"""Layouts of a few things that keep the support rule and the top loads exactly."""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.compiled.bits import as_int, scramble
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.geometry.kernels.stacking import (
    LOAD_TOLERANCE,
    Floats,
    least_contact,
    overlap,
    shared_area,
)
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, DY, DZ, X, Y, Z

NUMERATOR, DENOMINATOR = 3, 4  # of the support, in `room` after its sides


class Things(NamedTuple):
    room: Ints
    turns: Ints  # [kind, turn, axis]
    n_turns: Ints
    weight: Floats
    top_load: Floats
    kind: Ints  # of each thing; the largest come first
    boxes: Ints
    order: Ints  # of the things, from the floor up
    scratch: Floats  # a number for each thing


@routine
def _sort(order: Ints, keys: Floats) -> None:
    for end in range(len(order)):
        position = end
        while position and keys[order[position - 1]] > keys[end]:
            order[position] = order[position - 1]
            position -= 1
        order[position] = end


@routine
def _contact(boxes: Ints, upper: int, lower: int) -> int:
    return shared_area(boxes, upper, lower) if boxes[lower, Z] + boxes[lower, DZ] == boxes[upper, Z] else 0


@routine
def _stands(things: Things, n: int) -> bool:
    """Whether the first n things in the order have their support, and carry no more than they may."""
    boxes, order, load = things.boxes, things.order, things.scratch
    for position in range(n):
        load[order[position]] = 0.0
    for position in range(n - 1, -1, -1):
        upper, contact = order[position], 0
        if load[upper] > things.top_load[things.kind[upper]] * LOAD_TOLERANCE:
            return False
        if not boxes[upper, Z]:
            continue
        for lower in order[:position]:
            contact += _contact(boxes, upper, lower)
        base = boxes[upper, DX] * boxes[upper, DY]
        if contact < least_contact(base, things.room[NUMERATOR], things.room[DENOMINATOR]):
            return False
        for lower in order[:position]:
            area = _contact(boxes, upper, lower)
            if area and not things.top_load[things.kind[lower]]:
                return False
            load[lower] += (things.weight[things.kind[upper]] + load[upper]) * area / contact
    return True


@routine
def _push(things: Things, axis: int) -> None:
    """Slide every thing towards 0 along the axis, and sort the order by it."""
    boxes, order, u, v = things.boxes, things.order, (axis + 1) % 3, (axis + 2) % 3
    for thing in range(len(boxes)):
        things.scratch[thing] = boxes[thing, axis]
    _sort(order, things.scratch)
    for position in range(len(boxes)):
        box, stop = boxes[order[position]], 0
        for index in order[:position]:
            other = boxes[index]
            along_u = overlap(box[u], box[u] + box[DX + u], other[u], other[u] + other[DX + u])
            if along_u and overlap(box[v], box[v] + box[DX + v], other[v], other[v] + other[DX + v]):
                stop = max(stop, other[axis] + other[DX + axis])
        box[axis] = stop


@kernel
def settle(things: Things, found: Ints) -> bool:
    """Look for a layout that stands among the mirror images of one, dropped and pushed together."""
    boxes = things.boxes
    for mirror in range(8):
        for thing in range(len(boxes)):
            for axis in range(3):
                low, side = found[thing, axis], found[thing, DX + axis]
                boxes[thing, axis] = things.room[axis] - low - side if mirror >> (2 - axis) & 1 else low
                boxes[thing, DX + axis] = side
        for axis in (Z, X, Y, Z):
            _push(things, axis)
            if axis == Z and _stands(things, len(boxes)):
                return True
    return False


@routine
def _random(seed: int, index: int) -> float:
    return float(scramble(np.uint64(seed) + np.uint64(index << 32)) >> np.uint64(11)) / 2**53


@routine
def _coordinates(things: Things, n: int, axis: int, side: int, nudge: int, found: Ints) -> int:
    """Where a side may begin: at a wall or after a placed thing, and with a `nudge` in more places."""
    count, last = 0, things.room[axis] - side
    for position in range(-1, n):
        low = high = 0
        if position >= 0:
            low = things.boxes[things.order[position], axis]
            high = low + things.boxes[things.order[position], DX + axis]
        options = high, low, high - side, low - side, (low + high - side) // 2, last, nudge % (last + 1)
        for option in range(7 if nudge else 2):
            is_new = 0 <= options[option] <= last
            for index in range(count):
                is_new &= found[index] != options[option]
            if is_new:
                found[count] = options[option]
                count += 1
    return count


@kernel
def drop_at_random(
    things: Things, coordinates: Ints, seed: int, first: int, most_steps: int
) -> tuple[bool, int, int]:
    """Drop the things one by one, each at its best place, in attempts that are ever more random.

    Returns whether a layout was found, the attempt to go on from, and the steps taken.
    """
    room, boxes, order, n = things.room, things.boxes, things.order, len(things.boxes)
    has_rules = room[NUMERATOR] > 0
    for kind in range(len(things.top_load)):
        has_rules |= things.top_load[kind] < np.inf
    attempt, steps = first, 0
    while steps < most_steps:
        draw = seed + attempt
        noise = min(1.0, attempt / 8) * _random(draw, 0)
        for thing in range(n):
            kind = things.kind[thing]
            size = np.log(things.turns[kind, 0, 0] * things.turns[kind, 0, 1])
            size += np.log(things.turns[kind, 0, 2]) if attempt % 2 else 0.0
            size -= 100.0 if things.top_load[kind] == 0 and attempt % 8 < 6 else 0.0
            things.scratch[thing] = 4 * noise * _random(draw, 10 + (thing if attempt % 3 else kind)) - size
        _sort(order, things.scratch)
        pull = (
            _random(draw, 1) ** 3 / room[X],
            _random(draw, 2) ** 3 / room[Y],
            _random(draw, 3) ** 3 / room[Z],
        )
        if attempt < 2:
            pull = 1e-4 / room[X], 1e-2 / room[Y], 1 / room[Z]
        nudge = 1 + int(_random(draw, 4) * 2**40) if has_rules and attempt % 4 == 3 else 0
        attempt += 1
        steps += 60 * n
        for position in range(n):
            thing = order[position]
            kind, box = things.kind[thing], boxes[thing]
            best, least = (0, 0, 0, -1), np.inf
            for turn in range(things.n_turns[kind]):
                dx, dy, dz = (
                    things.turns[kind, turn, 0],
                    things.turns[kind, turn, 1],
                    things.turns[kind, turn, 2],
                )
                box[DX], box[DY], box[DZ] = dx, dy, dz
                whim = (
                    noise
                    * _random(draw, 1000 + 6 * thing + turn)
                    * (pull[0] * room[X] + pull[1] * room[Y] + pull[2] * room[Z])
                )
                n_x = _coordinates(things, position, as_int(X), dx, nudge, coordinates[0])
                n_y = _coordinates(things, position, as_int(Y), dy, nudge, coordinates[1])
                steps += 20 + (position + 1) * (n_x + n_y + 8) * (3 if nudge else 1) + 2 * n_x * n_y
                for x in coordinates[0, :n_x]:
                    for y in coordinates[1, :n_y]:
                        cost = whim + pull[0] * (x + dx) + pull[1] * (y + dy) + pull[2] * dz
                        if cost >= least:
                            continue
                        box[X], box[Y], z = x, y, 0
                        for lower in order[:position]:
                            if shared_area(boxes, thing, lower):
                                z = max(z, boxes[lower, Z] + boxes[lower, DZ])
                        box[Z] = z
                        steps += 3 * position
                        if z + dz > room[Z] or cost + pull[2] * z >= least:
                            continue
                        if z and has_rules:
                            steps += position * (position + 10)
                            if not _stands(things, position + 1):
                                continue
                        best, least = (x, y, z, turn), cost + pull[2] * z
            if best[3] < 0 or steps > 4 * most_steps:
                break
            for axis in range(3):
                box[axis], box[DX + axis] = best[axis], things.turns[kind, best[3], axis]
        else:
            return True, attempt, steps
    return False, attempt, steps
