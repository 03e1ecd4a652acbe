"""The room that a kept plan has left, and the new items that could use it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item


@dataclass(eq=False)
class KeptBin:
    kind: Bin
    index: int  # among the kept forest's objects of its level
    parent: "KeptBin | None" = None
    direct: list[Item] = field(default_factory=list)  # an entry for each unit
    inner: list["KeptBin"] = field(default_factory=list)

    def and_around(self) -> Iterator["KeptBin"]:
        yield self
        if self.parent is not None:
            yield from self.parent.and_around()

    @cached_property
    def items(self) -> list[Item]:
        """All that are nested in it."""
        return self.direct + [item for inner in self.inner for item in inner.items]

    @cached_property
    def classes(self) -> set[str]:
        return {item.item_class for item in self.items if item.item_class is not None}

    @cached_property
    def groups(self) -> set[str]:
        return {item.group for item in self.items if item.group is not None}

    @cached_property
    def free_capacity(self) -> Amount:
        taken = sum(item.size for item in self.direct) + sum(inner.kind.size for inner in self.inner)
        return self.kind.capacity - taken

    @cached_property
    def free_measures(self) -> dict[str, Amount]:
        return {name: limit - self._nested(name) for name, limit in self.kind.max_measures.items()}

    def _nested(self, measure: str) -> Amount:
        of_bins = sum(inner.kind.measures.get(measure, 0) + inner._nested(measure) for inner in self.inner)
        return of_bins + sum(item.measures.get(measure, 0) for item in self.direct)

    @cached_property
    def _names(self) -> set[str]:
        return {item.name for item in self.items} | self.classes

    @cached_property
    def _shunned(self) -> set[str]:
        return {name for item in self.items for name in item.apart_from}

    def clashes_with(self, item: Item) -> bool:
        is_shunned = item.name in self._shunned or item.item_class in self._shunned
        return is_shunned or not self._names.isdisjoint(item.apart_from)

    def has_allowance_for(self, item: Item) -> bool:
        """Whether its limits on all that is nested in it leave enough for one such item."""
        kind = self.kind
        if kind.max_items is not None and len(self.items) >= kind.max_items:
            return False
        if kind.max_classes == len(self.classes) and item.item_class not in (None, *self.classes):
            return False
        return all(item.measures.get(name, 0) <= free for name, free in self.free_measures.items())


def kept_bins(instance: Instance, kept: Forest) -> list[list[KeptBin]]:
    """By level, from level 1."""
    levels = [
        [KeptBin(types[kind], index) for index, kind in enumerate(kinds.tolist())]
        for types, kinds in zip(instance.levels, kept.kind[1:], strict=True)
    ]
    for line, parent in zip(kept.kind[0].tolist(), kept.parent[0].tolist(), strict=True):
        item = instance.items[line]
        levels[item.into_level - 1][parent].direct.append(item)
    for bins, above, parents in zip(levels, levels[1:], kept.parent[1:], strict=False):
        for bin_, parent in zip(bins, parents.tolist(), strict=True):
            bin_.parent = above[parent]
            above[parent].inner.append(bin_)
    return levels


def stock_left(instance: Instance, levels: Sequence[Sequence[KeptBin]]) -> dict[tuple[int, str], int | None]:
    used = Counter((bin_.kind.level, bin_.kind.name) for bins in levels for bin_ in bins)
    return {
        (kind.level, kind.name): None
        if kind.available is None
        else kind.available - used[kind.level, kind.name]
        for kind in instance.bins
    }


def bins_with_room(
    instance: Instance, levels: Sequence[Sequence[KeptBin]], new: Sequence[Item]
) -> list[KeptBin]:
    """The kept bins that a new item, or a new bin, might go straight into. No other can take anything."""
    stock = stock_left(instance, levels)
    in_stock = [[kind for kind in types if stock[kind.level, kind.name] != 0] for types in instance.levels]
    names = [{kind.name for kind in types} for types in instance.levels]

    def visit(bin_: KeptBin, items: Sequence[Item]) -> Iterator[KeptBin]:
        level, free = bin_.kind.level, bin_.free_capacity
        admitted = (
            item
            for item in items
            if (item.into_level < level or (item.into_level == level and item.size <= free))
            and (bin_.kind.name in item.allowed_bins or names[level - 1].isdisjoint(item.allowed_bins))
            and bin_.has_allowance_for(item)
        )
        if level == 1:
            if any(admitted):
                yield bin_
            return
        items = list(admitted)
        takes_a_bin = any(kind.size <= free for kind in in_stock[level - 2])
        if any(takes_a_bin or item.into_level == level for item in items):
            yield bin_
        for inner in bin_.inner if items else ():
            yield from visit(inner, items)

    return [
        found
        for top in levels[-1]
        for found in visit(top, [item for item in new if not top.clashes_with(item)])
    ]
