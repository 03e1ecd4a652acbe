"""The thesis's `.inst` format: whole numbers between white space."""

from collections.abc import Sequence
from pathlib import Path

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.formats.thesis.inst_numbers import Numbers
from ccmlbp_linopy.formats.thesis.inst_variants import numbered, read_variant, variant_rows
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS, MAX_LEVELS
from ccmlbp_linopy.problem.variants import check_variant

_OTHER_DATA = "for conflicts, precedences, time windows or groups, say which with --variant"


def read_inst(path: Path, variant: str | None = None) -> Instance:
    """Items, bins and classes are named by their numbers; there is one of each bin.

    What follows the costs is class data, unless `variant` names a sister problem.
    """
    check_variant(variant)
    numbers = Numbers(path)
    n_items, *n_bins = _read_counts(numbers)
    item_sizes = numbers.take(n_items, "the item sizes")
    sizes, capacities, costs = (
        [numbers.take(count, f"the {what} of level {level}") for level, count in enumerate(n_bins, start=1)]
        for what in ("sizes", "capacities", "costs")
    )
    limits, classes = ([], []) if variant else _read_classes(numbers, len(n_bins), n_items)
    items = (
        Item(str(index), size, str(classes[index]) if classes else None)
        for index, size in enumerate(item_sizes)
    )
    bins = (
        Bin(k + 1, str(j), capacities[k][j], sizes[k][j], costs[k][j], 1, limits[k] if limits else None)
        for k, count in enumerate(n_bins)
        for j in range(count)
    )
    instance = Instance(tuple(items), tuple(bins), path.stem)
    return read_variant(numbers, instance, variant) if variant else instance


def _read_counts(numbers: Numbers) -> list[int]:
    (n_levels,) = numbers.take(1, "the number of levels")
    if not 1 <= n_levels <= MAX_LEVELS:
        raise numbers.error(f"the number of levels must be from 1 to {MAX_LEVELS}, not {n_levels}")
    counts = numbers.take(n_levels + 1, "the counts of items and bins")
    for count, limit, what in ((counts[0], MAX_ITEMS, "items"), (sum(counts[1:]), MAX_BIN_TYPES, "bins")):
        if count > limit:
            raise numbers.error(f"{count:,} {what} are over the limit of {limit:,}; split the instance")
    if 0 in counts[1:]:
        raise numbers.error(f"level {counts.index(0, 1)} has no bins")
    return counts


def _read_classes(numbers: Numbers, n_levels: int, n_items: int) -> tuple[list[int], list[int]]:
    """Related problems put other data here, which must not pass for classes even if it is as long."""
    lines = numbers.lines_left()
    if not lines:
        return [], []
    needed = 1 + n_levels + n_items
    if sum(lines) != needed:
        raise numbers.error(
            f"{sum(lines)} numbers follow the costs, but class data has {needed} (the number of classes, "
            f"a limit for each level, a class for each item); the file is cut short or holds other data "
            f"({_OTHER_DATA})"
        )
    if numbers.one_row_a_line and n_items and lines[-1] not in (n_items, needed):
        raise numbers.error(
            f"what follows the costs is not class data, whose last line has a class for each of the "
            f"{n_items} items; {_OTHER_DATA}"
        )
    (n_classes,) = numbers.take(1, "the number of classes")
    limits = numbers.take(n_levels, "the class limits")
    classes = numbers.take(n_items, "the item classes")
    if classes and max(classes) >= n_classes:
        raise numbers.error(
            f"item {classes.index(max(classes))} has class {max(classes)}, but there are {n_classes} "
            f"classes, counted from 0; if this is not class data: {_OTHER_DATA}"
        )
    return limits, classes


def write_inst(instance: Instance, path: Path) -> None:
    """Write each unit of an item or a bin type on its own. Names are lost: the format has none."""
    try:
        rows = _rows(instance)
    except InputError as error:
        raise InputError(f"{path}: the .inst format cannot hold this instance: {error}") from error
    with atomic_write(path) as scratch:
        scratch.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), "ascii", newline="\n")


def _rows(instance: Instance) -> list[Sequence[object]]:
    items = [item for item in instance.items for _ in range(item.quantity)]
    most = max(1, len(items))  # no cheapest packing needs more bins on a level than there are items
    stock = {bin_: most if bin_.available is None else min(bin_.available, most) for bin_ in instance.bins}
    if sum(stock.values()) > MAX_BIN_TYPES:
        raise InputError(f"it would list over {MAX_BIN_TYPES:,} bins; limit their stock")
    levels = [[bin_ for bin_ in bins for _ in range(stock[bin_])] for bins in instance.levels]
    if not all(levels):
        raise InputError(f"level {levels.index([]) + 1} has no bins in stock")
    rows: list[Sequence[object]] = [
        [len(levels)],
        [len(items), *map(len, levels)],
        [item.size for item in items],
    ]
    rows += [[getattr(bin_, key) for bin_ in bins] for key in ("size", "capacity", "cost") for bins in levels]
    if not all(isinstance(number, int) for row in rows for number in row):
        raise InputError("sizes, capacities and costs must be whole numbers")
    tails = variant_rows(instance, items)
    if instance.n_classes and any(bin_.max_classes is not None for bin_ in instance.bins):
        tails["classes"] = _class_rows(items, levels, instance.n_classes)
    if len(tails) > 1:
        raise InputError(f"it has {' and '.join(tails)}, but only one of them can follow the costs")
    return rows + [row for tail in tails.values() for row in tail]


def _class_rows(items: list[Item], levels: list[list[Bin]], n_classes: int) -> list[Sequence[object]]:
    classes = numbered([item.item_class for item in items], "class")
    limits = [
        {n_classes if bin_.max_classes is None else bin_.max_classes for bin_ in bins} for bins in levels
    ]
    if any(len(level) > 1 for level in limits):
        raise InputError("all the bins of a level must have the same class limit")
    return [[max(classes) + 1], [level.pop() for level in limits], classes]
