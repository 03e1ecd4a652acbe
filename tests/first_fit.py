"""A plain packer and sample orders, so that what shows or stores a packing is tested without a solver."""

import random
from collections import Counter
from decimal import Decimal
from pathlib import Path

from ccmlbp_linopy import Bin, Instance, Item, Placement, Result, Status, verify

EXAMPLES = Path(__file__).resolve().parents[1] / "data" / "examples"
AWKWARD_NAMES = [
    *("=1+1", "+a", "-5", "@x", "'=a", "''+a", "'plain", "007", "1e5", "1,234", "NA", "null", "TRUE", "#N/A"),
    *(
        '12" pipe',
        "a,b;c",
        "two\nlines",
        "tab\there",
        "\x1b[31mred",
        "_x0041_",
        "Café 日本 👩‍🔬",
        "[b]{{ x }}",
    ),
    *("</script><script>document.title='run'</script>", "<img src=x onerror=\"document.title='run'\">"),
]


def packed(instance):
    """A verified result from the last bin type of each level. Only the newest few bins stay open.

    It keeps class limits, measures, `max_items` and `into_level`, but no other rule.
    """
    items = sorted(instance.items, key=lambda item: item.item_class or "")
    rows, objects = [], []
    for level, bins in enumerate(instance.levels, start=1):
        kind, sums, held = bins[-1], [], []
        limits = {"size": kind.capacity, "items": kind.max_items, **kind.max_measures}
        objects += [
            (
                (0, item.name, copy),
                {**item.measures, "size": item.size, "items": 1},
                {item.item_class} - {None},
            )
            for item in items
            if item.into_level == level
            for copy in range(item.quantity)
        ]
        for unit, amounts, classes in objects:
            fitting = (
                index
                for index in range(max(0, len(held) - 3), len(held))
                if all(n is None or sums[index][key] + amounts.get(key, 0) <= n for key, n in limits.items())
                and (kind.max_classes is None or len(held[index] | classes) <= kind.max_classes)
            )
            if (index := next(fitting, len(held))) == len(held):
                held.append(set())
                sums.append(Counter())
            sums[index].update(amounts)
            held[index] |= classes
            rows.append(Placement(*unit, kind.name, index))
        objects = [
            ((level, kind.name, index), {**sums[index] + Counter(kind.measures), "size": kind.size}, classes)
            for index, classes in enumerate(held)
        ]
    rows += [Placement(*unit, None, None) for unit, _, _ in objects]
    verdict = verify(instance, rows)
    assert verdict.valid, verdict.violations
    return Result(status=Status.FEASIBLE, objective=verdict.cost, bound=0, packing=tuple(rows))


def awkward_order():
    items = [Item(name, Decimal("1.5"), name, 2) for name in AWKWARD_NAMES]
    bins = [Bin(1, "=carton", 10, 11, Decimal("0.1")), Bin(2, AWKWARD_NAMES[-1], 50, 50)]
    return Instance(items, bins, AWKWARD_NAMES[-2])


def weighed_order():
    """Weight fills the boxes of bolts, and size those of lamps. Ladders are loose. Two pallets are alike."""
    items = [
        Item("bolts", 1, "hardware", 8, measures={"weight": 12}, group="Ames"),
        Item("lamp", "4.5", "lights", 2, measures={"weight": "0.5"}, group="Boyd"),
        Item("ladder", 7, "tools", 2, measures={"weight": 9}, into_level=2),
    ]
    box = Bin(1, "box", 10, 12, "1.2", 9, 1, measures={"weight": 1}, max_measures={"weight": 25})
    pallet = Bin(2, "pallet", 30, 30, 14, max_items=6, cost_per_group="0.5")
    units = {"size": "l", "capacity 2": "dm3", "weight": "kg", "cost": "EUR"}
    return Instance(
        items, [box, pallet], "weighed", units=units, notes=["items.csv: read <b>Qty</b> as quantity"]
    )


def large_order(n_lines, quantity=10):
    rng = random.Random(0)
    items = [Item(f"part {i}", rng.randint(1, 40), f"family {i % 80}", quantity) for i in range(n_lines)]
    bins = [
        Bin(1, "carton", 100, 105, 2, None, 2),
        Bin(2, "pallet", 900, 1000, 15),
        Bin(3, "truck", 12_000, 0, 400),
    ]
    return Instance(items, bins, "large")
