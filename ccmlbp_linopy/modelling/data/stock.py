"""The copies on offer to a spec that may need empty bins, and what a packing beyond them must cost."""

from fractions import Fraction

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.scaled import Ints

MOST_COPIES = 64  # of one type, unless the items can fill more
_GROWTH = 4


class Stock:
    """`least_cost` is a bound, in the user's units, on any packing with its empty bins taken out."""

    def __init__(self, instance: Instance, fillable: list[Ints]) -> None:
        self.counts = [count.copy() for count in fillable]
        self.least_cost = Fraction(0)
        self._types = [
            (level, kind, bin_, int(fillable[level][kind]))
            for level, bins in enumerate(instance.levels, start=1)
            for kind, bin_ in enumerate(bins)
        ]

    def least_cost_beyond(self) -> Fraction | None:
        """Of a packing that has more copies of some type than are on offer; None if there can be none."""
        return min((cost for *_, cost in self._cut_short()), default=None)

    def grow(self, cost_to_beat: Fraction | None) -> bool:
        """Offer more of each type that a cheaper packing could need. Returns whether any has grown."""
        has_grown = False
        for level, kind, available, cost in self._cut_short():
            count = int(self.counts[level][kind])
            more = min(_GROWTH * count, MOST_COPIES, available or MOST_COPIES)
            if more > count and (cost_to_beat is None or cost < cost_to_beat):
                self.counts[level][kind], has_grown = more, True
        return has_grown

    def _cut_short(self) -> list[tuple[int, int, int | None, Fraction]]:
        found = []
        for level, kind, bin_, fillable in self._types:
            count, cost = int(self.counts[level][kind]), Fraction(bin_.cost)
            if bin_.available is None or bin_.available > count:
                least = max((count + 1) * cost, self.least_cost + (count + 1 - fillable) * cost)
                found.append((level, kind, bin_.available, least))
        return found
