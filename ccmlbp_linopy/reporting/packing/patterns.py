"""A packing with its repeats folded: bins of one type with the same contents are one pattern."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Packing

Exact = Fraction | int


@dataclass(frozen=True, eq=False)
class Pattern:
    """An item, or a bin with what it holds. Equal patterns are one object."""

    kind: Item | Bin
    contents: tuple[tuple["Pattern", int], ...]  # with their counts; those that take most room first
    load: Exact
    classes: frozenset[str]


@dataclass(frozen=True)
class BinUse:
    """How many bins of a type are used, and what they hold together."""

    kind: Bin
    count: int
    load: Exact

    @property
    def cost(self) -> Exact:
        return exact(self.kind.cost) * self.count

    @property
    def capacity(self) -> Exact:
        return exact(self.kind.capacity) * self.count


@dataclass(frozen=True)
class Folded:
    tops: tuple[tuple[Pattern, int], ...]  # the top-level patterns with their counts, commonest first
    uses: tuple[BinUse, ...]  # by level


def exact(amount: Amount) -> Exact:
    return amount if isinstance(amount, int) else Fraction(amount)


def fold(instance: Instance, packing: Packing) -> Folded:
    """The packing must be valid."""
    rows = defaultdict(list)
    for row in packing:
        rows[row.level].append(row)
    leaves = {
        item.name: Pattern(item, (), 0, frozenset(filter(None, [item.item_class]))) for item in instance.items
    }
    inside: dict[tuple[str | None, int | None], list[Pattern]] = defaultdict(list)
    for row in rows[0]:
        inside[row.parent, row.parent_copy].append(leaves[row.name])

    uses = []
    for level, bins in enumerate(instance.levels, start=1):
        kinds = {bin_.name: bin_ for bin_ in bins}
        known: dict[object, Pattern] = {}
        loads: dict[str, list[Exact]] = defaultdict(list)
        below, inside = inside, defaultdict(list)
        for row in rows[level]:
            contents = Counter(below[row.name, row.copy])
            key = (row.name, frozenset(contents.items()))
            if key not in known:
                known[key] = _pattern(kinds[row.name], contents)
            inside[row.parent, row.parent_copy].append(known[key])
            loads[row.name].append(known[key].load)
        uses += [BinUse(bin_, len(held), sum(held)) for bin_ in bins if (held := loads.get(bin_.name))]
    tops = sorted(Counter(inside[None, None]).items(), key=lambda entry: (-entry[1], -entry[0].load))
    return Folded(tuple(tops), tuple(uses))


def _pattern(bin_: Bin, contents: Counter[Pattern]) -> Pattern:
    ordered = sorted(contents.items(), key=lambda entry: -entry[0].kind.size * entry[1])
    load = sum(exact(child.kind.size) * count for child, count in ordered)
    return Pattern(bin_, tuple(ordered), load, frozenset().union(*(child.classes for child in contents)))
