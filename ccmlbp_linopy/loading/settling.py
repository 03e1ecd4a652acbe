"""Last changes to a layout."""

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, DZ, Room, Solids, Z
from ccmlbp_linopy.solvers.interface import Floats

_ROUNDING = 1 + 1e-12
_HEAVIER = 1.1  # a smaller difference between two layers is not worth the check
_MOST_TO_RESTACK, _MOST_LAYERS = 300, 12


def _shared_floor(ones: Ints, others: Ints) -> Ints:
    """The area that boxes share when they are seen from above."""
    ends = np.minimum(ones[..., :Z] + ones[..., DX:DZ], others[..., :Z] + others[..., DX:DZ])
    return np.maximum(ends - np.maximum(ones[..., :Z], others[..., :Z]), 0).prod(axis=-1)


def dropped(boxes: Ints) -> Ints:
    """Let each thing fall until it rests on the floor or on another."""
    boxes, overlaps = boxes.copy(), _shared_floor(boxes[:, None], boxes) > 0
    tops = np.zeros(len(boxes), np.int64)  # of those that have fallen
    for thing in np.argsort(boxes[:, Z], kind="stable").tolist():
        boxes[thing, Z] = tops[overlaps[thing]].max()
        tops[thing] = boxes[thing, Z] + boxes[thing, DZ]
    return boxes


def keeps_top_loads(boxes: Ints, weight: Floats, top_load: Floats) -> bool:
    if np.isinf(top_load).all():
        return True
    carried = np.zeros(len(boxes))
    for upper in np.argsort(-boxes[:, Z]).tolist():
        lower = np.flatnonzero(boxes[:, Z] + boxes[:, DZ] == boxes[upper, Z])
        areas = _shared_floor(boxes[lower], boxes[upper])
        if carried[upper] > top_load[upper] * _ROUNDING or areas[top_load[lower] == 0].any():
            return False
        carried[lower] += (carried[upper] + weight[upper]) * areas / max(areas.sum(), 1)
    return True


def heavy_things_low(kinds: Ints, boxes: Ints, solids: Solids) -> Ints:
    """The kinds in a new order, in which things with equal boxes have traded places."""
    by_extent = list(boxes[:, DX:].T)
    traded = np.empty_like(kinds)
    traded[np.lexsort([boxes[:, Z], *by_extent])] = kinds[
        np.lexsort([kinds, -solids.weight[kinds], *by_extent])
    ]
    is_safe = (traded == kinds).all() or keeps_top_loads(
        boxes, solids.weight[traded], solids.top_load[traded]
    )
    return traded if is_safe else kinds


def heavy_layers_low(kinds: Ints, boxes: Ints, solids: Solids, room: Room) -> Ints:
    """The boxes after each layer has sunk below the lighter ones, as far as the stack still stands."""
    by_height = np.argsort(boxes[:, Z], kind="stable")
    reached = np.maximum.accumulate((boxes[:, Z] + boxes[:, DZ])[by_height])
    layers = np.split(by_height, 1 + np.flatnonzero(boxes[by_height[1:], Z] >= reached[:-1]))
    weight, top_load = solids.weight[kinds], solids.top_load[kinds]
    if len(layers) == 1 or len(boxes) > _MOST_TO_RESTACK or weight.min() == weight.max():
        return boxes
    heights = [(boxes[layer, Z] + boxes[layer, DZ]).max() - boxes[layer, Z].min() for layer in layers]
    density = [weight[layer].sum() / height for layer, height in zip(layers, heights, strict=True)]
    stack = list(range(len(layers)))
    for top in range(1, min(len(layers), _MOST_LAYERS)):
        for place in range(top, 0, -1):
            lower, upper = stack[place - 1], stack[place]
            if density[upper] <= _HEAVIER * density[lower]:
                break
            swapped = boxes.copy()
            swapped[layers[upper], Z] -= heights[lower]
            swapped[layers[lower], Z] += heights[upper]
            if not (_is_supported(swapped, room) and keeps_top_loads(swapped, weight, top_load)):
                break
            boxes, stack[place - 1], stack[place] = swapped, upper, lower
    return boxes


def _is_supported(boxes: Ints, room: Room) -> bool:
    raised = boxes[boxes[:, Z] > 0]
    is_level = raised[:, Z, None] == boxes[:, Z] + boxes[:, DZ]
    carried = (_shared_floor(raised[:, None], boxes) * is_level).sum(axis=1).tolist()
    bases = raised[:, DX:DZ].prod(axis=1).tolist()
    return all(area and area >= room.support * base for area, base in set(zip(carried, bases, strict=True)))
