"""Support and top loads in one bin."""

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.loading.kernels.arrays import WHOLE_BASE, Bins, Ints, Kinds, Lists

_ROUNDING = 1 + 1e-12


@routine
def contact(uppers: Ints, upper: int, lowers: Ints, lower: int) -> int:
    """The area on which one box rests on another."""
    if lowers[lower, 5] != uppers[upper, 2]:
        return 0
    along_x = min(uppers[upper, 3], lowers[lower, 3]) - max(uppers[upper, 0], lowers[lower, 0])
    along_y = min(uppers[upper, 4], lowers[lower, 4]) - max(uppers[upper, 1], lowers[lower, 1])
    return max(along_x, 0) * max(along_y, 0)


@routine
def _carried_area(uppers: Ints, upper: int, boxes: Ints, n_things: int) -> int:
    area = 0
    for lower in range(n_things):
        area += contact(uppers, upper, boxes, lower)
    return area


@routine
def is_supported(uppers: Ints, upper: int, boxes: Ints, n_things: int, support: int) -> bool:
    if uppers[upper, 2] == 0:
        return True
    area = _carried_area(uppers, upper, boxes, n_things)
    base = (uppers[upper, 3] - uppers[upper, 0]) * (uppers[upper, 4] - uppers[upper, 1])
    return area > 0 and float(area) * WHOLE_BASE >= float(base) * support


@routine
def keeps_top_loads(bins: Bins, bin_: int, n_things: int, kinds: Kinds, lists: Lists) -> bool:
    boxes, order, carried = bins.boxes[bin_], lists.by_height, lists.carried
    for thing in range(n_things):
        carried[thing], place = 0.0, thing
        while place and boxes[order[place - 1], 2] < boxes[thing, 2]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = thing
    for place in range(n_things):
        upper = order[place]
        facts = kinds.facts[bins.kinds[bin_, upper]]
        if carried[upper] > facts.top_load * _ROUNDING:
            return False
        whole_area = _carried_area(boxes, upper, boxes, n_things) if boxes[upper, 2] else 0
        for lower in range(n_things if whole_area else 0):
            area = contact(boxes, upper, boxes, lower)
            if area > 0:
                if kinds.facts[bins.kinds[bin_, lower]].top_load == 0:
                    return False
                carried[lower] += (carried[upper] + facts.weight) * area / whole_area
    return True
