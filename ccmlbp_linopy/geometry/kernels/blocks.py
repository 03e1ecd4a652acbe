"""Blocks: things that are placed together. Each is a list of grids of one shape and one turn.

Top loads are kept by pressure. A block presses on its base with at most its `pressure`, and its top can
take its `bearing` all over.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import scramble
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.stacking import (
    CARRIES_NOTHING,
    LOAD_TOLERANCE,
    Records,
    least_contact,
    overlap,
)
from ccmlbp_linopy.problem.scaled import Ints

ROOM = record(
    *("length", "width", "height", "support_numerator", "support_denominator"),
    "has_loads",  # some top load is limited
    "is_free",  # there is no rule but that nothing floats, so things can be placed anywhere and dropped
    *("n_blocks", "n_grids", "n_needs"),
)
SHAPE = record("most", "n_turns", floats=("weight", "top_load"))
GRID = record("shape", "x", "y", "z", "dx", "dy", "dz", "nx", "ny", "nz")
NEED = record("shape", "count")
BLOCK = record(
    *("dx", "dy", "dz", "volume", "n_things", "first_grid", "end_grid", "first_need", "end_need"),
    floats=("pressure", "bearing", "coarseness"),
    contents=np.uint64,  # a hash of its needs that adds up when blocks are joined
)
TOP = record("x1", "y1", "x2", "y2", floats=("bearing",))

MOST_GRIDS = 16  # in a joined block

Hulls = NDArray[np.float32]  # rows of the blocks' three sides and volumes, and one of scratch


class Blocks(NamedTuple):
    room: Records  # one row
    rows: Records
    grids: Records
    needs: Records


@routine
def add_tops(grids: Records, block: Records, x: int, y: int, bearing: float, tops: Records, n: int) -> int:
    """Append the flat parts of the top of a block at (x, y). Counts those that `tops` has no room for."""
    for index in range(block.first_grid, block.end_grid):
        grid = grids[index]
        if grid.z + grid.nz * grid.dz == block.dz:
            top = tops[min(n, len(tops) - 1)]
            top.x1, top.y1, top.bearing = x + grid.x, y + grid.y, bearing
            top.x2, top.y2 = top.x1 + grid.nx * grid.dx, top.y1 + grid.ny * grid.dy
            n += 1
    return n


@routine
def _contact(tops: Records, n_tops: int, x: int, y: int, dx: int, dy: int) -> tuple[int, float]:
    area, weakest = 0, np.inf
    for index in range(n_tops):
        top = tops[index]
        shared = overlap(x, x + dx, top.x1, top.x2) * overlap(y, y + dy, top.y1, top.y2)
        if shared:
            area += shared
            weakest = min(weakest, top.bearing)
    return area, weakest


@routine
def footing(
    room: Records, grids: Records, block: Records, x: int, y: int, tops: Records, n_tops: int
) -> tuple[float, float]:
    """For a block on these tops: the least share of a base that is carried, and the least bearing.

    The share is 0 if one of its things lacks support.
    """
    share, bearing = 1.0, np.inf
    for index in range(block.first_grid, block.end_grid):
        grid = grids[index]
        if grid.z:
            continue
        base, x1, y1 = grid.dx * grid.dy, x + grid.x, y + grid.y
        area, weakest = _contact(tops, n_tops, x1, y1, grid.nx * grid.dx, grid.ny * grid.dy)
        bearing = min(bearing, weakest)
        if area == base * grid.nx * grid.ny:
            continue
        least = least_contact(base, room.support_numerator, room.support_denominator)
        if area < least * grid.nx * grid.ny:
            return 0.0, bearing
        for i in range(grid.nx):
            for j in range(grid.ny):
                area, _ = _contact(tops, n_tops, x1 + i * grid.dx, y1 + j * grid.dy, grid.dx, grid.dy)
                if area < least:
                    return 0.0, bearing
                share = min(share, area / base)
    return share, bearing


@routine
def _has_space(blocks: Blocks, n_grids: int) -> bool:
    room = blocks.room[0]
    return room.n_blocks < len(blocks.rows) and room.n_grids + n_grids <= len(blocks.grids)


@routine
def _close_block(blocks: Blocks, n_grids: int, pressure: float, bearing: float) -> None:
    """Make a block of the grids that have been written after the last block's."""
    room, needs = blocks.room[0], blocks.needs
    block = blocks.rows[room.n_blocks]
    block.dx = block.dy = block.dz = block.volume = block.n_things = 0
    block.pressure, block.bearing, block.contents = pressure, bearing, np.uint64(0)
    block.first_grid, block.end_grid = room.n_grids, room.n_grids + n_grids
    block.first_need = block.end_need = room.n_needs
    for index in range(block.first_grid, block.end_grid):
        grid = blocks.grids[index]
        count = grid.nx * grid.ny * grid.nz
        block.dx = max(block.dx, grid.x + grid.nx * grid.dx)
        block.dy = max(block.dy, grid.y + grid.ny * grid.dy)
        block.dz = max(block.dz, grid.z + grid.nz * grid.dz)
        block.volume += count * grid.dx * grid.dy * grid.dz
        block.n_things += count
        block.contents += np.uint64(count) * scramble(np.uint64(grid.shape))
        need = block.first_need
        while need < block.end_need and needs[need].shape != grid.shape:
            need += 1
        if need == block.end_need:
            needs[need].shape, needs[need].count = grid.shape, 0
            block.end_need += 1
        needs[need].count += count
    block.coarseness = block.n_things**-0.2  # large things are best placed early
    room.n_blocks, room.n_grids, room.n_needs = room.n_blocks + 1, block.end_grid, block.end_need


@routine
def _highest_stack(shape: Records, most: int) -> int:
    if shape.top_load == 0:
        return min(most, 1)
    if shape.weight * (most - 1) <= shape.top_load * LOAD_TOLERANCE:
        return most
    return 1 + int(shape.top_load * LOAD_TOLERANCE / shape.weight)


@routine
def _close_stack(blocks: Blocks, n_grids: int, shape: Records, base: int, nz: int) -> None:
    spare = max(0.0, shape.top_load * LOAD_TOLERANCE - (nz - 1) * shape.weight)
    bearing = spare / base if shape.top_load else CARRIES_NOTHING
    _close_block(blocks, n_grids, nz * shape.weight / base, bearing)


@routine
def _next_count(count: int, most: int, growth: float) -> int:
    """Counts go up in ever longer strides, and take in `most` before they pass it."""
    return most + 1 if count == most else min(most, count + 1 + int(count * growth))


@kernel
def add_grids(blocks: Blocks, shapes: Records, extents: Ints, growth: float, most_blocks: int) -> int:
    """Add the blocks of one grid and count them. With `most_blocks` above 0, only count up to there."""
    room, n_blocks = blocks.room[0], 0
    for index in range(len(shapes)):
        shape = shapes[index]
        for turn in range(shape.n_turns):
            dx, dy, dz = extents[index, turn, 0], extents[index, turn, 1], extents[index, turn, 2]
            nz, most_z = 1, _highest_stack(shape, min(shape.most, room.height // dz))
            while nz <= most_z:
                ny, most_y = 1, min(shape.most // nz, room.width // dy)
                while ny <= most_y:
                    nx, most_x = 1, min(shape.most // (nz * ny), room.length // dx)
                    while nx <= most_x:
                        n_blocks += 1
                        if n_blocks == most_blocks:
                            return n_blocks
                        if not most_blocks:
                            grid = blocks.grids[room.n_grids]
                            grid.shape, grid.x, grid.y, grid.z = index, 0, 0, 0
                            grid.dx, grid.dy, grid.dz, grid.nx, grid.ny, grid.nz = dx, dy, dz, nx, ny, nz
                            _close_stack(blocks, 1, shape, dx * dy, nz)
                        nx = _next_count(nx, most_x, growth)
                    ny = _next_count(ny, most_y, growth)
                nz = _next_count(nz, most_z, growth)
    return n_blocks


@kernel
def add_layers(blocks: Blocks, shapes: Records, index: int, layer: Ints, dz: int) -> None:
    """Add stacks of a layer, which has a row for each grid: x, y, dx, dy, nx, ny."""
    room, shape, count = blocks.room[0], shapes[index], 0
    for row in range(len(layer)):
        count += layer[row, 4] * layer[row, 5]
    nz, most_z = 1, _highest_stack(shape, min(shape.most // count, room.height // dz))
    while nz <= most_z and _has_space(blocks, len(layer)):
        for row in range(len(layer)):
            grid = blocks.grids[room.n_grids + row]
            grid.shape, grid.x, grid.y, grid.z = index, layer[row, 0], layer[row, 1], 0
            grid.dx, grid.dy, grid.dz = layer[row, 2], layer[row, 3], dz
            grid.nx, grid.ny, grid.nz = layer[row, 4], layer[row, 5], nz
        _close_stack(blocks, len(layer), shape, layer[0, 2] * layer[0, 3], nz)
        nz = _next_count(nz, most_z, 0.15)


@routine
def _slot(seen: Ints, contents: np.uint64, dx: int, dy: int, dz: int) -> tuple[int, int]:
    """Where a block is, or belongs, in the hash table, and its key."""
    mixed = scramble(scramble(contents + np.uint64(dx)) + np.uint64(dy * 2**30 + dz))
    key = np.int64(mixed >> np.uint64(1)) | 1
    slot = (key >> 1) & (len(seen) - 1)
    while seen[slot] and seen[slot] != key:
        slot = (slot + 1) & (len(seen) - 1)
    return int(slot), int(key)


@routine
def _are_in_stock(needs: Records, shapes: Records, one: Records, other: Records) -> bool:
    for i in range(one.first_need, one.end_need):
        for j in range(other.first_need, other.end_need):
            shape = needs[i].shape
            if shape == needs[j].shape and needs[i].count + needs[j].count > shapes[shape].most:
                return False
    return True


@routine
def _join(blocks: Blocks, one: Records, other: Records, axis: int, tops: Records) -> bool:
    """Add the block that has `other` after `one` along the axis, if it stands."""
    room, grids = blocks.room[0], blocks.grids
    n_own = one.end_grid - one.first_grid
    n_grids = n_own + other.end_grid - other.first_grid
    if n_grids > MOST_GRIDS or not _has_space(blocks, n_grids):
        return False
    pressure, bearing = max(one.pressure, other.pressure), min(one.bearing, other.bearing)
    if axis == 2 and not room.is_free:
        share, _ = footing(room, grids, other, 0, 0, tops, add_tops(grids, one, 0, 0, 0.0, tops, 0))
        if share == 0 or (room.has_loads and share < 1) or other.pressure > one.bearing:
            return False
        pressure, bearing = one.pressure + other.pressure, min(one.bearing - other.pressure, other.bearing)
    for index in range(n_grids):
        new = room.n_grids + index
        grids[new] = grids[one.first_grid + index if index < n_own else other.first_grid + index - n_own]
        if index >= n_own:
            grids[new].x += one.dx if axis == 0 else 0
            grids[new].y += one.dy if axis == 1 else 0
            grids[new].z += one.dz if axis == 2 else 0
    _close_block(blocks, n_grids, pressure, bearing)
    return True


@routine
def _mark_close_fits(hulls: Hulls, first: int, fill: float) -> None:
    """A quick sieve, which the compiler vectorises, for the blocks that might join `first`."""
    xs, ys, zs, volumes, marks = hulls[0], hulls[1], hulls[2], hulls[3], hulls[4]
    x, y, z, volume, share = xs[first], ys[first], zs[first], volumes[first], np.float32(fill * 0.9999)
    for index in range(first + 1):
        dx, dy, dz = max(x, xs[index]), max(y, ys[index]), max(z, zs[index])
        least = min((x + xs[index]) * dy * dz, dx * (y + ys[index]) * dz, dx * dy * (z + zs[index]))
        marks[index] = volume + volumes[index] - least * share


@kernel
def add_joins(
    blocks: Blocks,
    shapes: Records,
    seen: Ints,
    hulls: Hulls,
    tops: Records,
    first: int,
    fill: float,
    most_steps: int,
) -> tuple[int, int]:
    """Join each block from `first` on with those before it, where the two fill that share of their hull.

    Returns the block to go on from, and the steps taken.
    """
    room, rows, steps = blocks.room[0], blocks.rows, 0
    for index in range(0 if first else room.n_blocks):
        slot, key = _slot(seen, rows[index].contents, rows[index].dx, rows[index].dy, rows[index].dz)
        seen[slot] = key
    while first < room.n_blocks and steps < most_steps and _has_space(blocks, MOST_GRIDS):
        one = rows[first]
        hulls[0, first], hulls[1, first], hulls[2, first], hulls[3, first] = (
            one.dx,
            one.dy,
            one.dz,
            one.volume,
        )
        _mark_close_fits(hulls, first, fill)
        for index in range(first + 1):
            if hulls[4, index] < 0:
                continue
            other = rows[index]
            steps += 15
            for axis in range(3):
                dx = one.dx + other.dx if axis == 0 else max(one.dx, other.dx)
                dy = one.dy + other.dy if axis == 1 else max(one.dy, other.dy)
                dz = one.dz + other.dz if axis == 2 else max(one.dz, other.dz)
                if dx > room.length or dy > room.width or dz > room.height:
                    continue
                is_uneven = axis < 2 and one.dz != other.dz and room.support_numerator > 0
                if is_uneven or dx * dy * dz * fill > one.volume + other.volume:
                    continue
                steps += 25
                if not _are_in_stock(blocks.needs, shapes, one, other):
                    continue
                slot, key = _slot(seen, one.contents + other.contents, dx, dy, dz)
                if seen[slot]:
                    continue
                steps += 150
                is_first = axis < 2 or one.dx * one.dy >= other.dx * other.dy
                lower, upper = (first, index) if is_first else (index, first)
                if _join(blocks, rows[lower], rows[upper], axis, tops):
                    seen[slot] = key
        first += 1
        steps += first
    return first, steps
