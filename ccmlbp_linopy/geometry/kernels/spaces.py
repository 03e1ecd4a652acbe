"""A partly filled room: the blocks in it, its maximal empty cuboids, and where the next block goes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.blocks import Blocks, add_tops
from ccmlbp_linopy.geometry.kernels.stacking import Floats, Records
from ccmlbp_linopy.problem.scaled import Ints

# Spaces and placed blocks have their low corner in the columns 0 to 2, and their high one from HIGH on.
HIGH = 3
DISTANCE = 6  # of a space's anchor from the nearest corner of the room
BLOCK_ID = 6  # of what is placed; -1 for a wall or a fixed thing
FLIPPED = 6  # for each axis of the target: whether its anchor is at the high end
NO_ANCHOR = 2**62

LOAD = record("n_spaces", "n_placed", "n_moves", "n_left", floats=("value",))
SETTINGS = record(
    *("from_one_end", "density_power"),
    *("shift_x", "shift_y", "shift_z"),  # from a length to its cell in `reach`
    *("shortest_x", "shortest_y", "shortest_z"),  # of any thing, so that thinner spaces are of no use
    "overhang",  # the furthest that a thing can reach past what carries it
    *("n_tops", "steps"),
)


class Load(NamedTuple):
    head: Records  # one row
    spaces: Ints
    placed: Ints
    bearing: Floats  # of each row of `placed`
    units: Ints  # left of each lot
    stock: Ints  # left of each shape
    allowance: Ints  # left of each limit
    live: NDArray[np.uint64]  # a bit for each ranked block, which is clear once it cannot be built


class Site(NamedTuple):
    """What is known about the space that is being filled."""

    settings: Records  # one row
    target: Ints  # the part of the space from its anchor on
    tops: Records  # those at its floor
    pieces: Ints  # [side of a block, piece, column]: what is left of the spaces that the block cuts


@routine
def _gather_tops(blocks: Blocks, load: Load, tops: Records, space: int) -> int:
    spaces, placed, n = load.spaces, load.placed, 0
    x1, y1, x2, y2 = spaces[space, 0], spaces[space, 1], spaces[space, HIGH], spaces[space, HIGH + 1]
    for row in range(load.head[0].n_placed):
        if placed[row, HIGH + 2] != spaces[space, 2]:
            continue
        x, y = placed[row, 0], placed[row, 1]
        if x >= x2 or y >= y2 or placed[row, HIGH] <= x1 or placed[row, HIGH + 1] <= y1:
            continue
        if placed[row, BLOCK_ID] >= 0:
            n = add_tops(blocks.grids, blocks.rows[placed[row, BLOCK_ID]], x, y, load.bearing[row], tops, n)
        else:
            top = tops[min(n, len(tops) - 1)]
            top.x1, top.y1, top.x2, top.y2 = x, y, placed[row, HIGH], placed[row, HIGH + 1]
            top.bearing = load.bearing[row]
            n += 1
    return n if n <= len(tops) else 0


@routine
def aim(blocks: Blocks, load: Load, site: Site, space: int, least: int) -> int:
    """Set the target to the space's nearest anchor that is at least so far away, and return its distance.

    In a free room the anchor is a corner of the space. Otherwise it is a corner of a top at its floor.
    """
    room, settings, spaces, target = blocks.room[0], site.settings[0], load.spaces, site.target
    for column in range(6):
        target[column] = spaces[space, column]
    x1, y1, z, x2, y2 = target[0], target[1], target[2], target[HIGH], target[HIGH + 1]
    length = NO_ANCHOR if settings.from_one_end else room.length
    if room.is_free:
        back = length - x2, room.width - y2, room.height - target[HIGH + 2]
        distance = 0
        for axis in range(3):
            target[FLIPPED + axis] = back[axis] < target[axis]
            distance += min(back[axis], target[axis])
        return distance if distance >= least else NO_ANCHOR
    settings.n_tops = _gather_tops(blocks, load, site.tops, space)
    settings.steps += 10 + load.head[0].n_placed + 6 * settings.n_tops
    nearest, low_x, low_y, high_x, high_y = NO_ANCHOR, x2, y2, x1, y1
    for index in range(settings.n_tops):
        top = site.tops[index]
        left, front, right, rear = max(top.x1, x1), max(top.y1, y1), min(top.x2, x2), min(top.y2, y2)
        if top.bearing < 0 or left >= right or front >= rear:
            continue
        low_x, low_y, high_x, high_y = (
            min(low_x, left),
            min(low_y, front),
            max(high_x, right),
            max(high_y, rear),
        )
        distance = min(left, length - right) + min(front, room.width - rear) + z
        if least <= distance < nearest:
            nearest = distance
            target[0], target[1], target[HIGH], target[HIGH + 1] = left, front, right, rear
            target[FLIPPED], target[FLIPPED + 1] = length - right < left, room.width - rear < front
    if target[FLIPPED]:
        target[0] = max(x1, low_x - settings.overhang)
    else:
        target[HIGH] = min(x2, high_x + settings.overhang)
    if target[FLIPPED + 1]:
        target[1] = max(y1, low_y - settings.overhang)
    else:
        target[HIGH + 1] = min(y2, high_y + settings.overhang)
    target[FLIPPED + 2] = 0
    return nearest


@routine
def _volume(spaces: Ints, space: int) -> int:
    volume = 1
    for axis in range(3):
        volume *= spaces[space, HIGH + axis] - spaces[space, axis]
    return volume


@routine
def next_space(load: Load) -> int:
    """The space with the nearest anchor, and the largest of those; -1 if none has an anchor."""
    spaces, best, nearest = load.spaces, -1, NO_ANCHOR - 1
    for space in range(load.head[0].n_spaces):
        distance = spaces[space, DISTANCE]
        if distance < nearest or (distance == nearest and _volume(spaces, space) > _volume(spaces, best)):
            best, nearest = space, distance
    return best


@routine
def remove_space(load: Load, space: int) -> None:
    head = load.head[0]
    head.n_spaces -= 1
    for column in range(7):
        load.spaces[space, column] = load.spaces[head.n_spaces, column]


@routine
def _is_within(pieces: Ints, side: int, inner: int, outer: int) -> bool:
    is_within = True
    for axis in range(3):
        is_within &= pieces[side, outer, axis] <= pieces[side, inner, axis]
        is_within &= pieces[side, outer, HIGH + axis] >= pieces[side, inner, HIGH + axis]
    return is_within


@routine
def _add_piece(pieces: Ints, side: int, spaces: Ints, space: int, face: int, is_new: bool) -> None:
    """Row 0 of each side holds its count. A piece ends at the block's face."""
    row = pieces[side, 0, 0] + 1
    if row < pieces.shape[1]:
        pieces[side, 0, 0] = row
        for column in range(6):
            pieces[side, row, column] = spaces[space, column]
        pieces[side, row, side + HIGH if side < HIGH else side - HIGH] = face
        pieces[side, row, 6] = is_new


@routine
def cut_spaces(blocks: Blocks, load: Load, site: Site, row: int) -> None:
    """Replace the spaces that a placed block cuts with their maximal pieces."""
    head, settings, spaces, pieces, placed = (
        load.head[0],
        site.settings[0],
        load.spaces,
        site.pieces,
        load.placed,
    )
    room = blocks.room[0]
    # With top loads, a gap is kept under each block, or what came to stand there would have to carry it.
    low = placed[row, 0], placed[row, 1], placed[row, 2] - room.has_loads
    high = placed[row, HIGH], placed[row, HIGH + 1], placed[row, HIGH + 2]
    shortest = settings.shortest_x, settings.shortest_y, settings.shortest_z
    for side in range(6):
        pieces[side, 0, 0] = 0
    settings.steps += 40 + 3 * head.n_spaces
    for space in range(head.n_spaces - 1, -1, -1):
        depth = NO_ANCHOR
        for axis in range(3):
            depth = min(depth, spaces[space, HIGH + axis] - low[axis], high[axis] - spaces[space, axis])
        if depth < 0:
            continue
        # A space that only touches the block stays, and may hold some of the new pieces.
        for axis in range(3):
            start, end = spaces[space, axis], spaces[space, HIGH + axis]
            if low[axis] - start >= shortest[axis] and (depth > 0 or end == low[axis]):
                _add_piece(pieces, axis, spaces, space, low[axis], depth > 0)
            if end - high[axis] >= shortest[axis] and (depth > 0 or start == high[axis]):
                _add_piece(pieces, HIGH + axis, spaces, space, high[axis], depth > 0)
        if depth > 0:
            remove_space(load, space)
        elif spaces[space, 2] == high[2] and not room.is_free:
            spaces[space, DISTANCE] = -1
    n_old = head.n_spaces
    for side in range(6):
        end = pieces[side, 0, 0] + 1
        settings.steps += (end - 1) * (end + 8)
        for piece in range(1, end):
            if not pieces[side, piece, 6] or head.n_spaces == len(spaces):
                continue
            for other in range(1, end):
                if other != piece and _is_within(pieces, side, piece, other):
                    pieces[side, piece, HIGH] = -1  # so that of two equal pieces the second stays
                    break
            else:
                for column in range(6):
                    spaces[head.n_spaces, column] = pieces[side, piece, column]
                spaces[head.n_spaces, DISTANCE] = -1
                head.n_spaces += 1
    for space in range(head.n_spaces - 1, n_old - 1 if room.is_free else -1, -1):
        if spaces[space, DISTANCE] < 0:
            spaces[space, DISTANCE] = aim(blocks, load, site, space, 0)
            if spaces[space, DISTANCE] == NO_ANCHOR:
                remove_space(load, space)
