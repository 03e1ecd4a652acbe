"""Settle whether a selection of bins can be packed: find a packing, or prove that there is none."""

from collections.abc import Generator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.limits import MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.scaled import NO_CLASS, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search import exact_kernel
from ccmlbp_linopy.search.bits import n_words
from ccmlbp_linopy.search.exact_kernel import FRAME, LEVEL, NONE, STATE, UNIT, Search

Attempt = Generator[float, None, Forest | None]  # yields the work done; returns None if impossible

_FAILURE_SLOTS = 2**19
_MOST_BINS_IN_TREES = 1000
_SECONDS_PER_STEP = 3e-8
_SECONDS_PER_STEP_AND_ITEM = 1e-9
_SECONDS_PER_SLICE = 0.002
_SECONDS_TO_SET_UP = 3e-4


def is_within_reach(selected: Scaled) -> bool:
    """Whether the capacities add up in 64 bits, and no single step would hold up the time limit."""
    if (
        selected.n_classes
        and len(selected.levels) > 1
        and selected.levels[0].count.sum() > _MOST_BINS_IN_TREES
    ):
        return False
    return all(bins.capacity @ bins.count.astype(float) <= 3 * MAX_TOTAL_SIZE for bins in selected.levels)


class ExactPacker:
    """Its attempts share one table of failed states, so they must run on one thread."""

    def __init__(self) -> None:
        self._failures = np.zeros((_FAILURE_SLOTS, 2), np.uint64)
        self._salts = count(1)

    def attempt(self, selected: Scaled) -> Attempt:
        """`selected` has the selection as its stock. None means that no packing uses all those bins."""
        if selected.n_classes:
            return (yield from self._search(selected))

        # Without classes, the levels do not interact. The small, upper ones go first.
        parts: list[Forest] = []
        for below, bins in reversed(list(zip(selected.kinds, selected.levels, strict=False))):
            objects = ItemKinds(below.size, below.count, np.full(len(below), NO_CLASS))
            if (part := (yield from self._search(replace(selected, items=objects, levels=(bins,))))) is None:
                return None
            parts.insert(0, part)
        return Forest(
            (parts[0].kind[0], *(part.kind[1] for part in parts)), tuple(p.parent[0] for p in parts)
        )

    def _search(self, selected: Scaled, mode=0, rng=None) -> Attempt:
        kinds = [_copies_by_falling_size(kinds.size, kinds.count) for kinds in selected.kinds]
        for level in range(1, len(kinds)):
            k = selected.kinds[level]
            if mode == 1: kinds[level] = kinds[level][::-1].copy()
            if mode == 2: kinds[level] = _copies_by_falling_size(rng.random(len(k)), k.count)
            if mode == 3: kinds[level] = _copies_by_falling_size(k.capacity, k.count)
            if mode == 4: kinds[level] = _copies_by_falling_size(k.capacity * rng.lognormal(0, .3, len(k)), k.count)
        search = self._set_up(selected, kinds)
        yield _SECONDS_TO_SET_UP
        if (search.levels["slack"] < 0).any():
            return None
        seconds_per_step = _SECONDS_PER_STEP + _SECONDS_PER_STEP_AND_ITEM * len(kinds[0])
        most_steps = 1 + int(_SECONDS_PER_SLICE / seconds_per_step)
        n_steps = 1 + most_steps // 16
        while (verdict := exact_kernel.advance(search, n_steps)) == exact_kernel.OPEN:
            yield n_steps * seconds_per_step
            n_steps = min(2 * n_steps, most_steps)
        if verdict == exact_kernel.IMPOSSIBLE:
            return None
        parents = np.split(search.units["parent"], search.levels["first"][1:])
        firsts = search.levels["first"][1:]
        return Forest(tuple(kinds), tuple(p - first for p, first in zip(parents, firsts, strict=False)))

    def _set_up(self, selected: Scaled, kinds: list[Ints]) -> Search:
        levels = np.zeros(len(kinds), LEVEL)
        levels["n_unplaced"] = [len(kind) for kind in kinds]
        levels["end"] = np.cumsum(levels["n_unplaced"])
        levels["first"] = levels["end"] - levels["n_unplaced"]
        units = np.zeros(levels["end"][-1], UNIT)
        units["parent"] = units["item_class"] = NONE
        first_kind = 0
        for level, (part, kind) in enumerate(zip(np.split(units, levels["first"][1:]), kinds, strict=True)):
            part["level"], part["kind"] = level, first_kind + kind
            part["size"] = selected.kinds[level].size[kind]
            levels["unplaced_size"][level] = part["size"].sum()
            first_kind += len(selected.kinds[level])
            if level == 0:
                part["item_class"] = selected.items.item_class[kind]
                continue
            bins = selected.levels[level - 1]
            part["capacity"] = bins.capacity[kind]
            part["class_limit"] = part["reach"] = bins.class_limit[kind]
            levels["slack"][level] = part["capacity"].sum() - levels["unplaced_size"][level - 1]
        salt = next(self._salts)
        shapes = np.random.default_rng(salt).integers(2**64, size=(first_kind, 2), dtype=np.uint64)
        units["shape"] = shapes[units["kind"]]

        items = units[: len(kinds[0])]
        class_left = np.zeros((selected.n_classes + 1, 2), np.int64)
        np.add.at(class_left, items["item_class"], np.column_stack([np.ones(len(items), int), items["size"]]))
        classes = np.zeros((len(units) + 1, n_words(selected.n_classes)), np.uint64)
        present = np.arange(64 * classes.shape[1]) < selected.n_classes
        classes[-1] = np.packbits(present, bitorder="little").view("<u8")
        smallest_first = [
            np.arange(end - 1, first - 1, -1) for first, end in levels[["first", "end"]].tolist()
        ]
        state = np.zeros(1, STATE)
        state["depth"], state["n_classes"], state["salt"] = -2, selected.n_classes, salt
        order = np.concatenate([*smallest_first[2:], smallest_first[1]])
        frames = np.zeros(2 * len(units) + 2, FRAME)
        by_capacity = smallest_first[1][np.argsort(-units["capacity"][smallest_first[1]], kind="stable")]
        return Search(units, levels, order, by_capacity, frames, classes, class_left, state, self._failures)


def _copies_by_falling_size(size: Ints, counts: Ints) -> Ints:
    """Equal sizes come by falling kind, which for bins is by falling capacity."""
    order = np.argsort(size, kind="stable")[::-1]
    return np.repeat(order, counts[order])
