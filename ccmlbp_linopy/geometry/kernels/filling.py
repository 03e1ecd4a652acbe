"""The moves of the search for a load: start, replay, finish greedily, and write out."""

import numpy as np

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.geometry.kernels.blocks import Blocks
from ccmlbp_linopy.geometry.kernels.ranking import Ranking, bearing_at_target, best_blocks, corner, take
from ccmlbp_linopy.geometry.kernels.spaces import (
    BLOCK_ID,
    DISTANCE,
    HIGH,
    NO_ANCHOR,
    Load,
    Site,
    aim,
    cut_spaces,
    next_space,
    remove_space,
)
from ccmlbp_linopy.geometry.kernels.stacking import Flag, Floats, Records
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, DY, DZ, X, Y, Z

N_WALLS = 6


@kernel
def start(
    blocks: Blocks, ranking: Ranking, site: Site, load: Load, limits: Ints, fixed: Ints, bearing: Floats
) -> None:
    """Make the load that has only the fixed things, which come from the floor up."""
    room, head, placed = blocks.room[0], load.head[0], load.placed
    sides = room.length, room.width, room.height
    head.n_spaces, head.n_placed, head.n_moves, head.n_left, head.value = 1, N_WALLS, 0, 0, 0.0
    for lot in range(len(load.units)):
        load.units[lot] = ranking.lots[lot].count
        head.n_left += load.units[lot]
    for shape in range(len(load.stock)):
        load.stock[shape] = ranking.stocks[shape].count
    for limit in range(len(limits)):
        load.allowance[limit] = limits[limit]
    for word in range(len(load.live)):
        load.live[word] = ~np.uint64(0)
    for wall in range(N_WALLS):
        for axis in range(3):
            placed[wall, axis] = load.spaces[0, axis] = 0
            placed[wall, HIGH + axis] = load.spaces[0, HIGH + axis] = sides[axis]
        axis = wall % 3
        placed[wall, axis] = -1 if wall < 3 else sides[axis]
        placed[wall, HIGH + axis] = placed[wall, axis] + 1
        placed[wall, BLOCK_ID], load.bearing[wall] = -1, np.inf
    load.spaces[0, DISTANCE] = 0
    for thing in range(len(fixed)):
        row = head.n_placed
        for axis in range(3):
            placed[row, axis] = fixed[thing, X + axis]
            placed[row, HIGH + axis] = fixed[thing, X + axis] + fixed[thing, DX + axis]
        placed[row, BLOCK_ID], load.bearing[row] = -1, bearing[thing]
        head.n_placed += 1
        cut_spaces(blocks, load, site, row)


@kernel
def copy_load(source: Load, load: Load) -> int:
    """Returns the steps taken."""
    head = source.head[0]
    load.head[0] = head
    for space in range(head.n_spaces):
        for column in range(7):
            load.spaces[space, column] = source.spaces[space, column]
    for row in range(head.n_placed):
        load.bearing[row] = source.bearing[row]
        for column in range(7):
            load.placed[row, column] = source.placed[row, column]
    for lot in range(len(load.units)):
        load.units[lot] = source.units[lot]
    for shape in range(len(load.stock)):
        load.stock[shape] = source.stock[shape]
    for limit in range(len(load.allowance)):
        load.allowance[limit] = source.allowance[limit]
    for word in range(len(load.live)):
        load.live[word] = source.live[word]
    return 30 + 2 * (head.n_spaces + head.n_placed) + len(load.units) // 4


@routine
def _place(blocks: Blocks, ranking: Ranking, site: Site, load: Load, rank: int) -> None:
    head, index = load.head[0], ranking.ranked[rank].block
    block, row = blocks.rows[index], head.n_placed
    head.value += take(blocks.needs, block, ranking, load, True)
    head.n_left -= block.n_things
    for limit in range(len(load.allowance)):
        load.allowance[limit] -= ranking.spent[limit]
    for need in range(block.first_need, block.end_need):
        shape = blocks.needs[need].shape
        stock = ranking.stocks[shape]
        load.stock[shape] -= blocks.needs[need].count
        if load.stock[shape] < stock.most_needed:
            buildable = ranking.buildable[stock.first_row + (load.stock[shape] >> stock.shift)]
            for word in range(len(load.live)):
                load.live[word] &= buildable[word]
            site.settings[0].steps += 10 + len(load.live) // 4
    for axis, side in enumerate((block.dx, block.dy, block.dz)):
        load.placed[row, axis] = corner(site.target, axis, side)
        load.placed[row, HIGH + axis] = load.placed[row, axis] + side
    load.placed[row, BLOCK_ID] = index
    load.bearing[row] = bearing_at_target(blocks, site, block) if blocks.room[0].has_loads else np.inf
    head.n_placed += 1
    cut_spaces(blocks, load, site, row)


@kernel
def play(
    blocks: Blocks, ranking: Ranking, site: Site, load: Load, moves: Ints, choices: Records, to_the_end: Flag
) -> int:
    """Make these moves, and go on greedily: to the end, or only until there is a choice of blocks.

    A move is the rank of the block to place, or -1 to give up the anchor. Returns the number of choices.
    """
    head, n_made = load.head[0], 0
    while head.n_left and head.n_placed < len(load.placed):
        space = next_space(load)
        if space < 0:
            break
        site.settings[0].steps += 20 + head.n_spaces
        aim(blocks, load, site, space, load.spaces[space, DISTANCE])
        if n_made < len(moves):
            rank = moves[n_made]
            n_made += 1
        else:
            n_choices = best_blocks(blocks, ranking, site, load, choices)
            if n_choices and not to_the_end:
                return n_choices
            rank = choices[0].rank if n_choices else -1
        head.n_moves += 1
        if rank >= 0:
            _place(blocks, ranking, site, load, rank)
        elif blocks.room[0].is_free:
            remove_space(load, space)
        else:  # the space stays even without an anchor, since a block beside it may widen its floor
            further = load.spaces[space, DISTANCE] + 1
            has_more = site.settings[0].n_tops > 1
            load.spaces[space, DISTANCE] = aim(blocks, load, site, space, further) if has_more else NO_ANCHOR
    return 0


@kernel
def write_out(blocks: Blocks, placed: Ints, first: int, boxes: Ints, shape: Ints, columns: Ints) -> int:
    """Write the things of these blocks from row `first` on, and return the number of their columns.

    A column is a stack in a grid: its lowest and highest thing, the grid's number, and its height.
    """
    thing, n_columns = first, 0
    for row in range(len(placed)):
        block = blocks.rows[placed[row, BLOCK_ID]]
        for index in range(block.first_grid, block.end_grid):
            grid, number = blocks.grids[index], thing
            x, y, z = placed[row, 0] + grid.x, placed[row, 1] + grid.y, placed[row, 2] + grid.z
            for i in range(grid.nx):
                for j in range(grid.ny):
                    column = columns[n_columns]
                    column[0], column[1], column[2], column[3] = thing, thing + grid.nz - 1, number, z
                    n_columns += 1
                    for k in range(grid.nz):
                        box = boxes[thing]
                        box[X], box[Y], box[Z] = x + i * grid.dx, y + j * grid.dy, z + k * grid.dz
                        box[DX], box[DY], box[DZ] = grid.dx, grid.dy, grid.dz
                        shape[thing - first] = grid.shape
                        thing += 1
    return n_columns
