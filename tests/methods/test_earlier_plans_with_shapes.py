import random
from dataclasses import replace

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve, verify


def cuboid(name, sides, quantity=1, **fields):
    return Item(name, quantity=quantity, length=sides[0], width=sides[1], height=sides[2], **fields)


def places(result):
    return {
        (row, position and position[:6])
        for row, position in zip(result.packing, result.positions, strict=True)
    }


@pytest.mark.parametrize("seed", range(6))
def test_kept_things_stay_in_their_places_under_their_numbers(seed):
    rng = random.Random(seed)
    lines = [cuboid(f"i{n}", [rng.randint(2, 5) for _ in range(3)], rng.randint(1, 6)) for n in range(4)]
    pallet = (
        Bin(2, "pallet", cost=9, length=12, width=12, height=6) if seed % 2 else Bin(2, "cage", 700, 0, 9)
    )
    bins = [Bin(1, "carton", length=6, width=6, height=5), pallet]
    earlier = solve(Instance(lines[:3], bins), time_limit=0.2)
    instance = Instance([lines[3], replace(lines[0], quantity=7), *lines[1:3]], bins)
    result = solve(instance, keep=earlier, time_limit=0.3)
    assert places(earlier) < places(result)
    assert verify(instance, result.packing, positions=result.positions).valid
    assert set(result.numbers) == {row[:3] for row in earlier.packing if row.level}
    assert earlier.objective <= result.bound


def test_the_bound_is_for_the_problem_with_the_kept_plan():
    """Two crates would do, but each of the kept ones is too full for the large cube."""
    crate = Bin(1, "crate", length=2, width=2, height=2)
    slab = cuboid("slab", (2, 2, 1), 2)
    earlier = solve(Instance([slab], [replace(crate, max_items=1)]))
    instance = Instance([slab, cuboid("cube", (2, 2, 2))], [crate])
    result = solve(instance, keep=earlier, time_limit=5)
    assert (result.status, result.objective) == (Status.OPTIMAL, 3)
    assert solve(instance, start=earlier).objective == 2
    too_few = replace(instance, bins=[replace(crate, available=2)])
    assert solve(too_few, keep=earlier).status is Status.INFEASIBLE
    assert solve(too_few, keep=earlier, pack_what_fits=True, time_limit=1).left == (("cube", 1),)


def test_what_fits_goes_by_the_sides():
    items = [cuboid("cube", (2, 2, 2), 3), cuboid("rod", (4, 1, 1))]
    instance = Instance(items, [Bin(1, "crate", length=3, width=3, height=3, available=2)])
    result = solve(instance, pack_what_fits=True, time_limit=2)
    assert (result.objective, result.left) == (2, (("cube", 1), ("rod", 1)))
    assert solve(instance, shapes=False).objective == 2
