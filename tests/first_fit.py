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
    """A verified result from the last bin type of each level. Only the newest few bins stay open."""
    objects = [
        (item.name, copy, item.size, {item.item_class} - {None})
        for item in sorted(instance.items, key=lambda item: item.item_class or "")
        for copy in range(item.quantity)
    ]
    rows = []
    for level, bins in enumerate(instance.levels):
        kind, loads, held = bins[-1], Counter(), []
        for name, copy, size, classes in objects:
            fitting = (
                index
                for index in range(max(0, len(held) - 3), len(held))
                if loads[index] + size <= kind.capacity
                and (kind.max_classes is None or len(held[index] | classes) <= kind.max_classes)
            )
            if (index := next(fitting, len(held))) == len(held):
                held.append(set())
            loads[index] += size
            held[index] |= classes
            rows.append(Placement(level, name, copy, kind.name, index))
        objects = [(kind.name, index, kind.size, classes) for index, classes in enumerate(held)]
    rows += [Placement(instance.n_levels, name, copy, None, None) for name, copy, _, _ in objects]
    verdict = verify(instance, rows)
    assert verdict.valid, verdict.violations
    return Result(status=Status.FEASIBLE, objective=verdict.cost, bound=0, packing=tuple(rows))


def awkward_order():
    items = [Item(name, Decimal("1.5"), name, 2) for name in AWKWARD_NAMES]
    bins = [Bin(1, "=carton", 10, 11, Decimal("0.1")), Bin(2, AWKWARD_NAMES[-1], 50, 50)]
    return Instance(items, bins, AWKWARD_NAMES[-2])


def large_order(n_lines, quantity=10):
    rng = random.Random(0)
    items = [Item(f"part {i}", rng.randint(1, 40), f"family {i % 80}", quantity) for i in range(n_lines)]
    bins = [
        Bin(1, "carton", 100, 105, 2, None, 2),
        Bin(2, "pallet", 900, 1000, 15),
        Bin(3, "truck", 12_000, 0, 400),
    ]
    return Instance(items, bins, "large")
