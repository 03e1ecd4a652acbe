"""Which block to put into a space, by the VCS score of Araya, Guerrero and Nuñez.

Blocks are ranked once by the part of the score that does not depend on the space. Sets of them are rows
of bits in that order, so a few ANDs give those that are in stock and fit, best first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import count_bits
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.blocks import Blocks, footing
from ccmlbp_linopy.geometry.kernels.spaces import FLIPPED, HIGH, Load, Site
from ccmlbp_linopy.geometry.kernels.stacking import Records
from ccmlbp_linopy.problem.scaled import Ints

# A lot is the units of one kind. The lots of a shape are in a row, in the order in which they are taken.
LOT = record("shape", "count", floats=("value", "size", "weight"))
STOCK = record("first_lot", "end_lot", "count", "first_row", "shift", "most_needed")
RANKED = record("block", "dx", "dy", "dz", floats=("score", "value"))
FACE = record(floats=("plane", "u1", "u2", "v1", "v2"))
CHOICE = record("rank", floats=("score", "outcome"))

REACH_CELLS = 1024
FIT_SHIFT = 3  # a row of `fitting` stands for 2**3 cells of `reach`
FIT_CELLS = REACH_CELLS >> FIT_SHIFT
STOCK_CELLS = 32
TOUCH = 0.04  # a gap of this share of a block's side still counts as contact

_ONE = np.uint64(1)


class Ranking(NamedTuple):
    lots: Records
    amounts: Ints  # [lot, limit]
    stocks: Records  # by shape
    ranked: Records
    fitting: NDArray[np.uint64]  # [axis, cell, word]: the blocks that may be no longer than that
    buildable: NDArray[np.uint64]  # [row, word]: the blocks that may need no more of a shape than that
    reach: Ints  # [axis, cell]: about the longest sum of sides up to that cell
    faces: Records  # [axis, face]: what borders on the target, measured from its anchor
    spent: Ints  # of each limit, by the block last tried


@routine
def take(needs: Records, block: Records, ranking: Ranking, load: Load, is_real: bool) -> float:
    """The value of the units that a block would be built from, or -1 if there are too few."""
    amounts, spent, value = ranking.amounts, ranking.spent, 0.0
    for limit in range(len(spent)):
        spent[limit] = 0
    for index in range(block.first_need, block.end_need):
        stock, wanted = ranking.stocks[needs[index].shape], needs[index].count
        for lot in range(stock.first_lot, stock.end_lot):
            count = min(wanted, load.units[lot])
            if not count:
                continue
            for limit in range(len(spent)):
                if amounts[lot, limit]:
                    count = min(count, (load.allowance[limit] - spent[limit]) // amounts[lot, limit])
            for limit in range(len(spent)):
                spent[limit] += count * amounts[lot, limit]
            value += count * ranking.lots[lot].value
            wanted -= count
            if is_real:
                load.units[lot] -= count
            if not wanted:
                break
        if wanted:
            return -1.0
    return value


@kernel
def score_blocks(
    blocks: Blocks, settings: Records, lots: Records, stocks: Records, scores: Records
) -> tuple[int, int]:
    """List those of the first blocks that can be built, each scored as if from the first units.

    Returns their number, and that of the rows of `buildable`.
    """
    best_density, heaviest, n_scored, n_rows = 0.0, 1e-300, 0, 0
    for index in range(len(lots)):
        lot, stock = lots[index], stocks[lots[index].shape]
        if not stock.end_lot:
            stock.first_lot = index
        stock.end_lot = index + 1
        stock.count += lot.count
        best_density, heaviest = max(best_density, lot.value / lot.size), max(heaviest, lot.weight)
    for index in range(len(scores)):
        block, entry = blocks.rows[index], scores[n_scored]
        value = size = weight = 0.0
        for need in range(block.first_need, block.end_need):
            stock, wanted = stocks[blocks.needs[need].shape], blocks.needs[need].count
            if wanted > stock.count:
                break
            stock.most_needed = max(stock.most_needed, wanted)
            position = stock.first_lot
            while wanted:
                lot = lots[position]
                count = min(wanted, lot.count)
                value, size, weight = (
                    value + count * lot.value,
                    size + count * lot.size,
                    weight + count * lot.weight,
                )
                wanted, position = wanted - count, position + 1
        else:
            density = (value / (size * best_density)) ** settings[0].density_power
            heavy_first = 1 + 1e-6 * weight / (block.n_things * heaviest)
            entry.block, entry.dx, entry.dy, entry.dz, entry.value = (
                index,
                block.dx,
                block.dy,
                block.dz,
                value,
            )
            entry.score = max(1e-200, value * density * heavy_first * block.coarseness)
            n_scored += 1
    for shape in range(len(stocks)):
        stock = stocks[shape]
        while stock.most_needed >> stock.shift >= STOCK_CELLS:
            stock.shift += 1
        stock.first_row = n_rows
        n_rows += (stock.most_needed >> stock.shift) + 1 if stock.count else 0
    return n_scored, n_rows


@kernel
def index_blocks(blocks: Blocks, settings: Records, ranking: Ranking) -> None:
    """Fill in the tables of a ranking, which start as zeros."""
    setting, room, fitting, buildable = settings[0], blocks.room[0], ranking.fitting, ranking.buildable
    shifts = setting.shift_x, setting.shift_y, setting.shift_z
    longest = 0
    setting.shortest_x, setting.shortest_y, setting.shortest_z = room.length, room.width, room.height
    for rank in range(len(ranking.ranked)):
        entry, word, bit = ranking.ranked[rank], rank >> 6, _ONE << np.uint64(rank & 63)
        block, sides = blocks.rows[entry.block], (entry.dx, entry.dy, entry.dz)
        for axis in range(3):
            fitting[axis, sides[axis] >> (shifts[axis] + FIT_SHIFT), word] |= bit
            if block.n_things == 1:
                ranking.reach[axis, sides[axis] >> shifts[axis]] = sides[axis]
        if block.n_things == 1:
            longest = max(longest, entry.dx, entry.dy)
            setting.shortest_x = min(setting.shortest_x, entry.dx)
            setting.shortest_y = min(setting.shortest_y, entry.dy)
            setting.shortest_z = min(setting.shortest_z, entry.dz)
        for index in range(block.first_need, block.end_need):
            stock = ranking.stocks[blocks.needs[index].shape]
            buildable[stock.first_row + (blocks.needs[index].count >> stock.shift), word] |= bit
    setting.overhang = int(longest * (1 - room.support_numerator / room.support_denominator))
    for shape in range(len(ranking.stocks)):
        stock = ranking.stocks[shape]
        for word in range(buildable.shape[1] if stock.count else 0):
            need_more = np.uint64(0)
            for row in range(stock.first_row + (stock.most_needed >> stock.shift), stock.first_row - 1, -1):
                buildable[row, word], need_more = ~need_more, need_more | buildable[row, word]
    for axis, length in enumerate((room.length, room.width, room.height)):
        for cell in range(length >> (shifts[axis] + FIT_SHIFT)):
            for word in range(fitting.shape[2]):
                fitting[axis, cell + 1, word] |= fitting[axis, cell, word]
        _add_sums(ranking.reach[axis], ranking.reach[3], length, shifts[axis])


@routine
def _add_sums(reach: Ints, sides: Ints, length: int, shift: int) -> None:
    """`reach` comes with the sides in their cells. A cell keeps the least sum that falls into it."""
    n_cells = (length >> shift) + 1
    for cell in range(n_cells):
        sides[cell], reach[cell] = reach[cell], 0
    for first in range(n_cells):
        if sides[first] and not reach[first]:
            for cell in range(n_cells - first):
                total = reach[cell] + sides[first]
                if (reach[cell] or not cell) and total <= length and not 0 < reach[total >> shift] < total:
                    reach[total >> shift] = total
    for cell in range(1, n_cells):
        reach[cell] = max(reach[cell], reach[cell - 1]) if sides[0] == 0 else cell << shift


@routine
def _gather_faces(load: Load, target: Ints, faces: Records) -> tuple[int, int, int]:
    placed, n_x, n_y, n_z = load.placed, 0, 0, 0
    for row in range(load.head[0].n_placed):
        x1, x2, dx = _from_anchor(placed, row, target, 0)
        y1, y2, dy = _from_anchor(placed, row, target, 1)
        z1, z2, dz = _from_anchor(placed, row, target, 2)
        in_x, in_y, in_z = (x1 < dx) & (x2 > 0), (y1 < dy) & (y2 > 0), (z1 < dz) & (z2 > 0)
        if in_y & in_z:
            n_x = _add_face(faces[0], n_x, x1, x2, dx, y1, y2, z1, z2)
        elif in_x & in_z:
            n_y = _add_face(faces[1], n_y, y1, y2, dy, x1, x2, z1, z2)
        elif in_x & in_y:
            n_z = _add_face(faces[2], n_z, z1, z2, dz, x1, x2, y1, y2)
    return n_x, n_y, n_z


@routine
def _from_anchor(placed: Ints, row: int, target: Ints, axis: int) -> tuple[int, int, int]:
    low, high = target[axis], target[HIGH + axis]
    if target[FLIPPED + axis]:
        return high - placed[row, HIGH + axis], high - placed[row, axis], high - low
    return placed[row, axis] - low, placed[row, HIGH + axis] - low, high - low


@routine
def _add_face(
    faces: Records, n: int, low: int, high: int, side: int, u1: int, u2: int, v1: int, v2: int
) -> int:
    if max(-high, low - side) > TOUCH * side or n == len(faces):
        return n
    face = faces[n]
    face.plane, face.u1, face.u2, face.v1, face.v2 = (
        high if high <= 0 else low,
        max(u1, 0),
        u2,
        max(v1, 0),
        v2,
    )
    return n + 1


@routine
def _touching(faces: Records, n: int, side: float, u: float, v: float) -> float:
    area = 0.0
    for index in range(n):
        face = faces[index]
        shared = max(0.0, min(face.u2, u) - face.u1) * max(0.0, min(face.v2, v) - face.v1)
        area += shared if max(-face.plane, face.plane - side) <= TOUCH * side else 0.0
    return area


@routine
def corner(target: Ints, axis: int, side: int) -> int:
    return target[HIGH + axis] - side if target[FLIPPED + axis] else target[axis]


@routine
def bearing_at_target(blocks: Blocks, site: Site, block: Records) -> float:
    """What the block's top could take there; NaN if the block cannot stand there."""
    x, y = corner(site.target, 0, block.dx), corner(site.target, 1, block.dy)
    share, beneath = footing(blocks.room[0], blocks.grids, block, x, y, site.tops, site.settings[0].n_tops)
    if share == 0 or block.pressure > beneath * share:
        return np.nan
    return min(block.bearing, beneath * share - block.pressure)


@routine
def best_blocks(blocks: Blocks, ranking: Ranking, site: Site, load: Load, choices: Records) -> int:
    """Write the best blocks for the target into `choices`, best first, and return their number."""
    setting, target, reach, faces = site.settings[0], site.target, ranking.reach, ranking.faces
    length, width, height = (
        target[HIGH] - target[0],
        target[HIGH + 1] - target[1],
        target[HIGH + 2] - target[2],
    )
    shift_x, shift_y, shift_z = setting.shift_x, setting.shift_y, setting.shift_z
    short_x = ranking.fitting[0, length >> (shift_x + FIT_SHIFT)]
    short_y = ranking.fitting[1, width >> (shift_y + FIT_SHIFT)]
    short_z = ranking.fitting[2, height >> (shift_z + FIT_SHIFT)]
    per_volume, n_faces = 1 / (float(length) * width * height), (-1, 0, 0)
    n_choices, to_beat, steps = 0, 0.0, 20
    for word in range(len(load.live)):
        bits = load.live[word] & short_x[word] & short_y[word] & short_z[word]
        steps += 1
        if bits and ranking.ranked[word << 6].score <= to_beat:
            break
        while bits:
            bit = bits & ~(bits - _ONE)
            bits ^= bit
            rank = (word << 6) + count_bits(bit - _ONE)
            entry = ranking.ranked[rank]
            rest_x, rest_y, rest_z = length - entry.dx, width - entry.dy, height - entry.dz
            steps += 4
            if (rest_x | rest_y | rest_z) < 0:
                continue
            dx, dy, dz = float(entry.dx), float(entry.dy), float(entry.dz)
            # A face away from the anchor can touch something only if the block nearly spans the space.
            surface = 2 * (dy * dz + dx * dz + dx * dy)
            far = dy * dz * (rest_x <= TOUCH * dx) + dx * dz * (rest_y <= TOUCH * dy)
            most_contact = 0.5 + (far + dx * dy * (rest_z <= TOUCH * dz)) / surface
            if entry.score * most_contact**4 <= to_beat:
                continue
            usable = (dx + min(rest_x, reach[0, rest_x >> shift_x])) * per_volume
            usable *= dy + min(rest_y, reach[1, rest_y >> shift_y])
            usable *= dz + min(rest_z, reach[2, rest_z >> shift_z])
            steps += 4
            if entry.score * usable * most_contact**4 <= to_beat:
                continue
            if n_faces[0] < 0:
                n_faces = _gather_faces(load, target, faces)
                steps += 4 * load.head[0].n_placed
            area = _touching(faces[0], n_faces[0], dx, dy, dz)
            area += _touching(faces[1], n_faces[1], dy, dx, dz)
            area += _touching(faces[2], n_faces[2], dz, dx, dy)
            score = entry.score * usable * min(most_contact, area / surface + 1e-3) ** 4
            steps += 6 + 2 * (n_faces[0] + n_faces[1] + n_faces[2])
            if score <= to_beat:
                continue
            block = blocks.rows[entry.block]
            value = take(blocks.needs, block, ranking, load, False)
            steps += 20
            if value < 0:
                load.live[word] ^= bit
                continue
            score *= min(1.0, max(1e-6, value / entry.value))
            if score <= to_beat:
                continue
            if not blocks.room[0].is_free:
                steps += 10 + 6 * setting.n_tops
                if np.isnan(bearing_at_target(blocks, site, block)):
                    continue
            n_choices = min(n_choices + 1, len(choices))
            position = n_choices - 1
            while position and choices[position - 1].score < score:
                choices[position] = choices[position - 1]
                position -= 1
            choices[position].rank, choices[position].score = rank, score
            steps += n_choices - position
            if n_choices == len(choices):
                to_beat = choices[n_choices - 1].score
    setting.steps += steps
    return n_choices
