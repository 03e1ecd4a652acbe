"""Completing a partial packing while all that is in it stays where it is.

The missing items go into the room that is free, then into new bins inside the old ones, and only then into
new trees.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ccmlbp_linopy.compiled.labels import rivals_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.constructing.forests import cram, side_by_side
from ccmlbp_linopy.search.constructing.greedy import Construction, Greedy
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess

_MOST_CHECKS = 100_000  # of an item against a bin, about 0.3 s; what is still missing then gets new trees
_SCANS_PER_CHECK = 50  # bins that are passed over for want of room, in the time of one check


def completions(scaled: Scaled, start: Forest) -> Iterator[Construction]:
    """First with the items that must go, and then with more and more of the others."""
    forest = _Filler(scaled, start).fill(np.minimum(start.left(scaled), scaled.required_counts))
    missing = np.minimum(forest.left(scaled), scaled.required_counts)
    if (whole := _with_new_trees(scaled, forest, scaled.with_exactly(missing))) is None:
        if (crammed := cram(scaled, forest, missing)) is not None:
            yield Construction(crammed, int(missing.sum()))
        return
    yield Construction(whole, 0)
    if whole.left(scaled).any():
        forest = _Filler(scaled, whole).fill(whole.left(scaled))
        yield Construction(forest, 0)
        rest = replace(scaled, items=replace(scaled.items, count=forest.left(scaled)))
        if (whole := _with_new_trees(scaled, forest, rest)) is not None:
            yield Construction(whole, 0)


def _with_new_trees(scaled: Scaled, forest: Forest, rest: Scaled) -> Forest | None:
    """Pack the items of `rest` greedily into the stock that is left. None if that fails."""
    used = zip(scaled.levels, forest.selection(scaled), strict=True)
    rest = rest.with_stock([bins.count - counts for bins, counts in used])
    if not packable_counts(rest).any():
        return forest
    if (reduced := preprocess(rest)) is None:
        return None
    greedy = Greedy(reduced.scaled)
    packings = [made.forest for made in map(greedy.run, greedy.first_plans()) if not made.n_crammed]
    best = min(packings, key=lambda packing: packing.cost(reduced.scaled), default=None)
    return None if best is None else side_by_side(forest, reduced.restore(best))


@dataclass(eq=False, slots=True)
class _Bin:
    level: int
    type: int
    number: int  # among the bins of its level
    parent: "_Bin | None"
    room: int
    spare: list[int]  # for each measure, what it may still take
    classes: set[int] = field(default_factory=set)
    groups: set[int] = field(default_factory=set)
    vertices: set[int] = field(default_factory=set)

    def and_above(self) -> Iterator["_Bin"]:
        bin_: _Bin | None = self
        while bin_ is not None:
            yield bin_
            bin_ = bin_.parent


@dataclass(frozen=True, slots=True)
class _Item:
    kind: int
    level: int
    size: int
    measures: list[int]
    item_class: int
    group: int
    access: int
    vertex: int
    rivals: frozenset[int]


class _Filler:
    """Puts items into the top-level bins of a valid packing."""

    def __init__(self, scaled: Scaled, forest: Forest) -> None:
        self._scaled, self._forest, self._rivals = scaled, forest, rivals_of(scaled)
        self._stock = [bins.count.copy() for bins in scaled.levels]
        self._bins: list[list[_Bin]] = [[] for _ in scaled.levels]
        self._added: list[tuple[int, int, int]] = []  # a kind of item, the number of its bin, and a count
        self._checks_left: float = _MOST_CHECKS
        self._missing_size = np.zeros(len(scaled.kinds), np.int64)  # by the level that it goes into

    def fill(self, counts: Ints) -> Forest:
        """Add as many of these items as fit. Large ones go first, or else those that are worth most."""
        if not counts.any() or not len(self._forest.kind[0]):
            return self._forest
        self._open_the_forest()
        items, kinds = self._scaled.items, np.flatnonzero(counts)
        np.add.at(self._missing_size, items.into_level, items.size * counts)
        worth = np.maximum(items.cost_if_left, 0) / np.maximum(items.size, 0.5)
        for kind in kinds[np.lexsort((-items.size[kinds], -worth[kinds]))].tolist():
            if self._checks_left > 0:
                self._place(self._item(kind), int(counts[kind]))
        return self._filled_forest()

    def _open_the_forest(self) -> None:
        forest, items = self._forest, self._scaled.items.take(self._forest.kind[0])
        for level in range(len(self._bins), 0, -1):
            for number, kind in enumerate(forest.kind[level].tolist()):
                is_top = level == len(self._bins)
                self._open(level, kind, None if is_top else self._bins[level][forest.parent[level][number]])
        for level, (bins, holder) in enumerate(zip(self._bins, forest.holders(), strict=True), start=1):
            is_inside = holder >= 0
            amounts = np.column_stack([items.size * (items.into_level == level), items.measures])
            totals = np.zeros((len(bins), amounts.shape[1]), np.int64)
            np.add.at(totals, holder[is_inside], amounts[is_inside])
            for bin_, (load, *measures) in zip(bins, totals.tolist(), strict=True):
                bin_.room -= load
                bin_.spare = [spare - amount for spare, amount in zip(bin_.spare, measures, strict=True)]
            labels = {"classes": items.item_class, "groups": items.group, "vertices": items.vertex}
            for name, label in labels.items():
                held, n_labels = is_inside & (label >= 0), int(label.max()) + 1
                for pair in np.unique(holder[held] * n_labels + label[held]).tolist():
                    getattr(bins[pair // n_labels], name).add(pair % n_labels)

    def _item(self, kind: int) -> _Item:
        items, start = self._scaled.items, self._rivals.start
        vertex = int(items.vertex[kind])
        rivals = self._rivals.vertices[start[vertex] : start[vertex + 1]].tolist() if vertex >= 0 else []
        return _Item(
            kind=kind,
            level=int(items.into_level[kind]),
            size=int(items.size[kind]),
            measures=items.measures[kind].tolist(),
            item_class=int(items.item_class[kind]),
            group=int(items.group[kind]),
            access=int(items.access[kind]),
            vertex=vertex,
            rivals=frozenset(rivals),
        )

    def _place(self, item: _Item, count: int) -> None:
        for bin_ in self._bins_with_room(item.level, item.size, item):
            if count == 0 or self._checks_left <= 0:
                return
            count -= self._put(item, count, bin_)
        for level in range(item.level + 1, len(self._bins) + 1):
            least_size = int(self._scaled.levels[level - 2].size.min())
            for parent in self._bins_with_room(level, least_size, item):
                while count and (new_bin := self._new_bin_for(item, parent)) is not None:
                    count -= self._put(item, count, new_bin)

    def _bins_with_room(self, level: int, size: int, item: _Item) -> list[_Bin]:
        """Those that have the item's group and class come first, and then the fullest."""
        bins = [bin_ for bin_ in self._bins[level - 1] if bin_.room >= size]
        self._checks_left -= (len(self._bins[level - 1]) + 5 * len(bins)) / _SCANS_PER_CHECK
        return sorted(
            bins, key=lambda b: (item.group not in b.groups, item.item_class not in b.classes, b.room)
        )

    def _most_copies(self, item: _Item, count: int, bin_: _Bin) -> int:
        """By every rule but the bin's own capacity."""
        self._checks_left -= 1
        for holder in bin_.and_above():
            types = self._scaled.levels[holder.level - 1]
            is_new_class = item.item_class >= 0 and item.item_class not in holder.classes
            if is_new_class and len(holder.classes) >= types.class_limit[holder.type]:
                return 0
            if not types.admits[holder.type, item.access] or not item.rivals.isdisjoint(holder.vertices):
                return 0
            for spare, amount in zip(holder.spare, item.measures, strict=True):
                if spare < amount * count:
                    count = spare // amount if spare > 0 else 0
        return min(count, 1) if item.vertex in item.rivals else count

    def _put(self, item: _Item, count: int, bin_: _Bin) -> int:
        """Returns how many went in."""
        count = self._most_copies(item, min(count, bin_.room // item.size) if item.size else count, bin_)
        if count:
            self._take_up(bin_, count, item.size, item.measures)
            self._missing_size[item.level] -= count * item.size
            self._added.append((item.kind, bin_.number, count))
            for holder in bin_.and_above():
                holder.classes |= {item.item_class} - {-1}
                holder.groups |= {item.group} - {-1}
                holder.vertices |= {item.vertex} - {-1}
        return count

    def _new_bin_for(self, item: _Item, parent: _Bin) -> _Bin | None:
        """Open bins inside `parent`, down to one that takes the item. The cheapest type that has room for all
        that is missing is tried first, and then those that cost least for their room."""
        if self._checks_left <= 0 or not self._most_copies(item, 1, parent):
            return None
        level = parent.level - 1
        if level < item.level:
            return parent if item.size <= parent.room else None
        types = self._scaled.levels[level - 1]
        usable = np.flatnonzero((self._stock[level - 1] > 0) & (types.size <= parent.room))
        room = np.minimum(types.capacity, max(self._missing_size[item.level], 1))
        for kind in usable[np.argsort((types.cost / np.maximum(room, 0.5))[usable], kind="stable")].tolist():
            child = self._open(level, kind, parent)
            if (bin_ := self._new_bin_for(item, child)) is not None:
                return bin_
            self._close(child)
        return None

    def _open(self, level: int, kind: int, parent: _Bin | None) -> _Bin:
        types, bins = self._scaled.levels[level - 1], self._bins[level - 1]
        bins.append(
            _Bin(level, kind, len(bins), parent, int(types.capacity[kind]), types.limits[kind].tolist())
        )
        self._stock[level - 1][kind] -= 1
        if parent is not None:
            self._take_up(parent, 1, int(types.size[kind]), types.measures[kind].tolist())
        return bins[-1]

    def _close(self, bin_: _Bin) -> None:
        """Undo the last `_open` of its level."""
        assert bin_.parent is not None
        types = self._scaled.levels[bin_.level - 1]
        self._bins[bin_.level - 1].pop()
        self._stock[bin_.level - 1][bin_.type] += 1
        self._take_up(bin_.parent, -1, int(types.size[bin_.type]), types.measures[bin_.type].tolist())

    @staticmethod
    def _take_up(bin_: _Bin, count: int, size: int, measures: list[int]) -> None:
        bin_.room -= count * size
        for holder in bin_.and_above():
            holder.spare = [spare - count * own for spare, own in zip(holder.spare, measures, strict=True)]

    def _filled_forest(self) -> Forest:
        kind, number, count = np.array(self._added, np.int64).reshape(-1, 3).T
        kinds = [np.append(self._forest.kind[0], np.repeat(kind, count))]
        parents = [np.append(self._forest.parent[0], np.repeat(number, count))]
        for bins in self._bins:
            kinds.append(np.array([bin_.type for bin_ in bins], np.int64))
            parents.append(np.array([bin_.parent.number for bin_ in bins if bin_.parent], np.int64))
        return Forest(tuple(kinds), tuple(parents[:-1]), self._scaled.items.into_level[kinds[0]])
