"""An instance as arrays of whole numbers: the form that every model and the search work on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.limits import MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.rules import OPTIONAL_ITEMS, Reduction, Rule

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
NO_CLASS = NO_GROUP = NO_VERTEX = -1
MUST_GO = -1  # in place of a cost for leaving an item
NO_LIMIT = MAX_TOTAL_SIZE


@dataclass(frozen=True, eq=False)
class ParallelArrays:
    """Each field is an array, and all have the same rows."""

    def take(self, index: Ints) -> Self:
        return type(self)(**{column.name: getattr(self, column.name)[index] for column in fields(self)})

    def joined(self, other: Self) -> Self:
        names = [column.name for column in fields(self)]
        return type(self)(**{key: np.concatenate([getattr(self, key), getattr(other, key)]) for key in names})


@dataclass(frozen=True, eq=False)
class Kinds(ParallelArrays):
    """Parallel arrays with an entry for each kind of object; `count` is how many there are at most."""

    size: Ints
    count: Ints
    measures: Ints  # [kind, measure]: what the object itself has

    def __len__(self) -> int:
        return len(self.size)

    @property
    def total_size(self) -> int:
        return sum(size * count for size, count in zip(self.size.tolist(), self.count.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class ItemKinds(Kinds):
    item_class: Ints  # 0 .. n_classes - 1, or NO_CLASS
    into_level: Ints  # its size is in the unit of that level's capacities
    access: Ints  # a column of the bins' `admits`; 0 for an item that may go anywhere
    vertex: Ints  # of the conflict graph, or NO_VERTEX
    group: Ints  # 0 .. n_groups - 1, or NO_GROUP
    cost_if_left: Ints  # or MUST_GO


@dataclass(frozen=True, eq=False)
class BinKinds(Kinds):
    # A bin is no worse than another if it has no less of each merit, and no more of each burden.
    MERITS: ClassVar = ("capacity", "class_limit", "limits", "admits")
    BURDENS: ClassVar = ("size", "cost", "group_cost", "measures")

    capacity: Ints  # in the unit of the sizes that go into it
    cost: Ints
    class_limit: Ints  # n_classes where there is none
    limits: Ints  # [kind, measure], for all that is nested in it; NO_LIMIT where there is none
    admits: Bools  # [kind, access]
    group_cost: Ints

    def as_items(self, into_level: int) -> ItemKinds:
        """The empty bins, as things to pack."""
        return ItemKinds(
            size=self.size,
            count=self.count,
            measures=self.measures,
            item_class=np.full(len(self), NO_CLASS),
            into_level=np.full(len(self), into_level),
            access=np.zeros(len(self), np.int64),
            vertex=np.full(len(self), NO_VERTEX),
            group=np.full(len(self), NO_GROUP),
            cost_if_left=np.full(len(self), MUST_GO),
        )


@dataclass(frozen=True, eq=False)
class Scaled:
    """From `scale`, kind i is row i of the instance's items or level; its count may be 0.

    The arrays of a rule that is not in force are neutral. `max_items` is a measure, of which each item has 1.
    """

    items: ItemKinds
    levels: tuple[BinKinds, ...]  # levels[0] is level 1
    n_classes: int
    cost_unit: Fraction  # the user's cost of one unit of `cost`
    rules: tuple[Rule, ...] = ()
    n_groups: int = 0
    # [edge, 2], the lower vertex first. Two items on an edge share no top-level bin, and so no bin at all.
    # A loop keeps the items of one vertex from each other.
    conflicts: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    # From `scale`, where items may be left: each order line's group, even if no bin charges for groups.
    line_groups: Ints | None = None

    @property
    def n_items(self) -> int:
        return int(self.items.count.sum())

    @property
    def n_measures(self) -> int:
        return int(self.items.measures.shape[1])

    @property
    def n_vertices(self) -> int:
        return int(max(self.items.vertex.max(initial=-1), self.conflicts.max(initial=-1))) + 1

    @property
    def mean_rivals(self) -> float:
        """The mean degree of the conflict graph."""
        return 2 * len(self.conflicts) / max(1, self.n_vertices)

    @property
    def kinds(self) -> tuple[Kinds, ...]:
        """Indexed by level, with the items as level 0."""
        return (self.items, *self.levels)

    @property
    def classes_bind(self) -> bool:
        """Whether some bin in stock may not hold all the classes."""
        return any((bins.class_limit[bins.count > 0] < self.n_classes).any() for bins in self.levels)

    @property
    def stock_cost(self) -> int:
        """For a selection: what its bins cost."""
        return sum(int(bins.cost @ bins.count) for bins in self.levels)

    @property
    def optional_kinds(self) -> Ints:
        """The kinds of item that may be left."""
        return np.flatnonzero(self.items.cost_if_left != MUST_GO)

    @property
    def required_counts(self) -> Ints:
        """For each kind of item, how many must be packed."""
        return np.where(self.items.cost_if_left == MUST_GO, self.items.count, 0)

    def cost_of_leaving(self, left: Ints) -> int:
        """`left` has a count for each kind of item."""
        return int(left @ np.maximum(self.items.cost_if_left, 0))

    def with_exactly(self, counts: Ints) -> Self:
        """The order in which so many items of each kind must be packed, and there are no others."""
        items = replace(self.items, count=counts, cost_if_left=np.full(len(counts), MUST_GO))
        return replace(self.without(OPTIONAL_ITEMS), items=items)

    def by_type(self, column: str) -> Ints:
        """A column of the bins, through all levels."""
        return np.concatenate([getattr(bins, column) for bins in self.levels])

    def allows(self, reduction: Reduction) -> bool:
        return all(reduction in rule.keeps for rule in self.rules)

    def objects(self, level: int) -> ItemKinds:
        """What goes straight into a level: the bins of the level below, and then its own items."""
        direct = self.items.take(np.flatnonzero(self.items.into_level == level))
        return direct if level == 1 else self.levels[level - 2].as_items(level).joined(direct)

    def without(self, rule: Rule) -> Self:
        return replace(self, rules=tuple(other for other in self.rules if other is not rule))

    def with_level(self, level: int, bins: BinKinds) -> Self:
        return replace(self, levels=(*self.levels[: level - 1], bins, *self.levels[level:]))

    def with_stock(self, stock: Sequence[Ints]) -> Self:
        levels = (replace(bins, count=count) for bins, count in zip(self.levels, stock, strict=True))
        return replace(self, levels=tuple(levels))
