"""The thesis's four sister problems, each as a plain instance with further data.

Conflicts and groups become rules of the order. Precedences and windows set `Instance.variant`, and the
spec of that name states them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance

VARIANTS = ("conflicts", "precedences", "windows", "groups")
STATED_BY_SPECS = ("precedences", "windows")

# The names under which those two specs read their data.
PAIRS, EARLIEST, LATEST, PENALTY = "precedences", "earliest", "latest", "penalty"


def check_variant(variant: str | None) -> None:
    if variant is not None and variant not in VARIANTS:
        raise InputError(f"unknown variant {str(variant)[:80]!r}; choose one of {', '.join(VARIANTS)}")


def with_conflicts(plain: Instance, shunned: Sequence[Iterable[int]]) -> Instance:
    """`shunned[i]` has the positions of the items that item i is kept from."""
    items = [
        replace(item, apart_from=[plain.items[other].name for other in others])
        for item, others in zip(plain.items, shunned, strict=True)
    ]
    return replace(plain, items=items)


def with_precedences(plain: Instance, pairs: Iterable[tuple[int, int]]) -> Instance:
    named = [(plain.items[first].name, plain.items[second].name) for first, second in pairs]
    return replace(plain, pairs={PAIRS: named}, variant="precedences")


def with_windows(plain: Instance, windows: Iterable[tuple[int, int]], penalty: Amount) -> Instance:
    items = [
        replace(item, data={EARLIEST: str(earliest), LATEST: str(latest)})
        for item, (earliest, latest) in zip(plain.items, windows, strict=True)
    ]
    return replace(plain, items=items, scalars={PENALTY: penalty}, variant="windows")


def with_groups(plain: Instance, groups: Iterable[int], penalty: Amount) -> Instance:
    items = [replace(item, group=str(group)) for item, group in zip(plain.items, groups, strict=True)]
    bins = [
        replace(bin_, cost_per_group=penalty if bin_.level == plain.n_levels else 0) for bin_ in plain.bins
    ]
    return replace(plain, items=items, bins=bins)
