"""The most valuable load for one bin under every rule. `geometry` places it; this chooses what may go in."""

from collections.abc import Generator, Iterator

import numpy as np

from ccmlbp_linopy.geometry.filling import Filler
from ccmlbp_linopy.loading.level import NO_LABELS, Labels, Level, Load, merged
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints
from ccmlbp_linopy.solvers.interface import Floats

_SECONDS_A_CALL = 4e-5
_SECONDS_A_KIND = 2e-6  # where labels have to be compared


class LoadFinder:
    def __init__(self, level: Level, rng: np.random.Generator) -> None:
        self._level, self._rng = level, rng
        self._fillers: dict[int, Filler] = {}

    def find(
        self, type_: int, counts: Ints, values: Floats, seconds: float = 0.0
    ) -> Generator[float, None, Load | None]:
        """One greedy pass, or a search of so many seconds. None if nothing of value goes in."""
        best = None
        for load, work in self.search(type_, counts, values):
            best = load or best
            yield work
            if (seconds := seconds - work) <= 0:
                break
        return best

    def search(self, type_: int, counts: Ints, values: Floats) -> Iterator[tuple[Load | None, float]]:
        """The work of each step, with a load if it is the most valuable so far. The first step is greedy."""
        level, types, work = self._level, self._level.types, _SECONDS_A_CALL
        counts = counts * (level.admitted[:, type_] & (values > 0))
        if level.has_labels:
            work += _SECONDS_A_KIND * len(counts)
            kinds = by_appeal(level, type_, counts, values, self._rng)
            counts = compatible_counts(level, kinds, counts, NO_LABELS, types.class_limit[type_])
            if types.fee[type_]:
                counts = _with_few_groups(level, type_, kinds, counts, self._rng)
        if not counts.any():
            yield None, work
        elif types.rooms[type_] is None:
            yield fill_by_size(level, type_, counts, values, types.limits[type_]), work
        else:
            filler, best = self._filler(type_), 0.0
            for layout, more_work in filler.search(counts, values):
                if layout is not None and (value := values[layout.kind].sum()) > best:
                    best = value
                    yield Load(type_, layout.kind, layout.boxes), work + more_work
                else:
                    yield None, work + more_work

    def _filler(self, type_: int) -> Filler:
        if type_ not in self._fillers:
            level, room = self._level, self._level.types.rooms[type_]
            assert room is not None
            things, most = level.things, level.things.count * level.admitted[:, type_]
            limits = level.types.limits[type_]
            can_bind = (limits < NO_LIMIT) & (most @ things.amounts.astype(float) > limits * (1 - 1e-9))
            amounts = np.ascontiguousarray(things.amounts[:, can_bind])
            self._fillers[type_] = Filler(room, things.solids, most, amounts, limits[can_bind], self._rng)
        return self._fillers[type_]


def by_appeal(level: Level, type_: int, counts: Ints, values: Floats, rng: np.random.Generator) -> Ints:
    """The kinds of one zone. Those that are plentiful and of much value for their room come first."""
    kinds = np.flatnonzero(counts)
    share = np.maximum(level.shares[kinds, type_], 1e-9)
    appeal = values[kinds] / share * np.minimum(share * counts[kinds], 1) ** 0.25
    kinds = kinds[np.argsort(-appeal * rng.uniform(0.7, 1, len(kinds)))]
    return kinds[level.zone[kinds] == level.zone[kinds[:1]]]


def compatible_counts(level: Level, kinds: Ints, counts: Ints, held: Labels, class_limit: int) -> Ints:
    """As many of these kinds, in their order, as may share a bin with each other and with what it holds."""
    allowed = np.zeros_like(counts)
    for kind in kinds[counts[kinds] > 0].tolist():
        labels = level.things.labels[kind]
        is_new = not all(map(frozenset.issubset, labels, held))
        if labels.shuns(held) or (is_new and len(labels.classes | held.classes) > class_limit):
            continue
        allowed[kind] = 1 if labels.shuns(labels) else counts[kind]
        if is_new:
            held = merged([held, labels])
    return allowed


def _with_few_groups(level: Level, type_: int, kinds: Ints, counts: Ints, rng: np.random.Generator) -> Ints:
    """Once there is about enough to fill the bin, no further fee is worth paying."""
    enough = np.searchsorted(np.cumsum(counts[kinds] * level.shares[kinds, type_]), rng.uniform(0.5, 2))
    groups = merged(level.things.labels[kind] for kind in kinds[: enough + 1].tolist()).groups
    return counts * np.array([labels.groups <= groups for labels in level.things.labels])


def fill_by_size(level: Level, type_: int, counts: Ints, values: Floats, limits: Ints) -> Load | None:
    """The things of most value for their size go first."""
    kinds, free, taken = np.flatnonzero(counts), limits.tolist(), np.zeros_like(counts)
    share = np.maximum(level.shares[kinds, type_], 1e-12)
    for kind in kinds[np.argsort(-values[kinds] / share**0.95)].tolist():
        amounts = level.things.amounts[kind].tolist()
        most = min(
            [
                int(counts[kind]),
                *(room // amount for room, amount in zip(free, amounts, strict=True) if amount),
            ]
        )
        taken[kind] = most
        free = [room - most * amount for room, amount in zip(free, amounts, strict=True)]
    if not taken.any():
        return None
    return Load(type_, np.repeat(np.arange(len(taken)), taken), np.zeros((taken.sum(), 6), np.int64))
