"""A packing as the loading dock sees it: numbered bins, with their repeats folded into patterns."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, groupby

from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Packing
from ccmlbp_linopy.reporting.packing.patterns import Exact, Pattern, exact

_Unit = tuple[int, str | None, int | None]  # level, name and copy


@dataclass(eq=False, slots=True)
class Load:
    """One used bin. Numbers count from 1 on each level, and the bins in one parent have consecutive ones."""

    pattern: Pattern
    copy: int
    inner: list["Load"] = field(repr=False)  # in the order of `pattern.bins`
    number: int = 0
    parent: "Load | None" = None

    @property
    def kind(self) -> Bin:
        return self.pattern.kind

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
    def load(self) -> Exact:
        return sum(pattern.load * count for pattern, count in self.patterns.items())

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
    """The packing must be valid. The numbers depend on its rows, but not on their order."""

    def __init__(self, instance: Instance, packing: Packing) -> None:
        self.instance = instance
        self.tops = _in_loading_order(instance, _nested(instance, packing))
        numbers = [count(1) for _ in instance.levels]
        self.loads = list(_depth_first(self.tops))
        for load in self.loads:
            load.number = next(numbers[load.kind.level - 1])
            for inner in load.inner:
                inner.parent = load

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


def _nested(instance: Instance, packing: Packing) -> list[Load]:
    """The top-level bins, with the others in them."""
    rows = defaultdict(list)
    for row in packing:
        rows[row.level].append(row)
    line_of = {item.name: line for line, item in enumerate(instance.items)}
    lines: dict[_Unit, list[int]] = defaultdict(list)
    for row in rows[0]:
        line = line_of[row.name]
        lines[instance.items[line].into_level, row.parent, row.parent_copy].append(line)

    inside: dict[_Unit, list[Load]] = defaultdict(list)
    for level, bins in enumerate(instance.levels, start=1):
        kinds = {bin_.name: bin_ for bin_ in bins}
        known: dict[object, Pattern] = {}
        for row in sorted(rows[level]):
            inner, own = inside.pop(row[:3], []), tuple(sorted(lines.pop(row[:3], ())))
            held = Counter(load.pattern for load in inner) if inner else {}
            if (key := (row.name, own, frozenset(held.items()))) not in known:
                largest_first = sorted(held.items(), key=lambda entry: -entry[0].kind.size * entry[1])
                known[key] = Pattern(kinds[row.name], largest_first, _largest_first(instance.items, own))
            load = Load(known[key], row.copy, _ordered(inner, known[key].bins))
            inside[level + 1, row.parent, row.parent_copy if row.parent else None].append(load)
    return inside[instance.n_levels + 1, None, None]


def _largest_first(items: Sequence[Item], lines: Sequence[int]) -> list[tuple[Item, int]]:
    counted = [(items[line], count) for line, count in Counter(lines).items()]
    return sorted(counted, key=lambda entry: -entry[0].size * entry[1])


def _ordered(loads: list[Load], patterns: Sequence[tuple[Pattern, int]]) -> list[Load]:
    rank = {pattern: index for index, (pattern, _) in enumerate(patterns)}
    return sorted(loads, key=lambda load: rank[load.pattern])


def _in_loading_order(instance: Instance, tops: list[Load]) -> list[Load]:
    """The commonest pattern comes first, unless precedences give the bins an order of their own."""
    if instance.variant == "precedences":
        rows = {bin_.name: row for row, bin_ in enumerate(instance.levels[-1])}
        return sorted(tops, key=lambda load: (rows[load.kind.name], load.copy))
    patterns = Counter(load.pattern for load in tops).items()
    return _ordered(tops, sorted(patterns, key=lambda entry: (-entry[1], -entry[0].load)))


def _depth_first(loads: Sequence[Load]) -> Iterator[Load]:
    for load in loads:
        yield load
        if load.inner:
            yield from _depth_first(load.inner)
