"""Packings with positions, made by a plain packer, so that the pages are tested without a search."""

from dataclasses import replace

from ccmlbp_linopy import Bin, Instance, Item, Placement, Result, Status, verify
from ccmlbp_linopy.problem.packing import Position
from tests.first_fit import weighed_order


def result_of(instance, rows):
    """A verified result. A row is a placement's five fields, and then its position if it has one."""
    packing = tuple(Placement(*row[:5]) for row in rows)
    positions = tuple(Position(*row[5:]) if row[5:] else None for row in rows)
    verdict = verify(instance, packing, positions=positions, pack_what_fits=True)
    assert verdict.valid, verdict.violations
    fields = {"packing": packing, "positions": positions, "left": verdict.left}
    return Result(status=Status.FEASIBLE, objective=verdict.cost, bound=0, **fields)


def stacked(instance):
    """Each bin is of its level's last type, and holds one kind of thing in a grid."""
    rows, things = [], []
    for level, bins in enumerate(instance.levels, start=1):
        kind, n_bins = bins[-1], 0
        loose = [(0, item, item.quantity) for item in instance.items if item.into_level == level]
        for thing_level, thing, count in things + loose:
            dx, dy, dz = thing.sides
            nx, ny, nz = (int(room // side) for room, side in zip(kind.room, thing.sides, strict=True))
            most = nx * ny * (1 if thing.most_on_top == 0 else nz)
            for copy in range(count):
                parent, step = divmod(copy, most)
                corner = (step // ny % nx * dx, step % ny * dy, step // (nx * ny) * dz)
                rows.append(
                    (thing_level, thing.name, copy, kind.name, n_bins + parent, *corner, dx, dy, dz, step)
                )
            n_bins += -(-count // most)
        things = [(level, kind, n_bins)]
    return result_of(instance, rows + [(level, kind.name, copy, None, None) for copy in range(n_bins)])


def shaped_order():
    """Five cartons of mugs and one of lamps, on two pallets in a truck."""
    items = [
        Item("mug", None, "kitchen", 40, length=10, width=10, height="7.5", measures={"weight": "0.25"}),
        Item("lámp", None, "light", 2, length=20, width=10, height=12, measures={"weight": 1}, group="Boyd"),
    ]
    bins = [
        Bin(1, "carton", length=20, width=20, height=15, outer_height=16),
        Bin(2, "pallet", length=40, width=20, height=40, outer_height=55, open=True, cost=10),
        Bin(3, "truck", length=100, width=30, height=60, cost=100),
    ]
    return Instance(items, bins, "shaped", units={"length": "cm", "weight": "kg"})


def short_order():
    """The weighed order, and a result that leaves 4 bolts, the lamps, and the ladders at 3.75 each."""
    bolts, lamp, ladder = (order := weighed_order()).items
    order = replace(order, items=[bolts, lamp, replace(ladder, cost_if_left="3.75")])
    rows = [(0, "bolts", copy, "box", copy // 2) for copy in range(4)]
    rows += [(1, "box", 0, "pallet", 0), (1, "box", 1, "pallet", 0), (2, "pallet", 0, None, None)]
    return order, result_of(order, rows)


def mixed_pallets():
    """Three pallets with two cartons and two rods. The last has its rods the other way round."""
    items = [
        Item("cup", None, None, 3, length=1, width=1, height=1),
        Item("jar", None, None, 3, length=2, width=2, height=2),
        Item("rod", None, None, 6, length=4, width=1, height=1, into_level=2),
    ]
    bins = [
        Bin(1, "carton", length=2, width=2, height=2),
        Bin(2, "pallet", length=4, width=4, height=9, outer_height="10.5", open=True),
    ]
    rows = []
    for pallet in range(3):
        first, second = (3, 2) if pallet == 2 else (2, 3)
        rows += [
            (0, "cup", pallet, "carton", 2 * pallet, 0, 0, 0, 1, 1, 1, 0),
            (0, "jar", pallet, "carton", 2 * pallet + 1, 0, 0, 0, 2, 2, 2, 0),
            (1, "carton", 2 * pallet, "pallet", pallet, 0, 2, 1, 2, 2, 2, 40 + pallet),
            (1, "carton", 2 * pallet + 1, "pallet", pallet, 0, 0, 0, 2, 2, 2, 10),
            (0, "rod", 2 * pallet, "pallet", pallet, 0, first, 0, 4, 1, 1, 20),
            (0, "rod", 2 * pallet + 1, "pallet", pallet, 0, second, 0, 4, 1, 1, 30),
            (2, "pallet", pallet, None, None),
        ]
    order = Instance(items, bins, units={"length": "dm"})
    return order, result_of(order, rows)
