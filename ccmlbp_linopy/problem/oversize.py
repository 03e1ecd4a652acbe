"""The warning for a packing by size that cannot be built, because a thing's sides do not fit its bin."""

from collections.abc import Iterator, Sequence

import numpy as np

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import allowed_turns


def oversize_warning(instance: Instance, forest: Forest) -> str | None:
    if instance.has_shapes or not any(bin_.room for bin_ in instance.bins):
        return None
    misfits = [
        (thing, bin_)
        for thing, bin_ in _things_and_their_bins(instance, forest)
        if _is_too_large(thing, bin_)
    ]
    if not misfits:
        return None
    thing, bin_ = misfits[0]
    n_others = len({(type(other), other.name) for other, _ in misfits}) - 1
    return (
        f"this plan cannot be built: it puts {thing.name!r} ({_by(thing.sides)}) into {bin_.name!r} "
        f"({_by(bin_.room)} inside), which is too small for its sides"
        + (f", and does the same with {n_others:,} more" if n_others else "")
        + "; --shapes has the sides obeyed"
    )


def _things_and_their_bins(instance: Instance, forest: Forest) -> Iterator[tuple[Item | Bin, Bin]]:
    """Each pair of kinds once."""
    for level, bins in enumerate(instance.levels, start=1):
        here = forest.item_levels == level
        inside: list[tuple[Sequence[Item | Bin], np.ndarray, np.ndarray]]
        inside = [(instance.items, forest.kind[0][here], forest.parent[0][here])]
        if level > 1:
            inside.append((instance.levels[level - 2], forest.kind[level - 1], forest.parent[level - 1]))
        for things, kind, parent in inside:
            for pair in np.unique(kind * len(bins) + forest.kind[level][parent]).tolist():
                yield things[pair // len(bins)], bins[pair % len(bins)]


def _is_too_large(thing: Item | Bin, bin_: Bin) -> bool:
    sides, room = thing.sides, bin_.room
    if sides is None or room is None:
        return False
    return not any(
        sides[x] <= room[0] and sides[y] <= room[1] and sides[z] <= room[2]
        for x, y, z in allowed_turns(thing.rotation)
    )


def _by(sides: Sequence[Amount] | None) -> str:
    return " x ".join(map(format_amount, sides or ()))
