"""The maximal empty cuboids of a bin."""

from typing import Any

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.loading.kernels.arrays import Bins, Ints, Types


@routine
def copy_cuboid(source: Ints, row: int, target: Ints, to_row: int) -> None:
    for column in range(6):
        target[to_row, column] = source[row, column]


@routine
def _contains(outer: Ints, a: int, inner: Ints, b: int) -> bool:
    return (
        (outer[a, 0] <= inner[b, 0])
        & (outer[a, 1] <= inner[b, 1])
        & (outer[a, 2] <= inner[b, 2])
        & (outer[a, 3] >= inner[b, 3])
        & (outer[a, 4] >= inner[b, 4])
        & (outer[a, 5] >= inner[b, 5])
    )


@routine
def _overlap(one: Ints, a: int, other: Ints, b: int) -> bool:
    return (
        (one[a, 0] < other[b, 3])
        & (one[a, 1] < other[b, 4])
        & (one[a, 2] < other[b, 5])
        & (one[a, 3] > other[b, 0])
        & (one[a, 4] > other[b, 1])
        & (one[a, 5] > other[b, 2])
    )


@routine
def volume_of(cuboids: Ints, row: int) -> float:
    length, width = cuboids[row, 3] - cuboids[row, 0], cuboids[row, 4] - cuboids[row, 1]
    return float(length * width * (cuboids[row, 5] - cuboids[row, 2]))


@routine
def reset_spaces(bins: Bins, bin_: int, types: Types) -> None:
    room, spaces = types.facts[bins.facts[bin_].type], bins.spaces[bin_]
    spaces[0, 0] = spaces[0, 1] = spaces[0, 2] = 0
    spaces[0, 3], spaces[0, 4], spaces[0, 5] = room.length, room.width, room.height
    bins.facts[bin_].n_spaces, bins.facts[bin_].largest_space = 1, room.volume


@routine
def cut_spaces(bins: Bins, bin_: int, thing: int, pieces: Ints, run: Any) -> None:
    """Each space that the thing overlaps gives way to its parts on the six sides of the thing."""
    spaces, boxes = bins.spaces[bin_], bins.boxes[bin_]
    n_kept = n_pieces = 0
    for space in range(bins.facts[bin_].n_spaces):
        if not _overlap(spaces, space, boxes, thing):
            copy_cuboid(spaces, space, spaces, n_kept)
            n_kept += 1
            continue
        for axis in range(3):
            if boxes[thing, axis] - spaces[space, axis] >= run.shortest_side:
                copy_cuboid(spaces, space, pieces, n_pieces)
                pieces[n_pieces, axis + 3] = boxes[thing, axis]
                n_pieces += volume_of(pieces, n_pieces) >= run.least_volume
            if spaces[space, axis + 3] - boxes[thing, axis + 3] >= run.shortest_side:
                copy_cuboid(spaces, space, pieces, n_pieces)
                pieces[n_pieces, axis] = boxes[thing, axis + 3]
                n_pieces += volume_of(pieces, n_pieces) >= run.least_volume
    for piece in range(n_pieces):
        is_maximal = n_kept < len(spaces)
        for other in range(piece + 1, n_pieces):
            if _contains(pieces, other, pieces, piece):
                is_maximal = False
                break
        for space in range(n_kept if is_maximal else 0):
            if _contains(spaces, space, pieces, piece):
                is_maximal = False
                break
        if is_maximal:
            copy_cuboid(pieces, piece, spaces, n_kept)
            n_kept += 1
    run.steps += 4 + bins.facts[bin_].n_spaces + n_pieces * (n_pieces + n_kept) // 4
    bins.facts[bin_].n_spaces = n_kept


@routine
def note_largest_space(bins: Bins, bin_: int) -> None:
    largest = 0.0
    for space in range(bins.facts[bin_].n_spaces):
        largest = max(largest, volume_of(bins.spaces[bin_], space))
    bins.facts[bin_].largest_space = largest
