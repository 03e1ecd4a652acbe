"""Seeded instances unlike the thesis's. All but the small orders are sure to have a packing."""

import math
import random
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.instance import Bin, Instance, Item

CLASSIC_CAPACITY = 1000
COST_SHAPES: dict[str, Callable[[int], int]] = {
    "linear": lambda room: room,
    "concave": lambda room: math.ceil(10 * math.sqrt(room)),
    "convex": lambda room: math.ceil(0.1 * room**1.5),
}
_LEVELS = ((5, 1000, 300), (3, 14_000, 2500), (2, 200_000, 40_000))  # types, largest capacity, its cost


def large_order(n_items: int, class_limits: tuple[int, int, int], largest: int, seed: int) -> Instance:
    """A kind for each 10 items and a class for each 125, in unlimited cartons of up to 1,000, pallets and
    trucks. Items are up to `largest` in size."""
    rng, n_kinds = random.Random(f"order {seed}"), n_items // 10
    quantities = Counter([*range(n_kinds), *(rng.randrange(n_kinds) for _ in range(n_items - n_kinds))])
    items = [
        Item(str(kind), rng.randint(1 + largest // 20, largest), str(rng.randrange(n_items // 125)), quantity)
        for kind, quantity in quantities.items()
    ]
    bins = []
    for level, ((n_types, most, price), limit) in enumerate(zip(_LEVELS, class_limits, strict=True), start=1):
        for index in range(n_types):
            capacity = rng.randint(most // 3, most) if index else most
            size = round(capacity * rng.uniform(1.02, 1.15))
            cost = round(price * (capacity / most) ** 0.7 * rng.uniform(0.9, 1.1))
            bins.append(Bin(level, str(index), capacity, size, cost, None, limit))
    return Instance(items, bins)


def order_with_rules(n_items: int, seed: int) -> Instance:
    """A large order with weights, a customer for each 50 items, and five pairs of classes to keep apart.

    Weight and volume bind about equally often.
    """
    rng, base = random.Random(f"rules {seed}"), large_order(n_items, (3, 8, 20), 300, seed)
    classes = sorted({str(item.item_class) for item in base.items})
    apart = dict(zip(*[iter(rng.sample(classes, min(10, len(classes) // 2 * 2)))] * 2, strict=True))
    customers = {name: rng.sample(range(n_items // 50), 3) for name in classes}
    items = [
        replace(
            item,
            name=f"item {item.name}",
            measures={"weight": round(int(item.size) * rng.uniform(5, 35))},
            group=str(rng.choice(customers[str(item.item_class)])),
            apart_from=[apart[item.item_class]] if item.item_class in apart else [],
        )
        for item in base.items
    ]
    bins = [
        replace(
            bin_,
            measures={"weight": bin_.capacity // 2},
            max_measures={"weight": bin_.capacity * (25, 20, 18)[bin_.level - 1]},
            cost_per_group=(0, 20, 200)[bin_.level - 1],
        )
        for bin_ in base.bins
    ]
    return Instance(items, bins)


def with_one_van(order: Instance) -> dict[str, Instance]:
    """Only the first top-level type is in stock, and only once. The keys say what leaving an item costs."""
    van, *_ = order.levels[-1]
    bins = [*(bin_ for bin_ in order.bins if bin_.level < van.level), replace(van, available=1)]
    rng = random.Random("values")
    costs: dict[str, Callable[[Item], Amount]] = {
        "10 for each item": lambda item: 10,
        "1 for each unit of size": lambda item: item.size,
        "a random value": lambda item: rng.randint(5, 200),
    }
    return {
        name: Instance([replace(item, cost_if_left=cost(item)) for item in order.items], bins)
        for name, cost in costs.items()
    }


def with_short_fleet(order: Instance, n_needed: int) -> Instance:
    """A fifth fewer top-level bins than are needed, or else one fewer. Leaving costs an item's weight."""
    n_trucks = max(1, n_needed - max(1, round(n_needed / 5)))
    bins = [
        replace(bin_, available=n_trucks) if bin_.level == order.n_levels else bin_ for bin_ in order.bins
    ]
    return Instance([replace(item, cost_if_left=item.measures["weight"]) for item in order.items], bins)


def small_order(seed: int) -> Instance:
    """6 to 16 items on 1 to 5 levels. Each rule is in force in about half of these orders."""
    rng = random.Random(f"small {seed}")
    n_levels, n_items = rng.randint(1, 5), rng.randint(6, 16)
    rules = {
        rule
        for rule in ("classes", "weight", "count", "loose", "allowed", "apart", "groups")
        if rng.random() < 0.5
    }

    def draws(rule: str, chance: float) -> bool:
        return rule in rules and rng.random() < chance

    bins = [
        Bin(
            level,
            f"bin {level} {index}",
            capacity=rng.randint(8, 20),
            size=rng.randint(2, 8),
            cost=rng.randint(5, 50),
            available=rng.choice([1, 2, 4, None, None]) if index else None,
            max_classes=rng.randint(1, 2 + level) if draws("classes", 0.7) else None,
            max_items=rng.randint(2, 4 + 2 * level) if draws("count", 0.5) else None,
            measures={"weight": rng.randint(0, 4)},
            max_measures={"weight": rng.randint(8 + 5 * level, 15 + 12 * level)}
            if draws("weight", 0.7)
            else {},
            cost_per_group=rng.choice([1, 2, 5, 12]) if draws("groups", 0.7) else 0,
        )
        for level in range(1, n_levels + 1)
        for index in range(rng.randint(1, 4))
    ]
    items: list[Item] = []
    while n_items:
        quantity = min(n_items, rng.choice([1, 1, 1, 2, 3, 5]))
        into_level = rng.randint(1, n_levels) if draws("loose", 0.3) else 1
        names = [bin_.name for bin_ in bins if bin_.level >= into_level]
        items.append(
            Item(
                f"item {len(items)}",
                rng.randint(1, 7),
                f"class {rng.randrange(6)}",
                quantity,
                measures={"weight": rng.randint(1, 8)},
                into_level=into_level,
                allowed_bins=[rng.choice(names)] if draws("allowed", 0.25) else [],
                apart_from=[rng.choice(items).name] if items and draws("apart", 0.3) else [],
                group=f"group {rng.randrange(4)}",
            )
        )
        n_items -= quantity
    return Instance(items, bins)


def several_bin_sizes(n_items: int, cost_shape: str, seed: int) -> Instance:
    """Haouari and Serairi's: sizes from 1 to 250, and unlimited bins of 70, 100, ..., 250."""
    rng = random.Random(f"sizes {seed}")
    sizes = Counter(rng.randint(1, 250) for _ in range(n_items))
    bins = [Bin(1, str(room), room, room, COST_SHAPES[cost_shape](room)) for room in range(70, 251, 30)]
    return Instance([Item(str(size), size, None, count) for size, count in sizes.items()], bins)


def cut_list(n_pieces: int, n_lengths: int, n_bars: int, seed: int) -> Instance:
    """Lengths in millimetres, cut from bars of up to 12 m. A long bar costs less for each metre."""
    rng = random.Random(f"cuts {seed}")
    lengths, weights = rng.sample(range(200, 3500), n_lengths), [rng.random() for _ in range(n_lengths)]
    quantities = Counter(rng.choices(lengths, weights, k=n_pieces))
    bars = rng.sample((5000, 6000, 6500, 7500, 9000, 12_000), n_bars)
    bins = [Bin(1, str(bar), bar, bar, round(bar**0.95 / 10)) for bar in bars]
    return Instance([Item(str(length), length, None, count) for length, count in quantities.items()], bins)


def classic(n_classes: int, limit: int, seed: int) -> Instance:
    """200 items, cut from full identical bins of `limit` classes each, so that the optimum is known."""
    rng = random.Random(f"classic {seed}")
    n_bins = max(math.ceil(n_classes / limit), rng.randint(25, 60))
    classes = [str(index % n_classes) for index in range(n_bins * limit)]
    rng.shuffle(classes)
    items: list[Item] = []
    for index in range(n_bins):
        n_pieces = 200 // n_bins + (index < 200 % n_bins)
        cuts = [0, *sorted(rng.sample(range(1, CLASSIC_CAPACITY), n_pieces - 1)), CLASSIC_CAPACITY]
        for piece in range(n_pieces):
            items.append(
                Item(str(len(items)), cuts[piece + 1] - cuts[piece], classes[index * limit + piece % limit])
            )
    rng.shuffle(items)
    return Instance(items, [Bin(1, "bin", CLASSIC_CAPACITY, CLASSIC_CAPACITY, 1, None, limit)])


def identical_bins(n_items: int, n_levels: int, class_percent: int, seed: int) -> Instance:
    capacities = enumerate((30 + seed % 7, 110, 380, 1000, 2300)[:n_levels], start=1)
    bins = [
        Bin(level, "bin", room, room + room // 8, 10 * level, None, level + 1) for level, room in capacities
    ]
    return Instance(generate_instance(n_items, 1, class_percent, 0, seed).items, bins)


def random_costs(n_items: int, n_levels: int, class_percent: int, seed: int) -> Instance:
    rng, base = random.Random(f"costs {seed}"), generate_instance(n_items, n_levels, class_percent, 0, seed)
    return Instance(base.items, [replace(bin_, cost=rng.randint(1, 1000)) for bin_ in base.bins])


def large_capacities(n_items: int, n_levels: int, class_percent: int, seed: int) -> Instance:
    """A thousand times the thesis's sizes, with noise that leaves no common divisor."""
    rng, base = random.Random(f"large {seed}"), generate_instance(n_items, n_levels, class_percent, 0, seed)
    items = [replace(item, size=1000 * item.size - rng.randrange(900)) for item in base.items]
    bins = [
        replace(
            bin_,
            size=1000 * bin_.size - rng.randrange(900),
            capacity=1000 * bin_.capacity + rng.randrange(900),
        )
        for bin_ in base.bins
    ]
    return Instance(items, bins)


def tight_stock(n_items: int, n_levels: int, class_percent: int, seed: int) -> Instance:
    """The stock is one random packing with about 3% to spare in each bin, and not a bin more."""
    rng, base = random.Random(f"tight {seed}"), generate_instance(n_items, 1, class_percent, 0, seed)
    items, bins = [replace(item, size=5 * item.size) for item in base.items], []
    objects = [(int(item.size), {item.item_class} - {None}) for item in items]
    for level in range(1, n_levels + 1):
        rng.shuffle(objects)
        filled = []
        while objects:
            load, classes = objects.pop()
            for _ in range(rng.randint(1, 3)):
                if other := next((other for other in objects if len(classes | other[1]) <= level + 1), None):
                    objects.remove(other)
                    load, classes = load + other[0], classes | other[1]
            capacity = load + rng.randint(0, load * 6 // 100)
            size = capacity + rng.randint(0, capacity // 4)
            bins.append(
                Bin(level, str(len(objects)), capacity, size, math.isqrt(10_000 * size), 1, level + 1)
            )
            filled.append((size, classes))
        objects = filled
    return Instance(items, bins)
