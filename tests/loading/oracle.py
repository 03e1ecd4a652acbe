"""The optimum of a tiny order with shapes, by trying every packing and every position on the grid."""

import random
from dataclasses import replace
from decimal import Decimal
from functools import cache
from itertools import product

from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.layout_verifier import Placed, layout_faults
from ccmlbp_linopy.problem.packing import Placement, Position
from ccmlbp_linopy.problem.rotation import allowed_turns
from ccmlbp_linopy.problem.verifier import verify
from tests.brute_force import RULE_NAMES, instance_with_rules


def optimum(instance):
    """None where no packing without empty bins exists."""
    units = [(item, copy) for item in instance.items for copy in range(item.quantity)]
    choices = [[True] if item.cost_if_left is None else [True, False] for item, _ in units]
    costs = [
        verdict.cost
        for is_packed in product(*choices)
        for rows in _packings(instance, [unit for unit, x in zip(units, is_packed, strict=True) if x], 1, [])
        if (verdict := verify(instance, rows)).valid
    ]
    return min(costs, default=None)


def _packings(instance, items, level, from_below):
    """An object is its row, its copy and its gross weight."""
    if level > instance.n_levels:
        yield [Placement(row.level, row.name, copy, None, None) for row, copy, _ in from_below]
        return
    objects = from_below + [(x, copy, _weight(x)) for x, copy in items if x.into_level == level]
    for parts in _partitions(objects):
        holders = [[bin_ for bin_ in instance.levels[level - 1] if _holds(bin_, part)] for part in parts]
        for bins in product(*holders):
            filled = [
                (bin_, copy, _weight(bin_) + sum(weight for *_, weight in part))
                for copy, (bin_, part) in enumerate(zip(bins, parts, strict=True))
            ]
            rows = [
                Placement(getattr(row, "level", 0), row.name, copy, bins[number].name, number)
                for number, part in enumerate(parts)
                for row, copy, _ in part
            ]
            yield from (rows + above for above in _packings(instance, items, level + 1, filled))


def _weight(row):
    return row.measures.get("weight", 0)


def _partitions(objects):
    if not objects:
        yield []
        return
    for parts in _partitions(objects[1:]):
        yield [[objects[0]], *parts]
        for index, part in enumerate(parts):
            yield [*parts[:index], [objects[0], *part], *parts[index + 1 :]]


def _holds(bin_, objects):
    if bin_.available == 0 or sum(row.size for row, *_ in objects) > bin_.capacity:
        return False
    return bin_.room is None or _can_place(bin_, tuple((row, weight) for row, _, weight in objects))


@cache
def _can_place(bin_, things):
    def extend(placed, taken):
        if len(placed) == len(things):
            return not layout_faults(bin_, placed)
        row, weight = things[len(placed)]
        for extent in {tuple(row.sides[side] for side in turn) for turn in allowed_turns(row.rotation)}:
            for corner in product(*(range(room - x + 1) for room, x in zip(bin_.room, extent, strict=True))):
                cells = set(product(*(range(at, at + x) for at, x in zip(corner, extent, strict=True))))
                position = Position(*corner, *extent, step=10 * corner[2] + len(placed))
                if taken.isdisjoint(cells) and extend(
                    [*placed, Placed(row, position, weight)], taken | cells
                ):
                    return True
        return False

    return extend([], set())


def shaped_instance(seed, most_items=4, stacking=False, optional=False):
    """One or two levels with a random mix of the other rules. Some bins are filled by size."""
    rng = random.Random(seed)
    rules = rng.sample(RULE_NAMES, rng.choice([0, 0, 1, 1, 2, 3]))
    plain = instance_with_rules(seed, rules, most_items)
    while plain.n_levels > 2:
        plain = instance_with_rules(rng.randrange(10**9), rules, most_items)

    def sides(*choices, prefix=""):
        return {prefix + side: rng.choice(choices) for side in ("length", "width", "height")}

    def handling():
        rotation = rng.choice(["any", "any", "upright", "none", "length|width"])
        return {"rotation": rotation, "top_load": rng.choice([None, None, 0, 3]) if stacking else None}

    items = [
        replace(
            item,
            **sides(1, 1, 2, 2, 2 + rng.choice([0, 0, 1])),
            **handling(),
            size=rng.choice([0, item.size]),
            cost_if_left=rng.choice([None, 0, 4, 11, 30]) if optional else None,
        )
        for item in plain.items
    ]
    bins = []
    for bin_ in plain.bins:
        room = sides(2, 2, 3) if bin_.level == 1 else sides(3, 3, 4)
        if bin_ is not plain.bins[0] and rng.random() < 0.2:
            room = sides(1, 2, 3, prefix="outer_")
        support = rng.choice([0, Decimal("0.7"), 1]) if stacking else 0
        bins.append(replace(bin_, **room, **handling(), support=support))
    return Instance(items, bins, f"shaped-{seed}")


def larger_instance(seed, n_lines=12, most_units=12):
    """Cartons on pallets in trucks, with every rule, and enough bins."""
    rng = random.Random(seed)

    def sometimes(*choices):
        return rng.choice(choices) if rng.random() < 0.4 else None

    has = {rule: rng.random() < 0.5 for rule in ("top", "apart", "loose", "allowed", "left")}
    items = [
        Item(
            f"i{index}",
            item_class=f"c{index % 5}",
            quantity=rng.randint(1, most_units),
            length=rng.randint(4, 28),
            width=rng.randint(4, 18),
            height=Decimal(rng.randint(6, 30)) / 2,
            rotation=rng.choice(["any", "any", "upright"]),
            measures={"weight": rng.randint(0, 4)},
            top_load=sometimes(0, 3, 8) if has["top"] else None,
            group=f"g{index % 3}",
            into_level=(has["loose"] and sometimes(2, 3)) or 1,
            apart_from=["c0"] if has["apart"] and index % 5 == 1 else (),
            allowed_bins=["van"] if has["allowed"] and index % 4 == 0 else (),
            cost_if_left=sometimes(1, 10, 300) if has["left"] else None,
        )
        for index in range(n_lines)
    ]

    def bin_(level, name, cost, sides, most_weight, **more):
        prefix = "outer_" if rng.random() < 0.15 and name != "small" else ""
        return Bin(
            level,
            name,
            sides[0] * sides[1] * sides[2] * 2,
            cost=cost,
            **{prefix + side: x for side, x in zip(("length", "width", "height"), sides, strict=True)},
            measures={"weight": level},
            max_measures={"weight": most_weight},
            max_classes=sometimes(level, level + 1),
            max_items=sometimes(10 * level**3),
            cost_per_group=sometimes(2 * level) or 0,
            support=rng.choice([0, Decimal("0.7"), 1]),
            **more,
        )

    bins = [
        bin_(1, "small", 5, (30, 20, 16), 12, top_load=sometimes(20)),
        bin_(1, "large", 9, (40, 30, 30), 25, available=sometimes(2)),
        bin_(2, "pallet", 30, (80, 60, 64), 200, open=True),
        bin_(3, "van", 200, (170, 125, 100), 500),
        bin_(3, "truck", 300, (330, 125, 130), 1500),
    ]
    return Instance(items, bins, f"larger-{seed}")
