"""The time that a solve keeps back, because naming and verifying its packing count against the limit.

`python -m ccmlbp_linopy.speed.day limits` shows how well these rates hold.
"""

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance

_SECONDS_FOR_AN_ITEM = 1.5e-6
_SECONDS_FOR_A_LINE = 1e-6
_SECONDS_FOR_A_BIN = 6e-6
_SECONDS_FOR_A_POSITION = 1e-5
_SECONDS_TO_RENUMBER_A_THING = 6e-6


def seconds_to_conclude(instance: Instance, best: Forest | None, renumbers: bool) -> float:
    """The bins are known only once there is a packing."""
    n_bins = 0 if best is None else sum(map(len, best.kind[1:]))
    n_things = instance.n_items + n_bins
    seconds = instance.n_items * _SECONDS_FOR_AN_ITEM + len(instance.items) * _SECONDS_FOR_A_LINE
    seconds += n_bins * _SECONDS_FOR_A_BIN
    if instance.has_shapes:
        seconds += n_things * _SECONDS_FOR_A_POSITION
    if renumbers:
        seconds += n_things * _SECONDS_TO_RENUMBER_A_THING
    return seconds
