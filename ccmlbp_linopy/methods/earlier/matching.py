"""Finding the things of an earlier plan in a new one, so that they keep their numbers.

Methods know only kinds, so this goes by contents: a new bin can stand for an old one if it is of the same
type, in the same place, and holds all that the old one held.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints

_MOST_PAIRS_OF_A_START = 100_000  # of changed bins, which are compared one with another

Match = list[dict[int, int]]  # by level: for each old object that was found, its index among the new ones


def match(old: Forest, new: Forest, is_kept: bool) -> Match:
    """A bin of a start is also looked for in other parents than its own."""
    if _begins_with(new, old):
        return [{index: index for index in range(len(kind))} for kind in old.kind]
    matcher = _Matcher(old, new)
    found: Match = [{} for _ in old.kind]
    top = len(old.kind) - 1
    for level in range(top, 0, -1):
        if level == top or not is_kept:
            taken = set(found[level].values())
            olds = [index for index in range(len(old.kind[level])) if index not in found[level]]
            news = [index for index in range(len(new.kind[level])) if index not in taken]
            most_pairs = np.inf if is_kept else _MOST_PAIRS_OF_A_START
            found[level] |= matcher.pair(level, olds, news, in_place=False, most_pairs=most_pairs)
        for one, other in found[level].items():
            if level > 1:
                found[level - 1] |= matcher.pair_inner_bins(level, one, other)
            if is_kept:
                found[0] |= matcher.pair_items(level, one, other)
    return found


def _begins_with(new: Forest, old: Forest) -> bool:
    """The usual case, in which a method has only added things to the old ones."""
    if old.positions is not None and (new.positions is None or new.length_unit != old.length_unit):
        return False

    def columns(forest: Forest) -> list[Ints]:
        places = [positions[:, :6] for positions in forest.positions or ()]
        return [*forest.kind, *forest.parent, *places]

    pairs = zip(columns(new), columns(old), strict=False)
    return all(np.array_equal(longer[: len(start)], start) for longer, start in pairs)


def is_whole(old: Forest, found: Match) -> bool:
    return all(len(pairs) == len(kind) for pairs, kind in zip(found, old.kind, strict=True))


def copy_numbers(kind: Ints, known: dict[int, int]) -> Ints:
    """`known` has some objects' copy numbers. The others get the lowest that are free for their kind."""
    kinds = kind.tolist()
    taken = {(kinds[index], copy) for index, copy in known.items()}
    counters: dict[int, Iterable[int]] = defaultdict(count)
    copies = [
        known[index] if index in known else next(copy for copy in counters[one] if (one, copy) not in taken)
        for index, one in enumerate(kinds)
    ]
    return np.array(copies, np.int64)


class _Contents:
    """What is in each bin of a forest. Bins with equal types and contents have one signature."""

    def __init__(self, forest: Forest, steps_in_unit: int, signatures: dict[Hashable, int]) -> None:
        self.kind = [kind.tolist() for kind in forest.kind]
        self.place: list[list[tuple[int, ...]]] = [[()] * len(kind) for kind in forest.kind]
        for level, positions in enumerate(forest.positions or ()):
            self.place[level] = list(map(tuple, (positions[:, :6].astype(object) * steps_in_unit).tolist()))
        self.items: list[list[list[int]]] = [
            [[] for _ in kind] if level else [] for level, kind in enumerate(self.kind)
        ]
        self.inner: list[list[list[int]]] = [[[] for _ in bins] for bins in self.items]
        for item, (level, up) in enumerate(
            zip(forest.item_levels.tolist(), forest.parent[0].tolist(), strict=True)
        ):
            self.items[level][up].append(item)
        for level, parents in enumerate(forest.parent[1:], start=1):
            for index, up in enumerate(parents.tolist()):
                self.inner[level + 1][up].append(index)

        self.signature: list[list[int]] = [self.kind[0]]
        for level in range(1, len(self.kind)):
            keys = (
                (level, kind, self._listed(0, items), self._listed(level - 1, inner))
                for kind, items, inner in zip(
                    self.kind[level], self.items[level], self.inner[level], strict=True
                )
            )
            self.signature.append([signatures.setdefault(key, len(signatures)) for key in keys])

    def _listed(self, level: int, things: Sequence[int]) -> Hashable:
        return tuple(sorted((self.signature[level][thing], self.place[level][thing]) for thing in things))

    def slot(self, level: int, thing: int) -> Hashable:
        return self.kind[level][thing], self.place[level][thing]


class _Matcher:
    def __init__(self, old: Forest, new: Forest) -> None:
        ratio: Fraction = old.length_unit / new.length_unit
        signatures: dict[Hashable, int] = {}
        self._old = _Contents(old, ratio.numerator, signatures)
        self._new = _Contents(new, ratio.denominator, signatures)
        self._known: dict[tuple[int, int], bool] = {}
        self._tallies: dict[int, Counter[Hashable]] = {}

    def pair_items(self, level: int, one: int, other: int) -> dict[int, int]:
        free = _grouped(self._new.items[level][other][::-1], lambda item: self._new.slot(0, item))
        return {item: free[self._old.slot(0, item)].pop() for item in self._old.items[level][one]}

    def pair_inner_bins(self, level: int, one: int, other: int) -> dict[int, int]:
        return self.pair(level - 1, self._old.inner[level][one], self._new.inner[level][other], in_place=True)

    def pair(
        self, level: int, olds: Sequence[int], news: Sequence[int], in_place: bool, most_pairs: float = np.inf
    ) -> dict[int, int]:
        """As many pairs as there can be. Pairing equal bins first never spoils another pair."""

        def key(contents: _Contents, labels: list[list[int]], index: int) -> Hashable:
            return labels[level][index], contents.place[level][index] if in_place else ()

        old, new = self._old, self._new
        equal = _grouped(news[::-1], lambda index: key(new, new.signature, index))
        pairs = {index: free.pop() for index in olds if (free := equal.get(key(old, old.signature, index)))}
        changed = _grouped(
            (index for index in olds if index not in pairs), lambda index: key(old, old.kind, index)
        )
        free_bins = _grouped(
            (index for free in equal.values() for index in free), lambda index: key(new, new.kind, index)
        )
        for slot, ones in changed.items():
            others = free_bins[slot]
            if 0 < len(ones) * len(others) <= most_pairs:
                holds = [[self._holds(level, one, other) for other in others] for one in ones]
                pairs |= {ones[row]: others[column] for row, column in _largest_matching(holds)}
        return pairs

    def _holds(self, level: int, one: int, other: int) -> bool:
        signatures = self._old.signature[level][one], self._new.signature[level][other]
        if signatures not in self._known:
            needed, present = self._tally(self._old, level, one), self._tally(self._new, level, other)
            inner = self._old.inner[level][one]
            self._known[signatures] = all(present.get(key, 0) >= n for key, n in needed.items()) and (
                not inner or len(self.pair_inner_bins(level, one, other)) == len(inner)
            )
        return self._known[signatures]

    def _tally(self, contents: _Contents, level: int, index: int) -> Counter[Hashable]:
        """A bin's items by kind and place. Those of inner bins count too, to rule out most pairs early."""
        if (signature := contents.signature[level][index]) not in self._tallies:
            tally: Counter[Hashable] = Counter(
                contents.slot(0, item) for item in contents.items[level][index]
            )
            for inner in contents.inner[level][index]:
                tally.update(self._tally(contents, level - 1, inner))
            self._tallies[signature] = tally
        return self._tallies[signature]


def _grouped(things: Iterable[int], key: Callable[[int], Hashable]) -> dict[Hashable, list[int]]:
    groups = defaultdict(list)
    for thing in things:
        groups[key(thing)].append(thing)
    return groups


def _largest_matching(allowed: list[list[bool]]) -> list[tuple[int, int]]:
    """Pairs of a row and a column. SciPy is slow to load, and is needed only where rows compete."""
    firsts = {row: columns.index(True) for row, columns in enumerate(allowed) if any(columns)}
    if len(set(firsts.values())) == len(firsts):
        return list(firsts.items())
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    columns = maximum_bipartite_matching(csr_array(np.array(allowed)), perm_type="column")
    return [(row, column) for row, column in enumerate(columns.tolist()) if column >= 0]
