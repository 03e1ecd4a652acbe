"""Each rule of an order, declared once: its fragment, when it is in force, and the reductions it keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from ccmlbp_linopy.problem.instance import Instance


class Reduction(Enum):
    """An argument that some cheapest packing has a certain form. A new rule can void any of them."""

    MERGE_TWIN_BINS = auto()  # two bins of one type whose contents fit into one can be merged
    SWAP_FOR_BETTER_BIN = auto()  # a bin can be swapped for one that is no worse in any of its columns
    EXCHANGE_EQUALS = auto()  # kinds that are equal in every column of `Scaled` can stand in for each other
    EXCHANGE_BIN_TYPES = auto()  # a bin with no fee, limit or refused item matters only by room and classes
    FILL_MAXIMALLY = auto()  # an item that a level-1 bin can take with no new class or fee can be moved there
    FILL_FINISHED_TREES = auto()  # the same, but only from another top-level bin into one that is complete
    PACK_LEVELS_APART = auto()  # how one level is packed does not matter to the next
    FORGET_FILLED_BINS = auto()  # what is left to pack depends only on the unplaced items and the classes


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    name: str
    label: str  # for people
    fragment: str  # the spec that states it for compact models
    is_in_force: Callable[[Instance], bool]
    keeps: frozenset[Reduction] = frozenset()  # docs/adding-a-rule.md has the argument for each

    def __reduce__(self) -> str:
        return self.name.upper()


def limited_measures(instance: Instance) -> tuple[str, ...]:
    """The measures that some bin limits and something has."""
    limited = {name for bin_ in instance.bins for name in bin_.max_measures}
    if not limited:
        return ()
    amounts = [row.measures for rows in (instance.items, instance.bins) for row in rows]
    return tuple(name for name in sorted(limited) if any(measures.get(name) for measures in amounts))


def _groups_cost(instance: Instance) -> bool:
    is_priced = any(bin_.cost_per_group for bin_ in instance.bins)
    return is_priced and any(item.group is not None and item.quantity for item in instance.items)


_EXCHANGES = frozenset(
    {
        Reduction.SWAP_FOR_BETTER_BIN,
        Reduction.EXCHANGE_EQUALS,
        Reduction.EXCHANGE_BIN_TYPES,
        Reduction.FILL_FINISHED_TREES,
    }
)

CLASSES = Rule(
    name="classes",
    label="class limits",
    fragment="classes",
    is_in_force=lambda instance: any(
        bin_.max_classes is not None and bin_.max_classes < instance.n_classes and bin_.available != 0
        for bin_ in instance.bins
    ),
    keeps=_EXCHANGES | {Reduction.FILL_MAXIMALLY, Reduction.FORGET_FILLED_BINS},
)
MEASURES = Rule(
    name="measures",
    label="limits on measures",
    fragment="measures",
    is_in_force=lambda instance: bool(limited_measures(instance)),
    keeps=_EXCHANGES,
)
MAX_ITEMS = Rule(
    name="max_items",
    label="most items in a bin",
    fragment="measures",
    is_in_force=lambda instance: any(bin_.max_items is not None for bin_ in instance.bins),
    keeps=_EXCHANGES,
)
INTO_LEVEL = Rule(
    name="into_level",
    label="loose items",
    fragment="loose_items",
    is_in_force=lambda instance: any(item.into_level > 1 and item.quantity for item in instance.items),
    keeps=_EXCHANGES | {Reduction.FILL_MAXIMALLY, Reduction.FORGET_FILLED_BINS, Reduction.PACK_LEVELS_APART},
)
ALLOWED_BINS = Rule(
    name="allowed_bins",
    label="allowed bins",
    fragment="allowed_bins",
    is_in_force=lambda instance: any(item.allowed_bins and item.quantity for item in instance.items),
    keeps=_EXCHANGES | {Reduction.FILL_MAXIMALLY, Reduction.FORGET_FILLED_BINS},
)
APART_FROM = Rule(
    name="apart_from",
    label="items kept apart",
    fragment="apart",
    is_in_force=lambda instance: any(item.apart_from and item.quantity for item in instance.items),
    keeps=_EXCHANGES,
)
GROUPS = Rule(
    name="groups",
    label="cost per group",
    fragment="groups",
    is_in_force=_groups_cost,
    keeps=_EXCHANGES | {Reduction.FILL_MAXIMALLY},
)
OPTIONAL_ITEMS = Rule(
    name="optional_items",
    label="items that may be left",
    fragment="optional_items",
    is_in_force=lambda instance: any(
        item.cost_if_left is not None and item.quantity for item in instance.items
    ),
    keeps=_EXCHANGES,
)
SHAPES = Rule(
    name="shapes", label="shapes", fragment="shapes", is_in_force=lambda instance: instance.has_shapes
)

RULES = (CLASSES, MEASURES, MAX_ITEMS, INTO_LEVEL, ALLOWED_BINS, APART_FROM, GROUPS, OPTIONAL_ITEMS, SHAPES)


def rules_in_force(instance: Instance) -> tuple[Rule, ...]:
    return tuple(rule for rule in RULES if rule.is_in_force(instance))
