"""A packing as the loading dock sees it: numbered bins, with their repeats folded into patterns."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, repeat
from operator import attrgetter, itemgetter
from typing import Self

from ccmlbp_linopy.formats.packing_list import NO_NUMBERS, Numbers
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Packing, Position, Positions, Unit
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing.patterns import Exact, Pattern, Placed, exact

_Parent = tuple[int, str | None, int | None]  # a level, name and copy; above the top there is only a level


@dataclass(eq=False, slots=True)
class Load:
    """One used bin. Numbers count from 1 on each level, in loading order."""

    pattern: Pattern
    copy: int
    inner: list["Load"] = field(repr=False)  # in loading order
    step: int | None = None  # counted from 1 in its parent, if that has a layout
    number: int = 0
    parent: "Load | None" = None

    @property
    def kind(self) -> Bin:
        return self.pattern.kind

    @property
    def unit(self) -> Unit:
        """As the packing list names it."""
        return self.kind.level, self.kind.name, self.copy

    @property
    def top(self) -> "Load":
        return self if self.parent is None else self.parent.top


@dataclass(frozen=True)
class BinUse:
    """The used bins of one type, and their totals."""

    kind: Bin
    loads: Sequence[Load]

    @cached_property
    def patterns(self) -> Counter[Pattern]:
        return Counter(load.pattern for load in self.loads)

    @property
    def count(self) -> int:
        return len(self.loads)

    @property
    def content_size(self) -> Exact:
        return sum(pattern.content_size * count for pattern, count in self.patterns.items())

    @property
    def capacity(self) -> Exact:
        return exact(self.kind.capacity) * self.count

    @property
    def group_cost(self) -> Exact:
        return sum(pattern.group_cost * count for pattern, count in self.patterns.items())

    @property
    def cost(self) -> Exact:
        return exact(self.kind.cost) * self.count + self.group_cost

    def total(self, measure: str) -> Exact:
        return sum(pattern.measures.get(measure, 0) * count for pattern, count in self.patterns.items())


class Plan:
    """The packing must be valid, but may lack items. The numbers depend on its rows, but not on their order.

    `numbers` has those that bins keep from an earlier plan. The others take the lowest free ones.
    """

    def __init__(
        self,
        instance: Instance,
        packing: Packing,
        positions: Positions | None = None,
        numbers: Numbers = NO_NUMBERS,
    ) -> None:
        self.instance = instance
        self.packing = packing
        self.positions = positions if instance.has_shapes else None
        self.tops = _in_loading_order(instance, _nested(instance, packing, self.positions))
        _give_numbers(list(_depth_first(self.tops)), numbers)
        if instance.variant != "precedences":
            self.tops.sort(key=attrgetter("number"))
        self.loads = list(_depth_first(self.tops))
        for load in self.loads:
            for inner in load.inner:
                inner.parent = load

    @classmethod
    def of(cls, instance: Instance, result: Result) -> Self:
        if result.packing is None:
            raise InputError(f"the result has no packing: its status is {result.status}")
        return cls(instance, result.packing, result.positions, result.numbers)

    @cached_property
    def numbers(self) -> Numbers:
        return {load.unit: load.number for load in self.loads}

    @cached_property
    def n_packed(self) -> int:
        return sum(top.pattern.n_items for top in self.tops)

    @cached_property
    def left(self) -> list[tuple[Item, int]]:
        """The order lines that are not packed in full, each with the units that are left."""
        if self.n_packed == self.instance.n_items:
            return []
        packed = Counter(row.name for row in self.packing if row.level == 0)
        short = ((item, item.quantity - packed[item.name]) for item in self.instance.items)
        return [(item, quantity) for item, quantity in short if quantity]

    @cached_property
    def measures(self) -> tuple[str, ...]:
        """The measures that some item or bin type has."""
        tables = (self.instance.items, self.instance.bins)
        return tuple(sorted({name for rows in tables for row in rows for name in row.measures}))

    @cached_property
    def uses(self) -> list[BinUse]:
        """In the order of the bins table."""
        loads = defaultdict(list)
        for load in self.loads:
            loads[load.kind.level, load.kind.name].append(load)
        return [BinUse(kind, used) for kind in self.instance.bins if (used := loads[kind.level, kind.name])]


def runs(loads: Sequence[Load]) -> list[list[Load]]:
    """Neighbours with one pattern, together."""
    return [list(run) for _, run in groupby(loads, key=lambda load: load.pattern)]


def by_pattern(loads: Iterable[Load]) -> list[list[Load]]:
    """The bins of each pattern together, whether they are neighbours or not."""
    alike = defaultdict(list)
    for load in loads:
        alike[load.pattern].append(load)
    return list(alike.values())


def _nested(instance: Instance, packing: Packing, positions: Positions | None) -> list[Load]:
    """The top-level bins, with the others in them."""
    line_of = {item.name: line for line, item in enumerate(instance.items)}
    lines: dict[_Parent, list[int]] = defaultdict(list)
    placed: dict[_Parent, list[tuple[int | Pattern, Position]]] = defaultdict(list)  # an item is its line
    bin_rows = defaultdict(list)
    for row, position in zip(packing, positions or repeat(None), strict=False):
        if row.level > 0:
            bin_rows[row.level].append((row, position))
            continue
        line = line_of[row.name]
        parent = (instance.items[line].into_level, row.parent, row.parent_copy)
        lines[parent].append(line)
        if position is not None:
            placed[parent].append((line, position))

    inside: dict[_Parent, list[Load]] = defaultdict(list)
    for level, bins in enumerate(instance.levels, start=1):
        kinds = {bin_.name: bin_ for bin_ in bins}
        known: dict[object, Pattern] = {}
        for row, position in sorted(bin_rows[level], key=itemgetter(0)):
            kind, unit = kinds[row.name], row[:3]
            inner, own_lines, things = inside.pop(unit, []), lines.pop(unit, []), placed.pop(unit, [])
            if things and kind.room:
                things.sort(key=lambda thing: thing[1].step)
                key: object = (row.name, *((thing, at[:6]) for thing, at in things))
                if key not in known:
                    known[key] = _laid_out(kind, things, instance.items)
                inner.sort(key=attrgetter("step"))
                steps = [at.step for thing, at in known[key].layout if isinstance(thing, Pattern)]
                for load, step in zip(inner, steps, strict=True):
                    load.step = step
            else:
                held = Counter(load.pattern for load in inner) if inner else {}
                key = (row.name, tuple(sorted(own_lines)), frozenset(held.items()))
                if key not in known:
                    known[key] = _largest_first(kind, held, own_lines, instance.items)
                inner = _ordered(inner, known[key].bins)
            load = Load(known[key], row.copy, inner, step=position.step if position else None)
            parent = (level + 1, row.parent, row.parent_copy if row.parent else None)
            inside[parent].append(load)
            if position is not None:
                placed[parent].append((load.pattern, position))
    return inside[instance.n_levels + 1, None, None]


def _laid_out(kind: Bin, things: Sequence[tuple[int | Pattern, Position]], items: Sequence[Item]) -> Pattern:
    counts = Counter(thing for thing, _ in things).items()
    return Pattern(
        kind,
        bins=[(thing, count) for thing, count in counts if isinstance(thing, Pattern)],
        items=[(items[thing], count) for thing, count in counts if isinstance(thing, int)],
        layout=tuple(
            Placed(items[thing] if isinstance(thing, int) else thing, at._replace(step=step))
            for step, (thing, at) in enumerate(things, start=1)
        ),
    )


def _largest_first(
    kind: Bin, bins: Mapping[Pattern, int], lines: Sequence[int], items: Sequence[Item]
) -> Pattern:
    counted = [(items[line], count) for line, count in Counter(sorted(lines)).items()]
    return Pattern(
        kind,
        bins=sorted(bins.items(), key=lambda entry: -entry[0].kind.size * entry[1]),
        items=sorted(counted, key=lambda entry: -entry[0].size * entry[1]),
    )


def _ordered(loads: list[Load], patterns: Sequence[tuple[Pattern, int]]) -> list[Load]:
    rank = {pattern: index for index, (pattern, _) in enumerate(patterns)}
    return sorted(loads, key=lambda load: rank[load.pattern])


def _in_loading_order(instance: Instance, tops: list[Load]) -> list[Load]:
    """The commonest pattern comes first, unless precedences give the bins an order of their own."""
    if instance.variant == "precedences":
        rows = {bin_.name: row for row, bin_ in enumerate(instance.levels[-1])}
        return sorted(tops, key=lambda load: (rows[load.kind.name], load.copy))
    patterns = Counter(load.pattern for load in tops).items()
    return _ordered(tops, sorted(patterns, key=lambda entry: (-entry[1], -entry[0].content_size)))


def _give_numbers(loads: Sequence[Load], kept: Numbers) -> None:
    for load in loads if kept else ():
        load.number = kept.get(load.unit, 0)
    taken = {(load.kind.level, load.number) for load in loads}
    last: dict[int, int] = defaultdict(int)
    for load in loads:
        level = load.kind.level
        while not load.number:
            last[level] += 1
            if (level, last[level]) not in taken:
                load.number = last[level]


def _depth_first(loads: Sequence[Load]) -> Iterator[Load]:
    for load in loads:
        yield load
        if load.inner:
            yield from _depth_first(load.inner)
