"""The copies of bins that a model lacks, and what a packing that uses one of them must cost.

The built-in models never need them. A spec's own rows may: by keeping two half-empty bins from being merged,
or by asking for empty bins.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.problem.instance import Bin, Instance
from ccmlbp_linopy.problem.scaled import Ints

MOST_COPIES = 64  # of one type, unless the items can fill more
_GROWTH = 4
_NO_BOUND = Fraction(-1)  # below every cost


@dataclass(frozen=True)
class _ShortType:
    level: int
    kind: int
    bin: Bin


class LackingCopies:
    """`offered` and `fillable` have the model's copies, and all that could hold something, by level.

    The `spare` ones among those offered cannot be used.
    """

    def __init__(
        self,
        instance: Instance,
        offered: list[Ints],
        fillable: list[Ints],
        *,
        spare: list[Ints],
        may_need_empty_bins: bool,
        has_rebates: bool,
    ) -> None:
        offered = list(map(np.subtract, offered, spare))
        self._offered, self._spare = offered, spare
        self._fillable, self._has_rebates = fillable, has_rebates
        self._counts_on_merging = any(
            (some < all_).any() for some, all_ in zip(offered, fillable, strict=True)
        )
        self._short_types = []
        # What the rows need of empty bins is only known once they have been built on all fillable copies.
        if may_need_empty_bins or self._counts_on_merging:
            self._short_types = [
                _ShortType(level, kind, bin_)
                for level, bins in enumerate(instance.levels, start=1)
                for kind, bin_ in enumerate(bins)
                if bin_.available is None or bin_.available > offered[level][kind]
            ]

    def __bool__(self) -> bool:
        return bool(self._short_types)

    def least_cost(self, plain_bound: Fraction) -> Fraction:
        """`plain_bound` holds for the problem without the spec's own parts. Both are in the user's units."""
        if self._has_rebates:
            return _NO_BOUND
        return min(self._least_cost_with(short, plain_bound) for short in self._short_types)

    def next_offer(self, plain_bound: Fraction, cost_to_beat: Fraction | None) -> list[Ints] | None:
        """With more of each type that a cheaper packing could need; None if no more may be offered."""
        if self._counts_on_merging:
            return list(map(np.maximum, self._offered, self._fillable))
        counts, has_grown = [count.copy() for count in self._offered], False
        for short in self._short_types:
            count = int(counts[short.level][short.kind])
            more = min(_GROWTH * count, MOST_COPIES, short.bin.available or MOST_COPIES)
            could_help = cost_to_beat is None or self._least_cost_with(short, plain_bound) < cost_to_beat
            could_prove = self._has_rebates and short.bin.available is not None  # only the whole stock can
            if more > count and (could_help or could_prove):
                counts[short.level][short.kind], has_grown = more, True
        return list(map(np.add, counts, self._spare)) if has_grown else None

    def _least_cost_with(self, short: _ShortType, plain_bound: Fraction) -> Fraction:
        """Without its empty bins, such a packing is a plain one."""
        n_used = int(self._offered[short.level][short.kind]) + 1
        n_empty = max(0, n_used - int(self._fillable[short.level][short.kind]))
        cost = Fraction(short.bin.cost)
        return max(n_used * cost, plain_bound + n_empty * cost)
