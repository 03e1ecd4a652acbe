"""What follows the costs in the `.inst` files of the sister problems."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

from ccmlbp_linopy.formats.thesis.inst_numbers import Numbers
from ccmlbp_linopy.problem import rules, variants
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance, Item

Rows = list[Sequence[object]]


def read_variant(numbers: Numbers, plain: Instance, variant: str) -> Instance:
    instance = _READERS[variant](numbers, plain)
    if next(numbers.take_lines(f"the {variant}"), None):
        raise numbers.error(f"more numbers follow the {variant}; is this a file of another variant?")
    return instance


def _read_conflicts(numbers: Numbers, plain: Instance) -> Instance:
    kept_apart: list[list[int]] = [[] for _ in plain.items]
    # Most tails of the other kinds are small numbers too. They start with a short line, and repeat numbers.
    lines = numbers.lines_left()
    is_shaped_like_another = len(lines) in (2, 3) and lines[0] <= 2 and lines[-1] == len(plain.items)
    for line in numbers.take_lines("the conflicts"):
        _check_items(numbers, line, plain, "a conflict")
        if is_shaped_like_another and len(set(line)) < len(line):
            raise numbers.error("this line repeats an item; it looks like classes, windows or groups")
        kept_apart[line[0]] += line[1:]
    return variants.with_conflicts(plain, kept_apart)


def _read_precedences(numbers: Numbers, plain: Instance) -> Instance:
    """The count is often too high in published files, so only the pairs count."""
    has_lines = numbers.one_row_a_line
    numbers.take(1, "the number of precedences")
    ends: list[int] = []
    for line in numbers.take_lines("the precedences"):
        if has_lines and len(line) != 2:
            raise numbers.error(f"a precedence is a line of two items, but this one has {len(line)}")
        _check_items(numbers, line, plain, "a precedence")
        ends += line
    if len(ends) % 2:
        raise numbers.error("the file ends in the middle of a precedence")
    return variants.with_precedences(plain, zip(ends[::2], ends[1::2], strict=True))


def _read_windows(numbers: Numbers, plain: Instance) -> Instance:
    (penalty,) = numbers.take(1, "the penalty")
    times = (numbers.take(len(plain.items), f"the {which} times") for which in ("earliest", "latest"))
    windows = list(zip(*times, strict=True))
    for index, (earliest, latest) in enumerate(windows):
        if earliest > latest:
            raise numbers.error(
                f"the window of item {index} ends at {latest}, before its start at {earliest}"
            )
    return variants.with_windows(plain, windows, penalty)


def _read_groups(numbers: Numbers, plain: Instance) -> Instance:
    """Groups are only told apart, so they may count from 0 or from 1."""
    n_groups, penalty = numbers.take(2, "the number of groups and the penalty")
    groups = numbers.take(len(plain.items), "the groups")
    if (highest := max(groups, default=0)) > n_groups:
        raise numbers.error(f"item {groups.index(highest)} has group {highest}, but there are {n_groups}")
    return variants.with_groups(plain, groups, penalty)


_READERS = {
    "conflicts": _read_conflicts,
    "precedences": _read_precedences,
    "windows": _read_windows,
    "groups": _read_groups,
}


def _check_items(numbers: Numbers, line: list[int], plain: Instance, what: str) -> None:
    if max(line) >= len(plain.items):
        raise numbers.error(
            f"{what} names item {max(line)}, but there are {len(plain.items)} items, counted from 0"
        )


def variant_rows(instance: Instance, units: list[Item]) -> dict[str, Rows]:
    """The tail of each variant that the instance has. `units` lists each item as often as it is ordered."""
    in_force = rules.rules_in_force(instance)
    for rule in in_force:
        if rule not in (rules.CLASSES, rules.APART_FROM, rules.GROUPS):
            raise InputError(f"it has no place for {rule.label}")
    tails: dict[str, Rows] = {}
    if rules.APART_FROM in in_force:
        tails["conflicts"] = _conflict_rows(units)
    if rules.GROUPS in in_force:
        tails["groups"] = _group_rows(instance, units)
    if instance.variant == "precedences":
        tails["precedences"] = _precedence_rows(instance, units)
    elif instance.variant == "windows":
        tails["windows"] = _window_rows(instance, units)
    return tails


def _conflict_rows(units: list[Item]) -> Rows:
    positions = defaultdict(list)
    for position, item in enumerate(units):
        for name in (item.name, item.item_class):
            positions[name].append(position)
    return [
        [position, *sorted({other for name in item.apart_from for other in positions[name]} - {position})]
        for position, item in enumerate(units)
    ]


def _precedence_rows(instance: Instance, units: list[Item]) -> Rows:
    positions = defaultdict(list)
    for position, item in enumerate(units):
        positions[item.name].append(position)
    named = instance.pairs.get(variants.PAIRS, ())
    pairs = [(a, b) for first, second in named for a in positions[first] for b in positions[second]]
    return [[len(pairs)], *sorted(pairs)]


def _window_rows(instance: Instance, units: list[Item]) -> Rows:
    rows: Rows = [[instance.scalars.get(variants.PENALTY)]]
    rows += [[item.data.get(column) for item in units] for column in (variants.EARLIEST, variants.LATEST)]
    if not all(str(number).isdecimal() for number in chain(*rows)):
        raise InputError("the penalty and every item's times must be whole numbers")
    return rows


def _group_rows(instance: Instance, units: list[Item]) -> Rows:
    penalty = instance.bins[-1].cost_per_group
    expected = [penalty if bin_.level == instance.n_levels else 0 for bin_ in instance.bins]
    if not isinstance(penalty, int) or [bin_.cost_per_group for bin_ in instance.bins] != expected:
        raise InputError("the cost per group must be one whole number, on the top level only")
    groups = numbered([item.group for item in units], "group")
    return [[max(groups) + 1, penalty], groups]


def numbered(labels: list[str | None], what: str) -> list[int]:
    """Labels that are all numbers keep their values."""
    names = [label for label in labels if label is not None]
    if len(names) < len(labels):
        raise InputError(f"either every item has a {what} or none has")
    are_numbers = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", name) for name in names)
    number = {name: int(name) if are_numbers else index for index, name in enumerate(dict.fromkeys(names))}
    return [number[name] for name in names]
