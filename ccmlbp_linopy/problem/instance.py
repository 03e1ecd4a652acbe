"""An instance: order lines and bin types, validated, in the user's own names and units."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from ccmlbp_linopy.problem.amounts import Amount, format_amount, from_fraction, to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.frozen_map import EMPTY, FrozenMap
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS, MAX_LEVELS
from ccmlbp_linopy.problem.rotation import ANY, SIDES, UPRIGHT, to_rotation

Sides = tuple[Amount, Amount, Amount]

SHAPE_WORDS = ("length", "width", "height", "depth", "diameter")  # they do not add up, so are no measures
_COUNTS = ("items", "classes")  # they have limits of their own
_NO_NAMES = ()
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
    allowed_bins: Sequence[str] = _NO_NAMES
    apart_from: Sequence[str] = _NO_NAMES
    group: str | None = None
    data: Mapping[str, str] = EMPTY
    length: Amount | None = None
    width: Amount | None = None
    height: Amount | None = None
    rotation: str = ANY
    top_load: Amount | None = None
    cost_if_left: Amount | None = None

    def __post_init__(self) -> None:
        _check_name(self.name, "an item's name")
        place = f"item {self.name!r}"
        if self.item_class is not None:
            _check_name(self.item_class, f"{place}: class")
        if self.length is not None or self.width is not None or self.height is not None:
            _convert_sides(self, place, SIDES)
        size = _volume(self.sides, f"{place} needs a size") if self.size is None else self.size
        object.__setattr__(self, "size", to_amount(size, f"{place}: size"))
        object.__setattr__(self, "quantity", to_count(self.quantity, f"{place}: quantity"))
        if self.group is not None:
            _check_name(self.group, f"{place}: group")
        # An order can have millions of lines, and most leave these fields at their defaults.
        if self.measures is not EMPTY or self.data is not EMPTY:
            _convert(self, place, measures=_to_measures, data=_to_texts)
        if type(self.into_level) is not int or self.into_level != 1:
            _convert(self, place, into_level=_to_level)
        if self.allowed_bins is not _NO_NAMES or self.apart_from is not _NO_NAMES:
            _convert(self, place, allowed_bins=_to_names, apart_from=_to_names)
        if self.rotation is not ANY or self.top_load is not None or self.cost_if_left is not None:
            _convert(self, place, rotation=to_rotation, top_load=_to_optional, cost_if_left=_to_optional)

    @property
    def sides(self) -> Sides | None:
        return _all_three(self.length, self.width, self.height)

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
        _check_name(self.name, "a bin's name")
        place = f"bin {self.name!r}"
        self._check_shape(place)
        if self.capacity is None:
            object.__setattr__(self, "capacity", _volume(self.room, f"{place} needs a capacity"))
        if self.size is None:
            object.__setattr__(self, "size", _volume(self.sides, f"{place} needs a size"))
        _convert(self, place, level=_to_level, capacity=to_amount, size=to_amount, cost=to_amount)
        _convert(self, place, available=_to_limit, max_classes=_to_limit, max_items=_to_limit)
        _convert(self, place, measures=_to_measures, max_measures=_to_measures)
        _convert(self, place, cost_per_group=to_amount, data=_to_texts)

    def _check_shape(self, place: str) -> None:
        _convert_sides(self, place, SIDES)
        _convert_sides(self, place, _OUTER_SIDES, may_lack_some=self.room is not None)
        _convert(self, place, rotation=to_rotation, top_load=_to_optional, open=_to_flag, support=to_amount)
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
        return _all_three(self.length, self.width, self.height)

    @property
    def sides(self) -> Sides | None:
        """What it takes in its parent."""
        return _all_three(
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
        _check_unique((item.name for item in self.items), "items")
        for level, bins in enumerate(self.levels, start=1):
            if not bins:
                raise InputError(
                    f"level {level} has no bins but level {self.n_levels} has; "
                    "number the levels 1, 2, 3, ... without gaps"
                )
            _check_unique((bin_.name for bin_ in bins), f"bins of level {level}")
        _convert(self, "the instance", scalars=_to_amounts, pairs=_to_pairs, units=_to_texts)
        object.__setattr__(self, "notes", tuple(self.notes))
        _check_references(self)
        if self.shapes is not None:
            _convert(self, "the instance", shapes=_to_flag)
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


def _convert_sides(record: object, place: str, keys: Sequence[str], may_lack_some: bool = False) -> None:
    given = [key for key in keys if getattr(record, key) is not None]
    if given and len(given) < len(keys) and not may_lack_some:
        lacking = " and ".join(key for key in keys if key not in given)
        raise InputError(f"{place} has {' and '.join(given)}, but no {lacking}; give all three sides")
    _convert(record, place, **dict.fromkeys(given, _to_side))


def _to_side(value: object, what: str) -> Amount:
    if not (side := to_amount(value, what)):
        raise InputError(f"{what} must be more than 0")
    return side


def _all_three(length: Amount | None, width: Amount | None, height: Amount | None) -> Sides | None:
    return None if length is None or width is None or height is None else (length, width, height)


def _volume(sides: Sides | None, need: str) -> Amount:
    if sides is None:
        raise InputError(f"{need}, or a length, a width and a height")
    return from_fraction(math.prod(map(Fraction, sides)))


def _to_flag(value: object, what: str) -> bool:
    if value not in (True, False):
        raise InputError(f"{what} must be True or False, not {value!r}")
    return bool(value)


def _to_optional(value: object, what: str) -> Amount | None:
    return None if value is None else to_amount(value, what)


def _convert(record: object, place: str, **converters: Callable[[Any, str], object]) -> None:
    for key, convert in converters.items():
        if (value := getattr(record, key)) is not EMPTY:
            object.__setattr__(record, key, convert(value, f"{place}: {key}"))


def _to_level(value: object, what: str) -> int:
    if not 1 <= (level := to_count(value, what)) <= MAX_LEVELS:
        raise InputError(f"{what} must be from 1 to {MAX_LEVELS}, not {level}")
    return level


def _to_limit(value: object, what: str) -> int | None:
    return None if value is None else to_count(value, what)


def _to_names(names: object, what: str) -> tuple[str, ...]:
    if names is _NO_NAMES:
        return ()
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"{what} must be a list of names, not {names!r}")
    for name in (listed := list(names)):
        _check_name(name, f"{what}: each name")
    return tuple(sorted(set(listed)))


def _to_map(entries: object, what: str, convert: Callable[[Any, str], Any]) -> FrozenMap[Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{what} must be a dictionary by name, not {entries!r}")
    for name in entries:
        _check_name(name, f"{what}: each name")
    given = [
        (name, convert(value, f"{what}: {name}")) for name, value in entries.items() if value is not None
    ]
    return FrozenMap(given) if given else EMPTY


def _to_amounts(entries: object, what: str) -> FrozenMap[Amount]:
    return _to_map(entries, what, to_amount)


def _to_texts(entries: object, what: str) -> FrozenMap[str]:
    return _to_map(entries, what, lambda value, _: str(value))


def _to_measures(entries: object, what: str) -> FrozenMap[Amount]:
    measures = _to_amounts(entries, what)
    for name in measures:
        if name in SHAPE_WORDS:
            raise InputError(f"{what}: {name!r} cannot be a measure, because sides do not add up")
        if name in _COUNTS:
            raise InputError(f"{what}: {name!r} cannot be a measure; use max_{name}")
    return measures


def _to_pairs(entries: object, what: str) -> FrozenMap[tuple[tuple[str, str], ...]]:
    def to_table(rows: Any, what: str) -> tuple[tuple[str, str], ...]:
        try:
            return tuple(sorted({(str(first), str(second)) for first, second in rows}))
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a list of pairs of items' names") from None

    return _to_map(entries, what, to_table)


def _check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be non-empty text, not {name!r}")


def _check_unique(names: Iterable[str], what: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InputError(f"two {what} are named {name!r}; give each its own name")
        seen.add(name)
