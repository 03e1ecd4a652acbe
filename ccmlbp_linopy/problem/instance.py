"""An instance: order lines and bin types, validated, in the user's own names and units."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from ccmlbp_linopy.problem.amounts import Amount, format_amount, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.fields import (
    NO_NAMES,
    Sides,
    all_three,
    check_name,
    check_unique,
    convert,
    convert_sides,
    to_amounts,
    to_flag,
    to_level,
    to_limit,
    to_measures,
    to_names,
    to_optional,
    to_pairs,
    to_texts,
    volume_of,
)
from ccmlbp_linopy.problem.frozen_map import EMPTY
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS
from ccmlbp_linopy.problem.rotation import ANY, SIDES, UPRIGHT, to_rotation

_OUTER_SIDES = tuple(f"outer_{side}" for side in SIDES)
_VOLUME: Any = None  # an absent size or capacity, which becomes the volume


@dataclass(frozen=True, slots=True)
class Item:
    """An order line: `quantity` equal items. One without a class counts against no class limit.

    `measures` has what one unit has of each, such as its weight. `data` has further columns, as text, which
    only specs read. With `cost_if_left`, a unit may be left unpacked at that cost.
    """

    name: str
    size: Amount = _VOLUME
    item_class: str | None = None
    quantity: int = 1
    _: KW_ONLY
    measures: Mapping[str, Amount] = EMPTY
    into_level: int = 1
    allowed_bins: Sequence[str] = NO_NAMES
    apart_from: Sequence[str] = NO_NAMES
    group: str | None = None
    data: Mapping[str, str] = EMPTY
    length: Amount | None = None
    width: Amount | None = None
    height: Amount | None = None
    rotation: str = ANY
    top_load: Amount | None = None
    cost_if_left: Amount | None = None

    def __post_init__(self) -> None:
        check_name(self.name, "an item's name")
        place = f"item {self.name!r}"
        if self.item_class is not None:
            check_name(self.item_class, f"{place}: class")
        if self.length is not None or self.width is not None or self.height is not None:
            convert_sides(self, place, SIDES)
        size = volume_of(self.sides, f"{place} needs a size") if self.size is None else self.size
        object.__setattr__(self, "size", to_amount(size, f"{place}: size"))
        object.__setattr__(self, "quantity", to_count(self.quantity, f"{place}: quantity"))
        if self.group is not None:
            check_name(self.group, f"{place}: group")
        # An order can have millions of lines, and most leave these fields at their defaults.
        if self.measures is not EMPTY or self.data is not EMPTY:
            convert(self, place, measures=to_measures, data=to_texts)
        if type(self.into_level) is not int or self.into_level != 1:
            convert(self, place, into_level=to_level)
        if self.allowed_bins is not NO_NAMES or self.apart_from is not NO_NAMES:
            convert(self, place, allowed_bins=to_names, apart_from=to_names)
        if self.rotation is not ANY or self.top_load is not None or self.cost_if_left is not None:
            convert(self, place, rotation=to_rotation, top_load=to_optional, cost_if_left=to_optional)

    @property
    def sides(self) -> Sides | None:
        return all_three(self.length, self.width, self.height)

    @property
    def most_on_top(self) -> Amount | None:
        return self.top_load


@dataclass(frozen=True, slots=True)
class Bin:
    """A bin type. `size` is what it takes up in its parent; None means no limit.

    `measures` is what the empty bin has of each, and `max_measures` the most of everything nested in it.
    `length`, `width` and `height` are its room inside; an outer side that is absent equals the inner one.
    """

    level: int
    name: str
    capacity: Amount = _VOLUME
    size: Amount = _VOLUME
    cost: Amount = 1
    available: int | None = None
    max_classes: int | None = None
    _: KW_ONLY
    measures: Mapping[str, Amount] = EMPTY
    max_measures: Mapping[str, Amount] = EMPTY
    max_items: int | None = None
    cost_per_group: Amount = 0
    data: Mapping[str, str] = EMPTY
    length: Amount | None = None
    width: Amount | None = None
    height: Amount | None = None
    outer_length: Amount | None = None
    outer_width: Amount | None = None
    outer_height: Amount | None = None
    rotation: str = UPRIGHT
    top_load: Amount | None = None
    open: bool = False
    support: Amount = Decimal("0.7")

    def __post_init__(self) -> None:
        check_name(self.name, "a bin's name")
        place = f"bin {self.name!r}"
        self._check_shape(place)
        if self.capacity is None:
            object.__setattr__(self, "capacity", volume_of(self.room, f"{place} needs a capacity"))
        if self.size is None:
            object.__setattr__(self, "size", volume_of(self.sides, f"{place} needs a size"))
        convert(self, place, level=to_level, capacity=to_amount, size=to_amount, cost=to_amount)
        convert(self, place, available=to_limit, max_classes=to_limit, max_items=to_limit)
        convert(self, place, measures=to_measures, max_measures=to_measures)
        convert(self, place, cost_per_group=to_amount, data=to_texts)

    def _check_shape(self, place: str) -> None:
        convert_sides(self, place, SIDES)
        convert_sides(self, place, _OUTER_SIDES, may_lack_some=self.room is not None)
        convert(self, place, rotation=to_rotation, top_load=to_optional, open=to_flag, support=to_amount)
        if self.support > 1:
            raise InputError(f"{place}: support is a share from 0 to 1, not {format_amount(self.support)}")
        for side, inner, outer in zip(SIDES, self.room or (), self.sides or (), strict=False):
            if outer < inner:
                raise InputError(
                    f"{place}: outer_{side} is {format_amount(outer)}, but the {side} inside is "
                    f"{format_amount(inner)}; an outer side is what the bin takes when it is full"
                )

    @property
    def room(self) -> Sides | None:
        return all_three(self.length, self.width, self.height)

    @property
    def sides(self) -> Sides | None:
        """What it takes in its parent."""
        return all_three(
            self.outer_length or self.length, self.outer_width or self.width, self.outer_height or self.height
        )

    @property
    def most_on_top(self) -> Amount | None:
        return 0 if self.open and self.top_load is None else self.top_load


@dataclass(frozen=True)
class Instance:
    """Items, and the bins of levels 1, 2, ...

    `scalars` and `pairs` (of items' names) are further data for specs, and `variant` names a sister problem
    that a spec states with them. The name, the reader's `notes` and the columns' `units` are labels only: no
    solver reads them. `shapes` says whether sides are obeyed; with None they are if some bin has a room.
    """

    items: Sequence[Item]
    bins: Sequence[Bin]
    name: str = field(default="instance", compare=False)
    _: KW_ONLY
    scalars: Mapping[str, Amount] = EMPTY
    pairs: Mapping[str, Sequence[tuple[str, str]]] = EMPTY
    variant: str | None = None
    shapes: bool | None = None
    notes: Sequence[str] = field(default=(), compare=False)
    units: Mapping[str, str] = field(default=EMPTY, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", tuple(self.items))
        object.__setattr__(self, "bins", tuple(sorted(self.bins, key=lambda bin_: bin_.level)))
        if not self.bins:
            raise InputError("there are no bins; give at least one bin type on level 1")
        if len(self.bins) > MAX_BIN_TYPES:
            raise InputError(
                f"{len(self.bins):,} bin types are over the limit of {MAX_BIN_TYPES:,}; "
                "list equal bins once, with their stock in `available`"
            )
        if max(self.n_items, len(self.items)) > MAX_ITEMS:
            raise InputError(
                f"{max(self.n_items, len(self.items)):,} items are over the limit of {MAX_ITEMS:,}; "
                "split the order, or count small items by the pack"
            )
        check_unique((item.name for item in self.items), "items")
        for level, bins in enumerate(self.levels, start=1):
            if not bins:
                raise InputError(
                    f"level {level} has no bins but level {self.n_levels} has; "
                    "number the levels 1, 2, 3, ... without gaps"
                )
            check_unique((bin_.name for bin_ in bins), f"bins of level {level}")
        convert(self, "the instance", scalars=to_amounts, pairs=to_pairs, units=to_texts)
        object.__setattr__(self, "notes", tuple(self.notes))
        _check_references(self)
        if self.shapes is not None:
            convert(self, "the instance", shapes=to_flag)
        if self.has_shapes:
            _check_sides(self)

    @cached_property
    def has_shapes(self) -> bool:
        """Whether shapes are in force."""
        return any(bin_.room for bin_ in self.bins) if self.shapes is None else self.shapes

    @property
    def n_levels(self) -> int:
        return self.bins[-1].level

    @cached_property
    def n_items(self) -> int:
        return sum(item.quantity for item in self.items)

    @cached_property
    def n_classes(self) -> int:
        """The number of classes that occur."""
        return len({item.item_class for item in self.items if item.quantity} - {None})

    @cached_property
    def levels(self) -> tuple[tuple[Bin, ...], ...]:
        """The bin types by level; `levels[0]` is level 1."""
        return tuple(
            tuple(bin_ for bin_ in self.bins if bin_.level == level) for level in range(1, self.n_levels + 1)
        )


class BadReference(InputError):
    """An item names something that is not there, or lacks the sides that its bins need.

    A reader turns `index` into a row.
    """

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def size_unit(instance: Instance, level: int) -> str | None:
    """Of a level's capacities, and of the sizes that go into it."""
    return instance.units.get("size" if level == 1 else f"capacity {level}")


def _check_references(instance: Instance) -> None:
    highest_level = {bin_.name: bin_.level for bin_ in instance.bins}
    names = {item.name for item in instance.items}
    classes = {item.item_class for item in instance.items}
    for index, item in enumerate(instance.items):
        cause = None
        if item.into_level > instance.n_levels:
            cause = f"into_level is {item.into_level}, but the highest level is {instance.n_levels}"
        for name in item.allowed_bins:
            if name not in highest_level:
                cause = f"allowed_bins names {name!r}, which is no bin type"
            elif highest_level[name] < item.into_level:
                cause = f"allowed_bins names {name!r}, which is below its into_level of {item.into_level}"
        for name in item.apart_from:
            if name not in names and name not in classes:
                cause = f"apart_from names {name!r}, which is neither an item nor a class"
        if cause:
            raise BadReference(f"item {item.name!r}: {cause}", index)
    for table, pairs in instance.pairs.items():
        for name in (name for pair in pairs for name in pair if name not in names):
            raise InputError(f"the pairs {table!r} name {name!r}, which is no item")


def _check_sides(instance: Instance) -> None:
    with_room = {bin_.level: bin_ for bin_ in instance.bins if bin_.room}
    if not with_room:
        raise InputError("shapes cannot be obeyed, because no bin has a length, a width and a height")
    for index, item in enumerate(instance.items):
        if item.length is None and item.quantity and item.into_level in with_room:
            cause = f"bin {with_room[item.into_level].name!r} has dimensions, and so must what goes into it"
            raise BadReference(f"item {item.name!r} has no length, width and height, but {cause}", index)
    for bin_ in instance.bins:
        if bin_.sides is None and bin_.level + 1 in with_room:
            raise InputError(
                f"bin {bin_.name!r} has no dimensions, but goes into {with_room[bin_.level + 1].name!r}, "
                "which has; give it outer_length, outer_width and outer_height"
            )
