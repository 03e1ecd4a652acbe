"""Whether `auto` proves precedences and windows on 10 items, and agrees with brute force where that can run.

Exits with 1 if the target is missed.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from itertools import product

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.instance import Bin, Instance
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.problem.variants import EARLIEST, LATEST, PAIRS, PENALTY, STATED_BY_SPECS
from ccmlbp_linopy.solving import solve

TARGET_ITEMS, TARGET_SECONDS = 10, 30.0
LEVELS = range(1, 6)
MOST_FILLINGS = 300_000

_Objects = tuple[tuple[Amount, frozenset[int]], ...]  # the size of each, and the items in it


def brute_force(instance: Instance) -> Amount | None:
    """The optimum of a generated instance, whose bins are single; None if there are too many packings."""
    items: _Objects = tuple((item.size, frozenset([at])) for at, item in enumerate(instance.items))
    cheapest: dict[_Objects, Amount] = {items: 0}
    n_fillings = 0
    for bins in instance.levels:
        cheapest, below = {}, cheapest
        for objects, cost_below in below.items():
            for held in _fillings(sorted(objects, key=lambda entry: -entry[0]), bins):
                if (n_fillings := n_fillings + 1) > MOST_FILLINGS:
                    return None
                used = [(bin_, inside) for bin_, inside in zip(bins, held, strict=True) if inside]
                filled = tuple((bin_.size, inside) for bin_, inside in used)
                cost = cost_below + sum(bin_.cost for bin_, _ in used)
                cheapest[filled] = min(cost, cheapest.get(filled, cost))
    extras = ((cost, _cost_of_rule(instance, top)) for top, cost in cheapest.items())
    return min(cost + extra for cost, extra in extras if extra is not None)


def _fillings(objects: list, bins: tuple[Bin, ...]) -> Iterator[list[frozenset[int]]]:
    """The items in each bin, for each way to place the objects."""
    room, held = [bin_.capacity for bin_ in bins], [frozenset[int]()] * len(bins)

    def place(n_placed: int) -> Iterator[list[frozenset[int]]]:
        if n_placed == len(objects):
            yield held
            return
        size, items = objects[n_placed]
        for at in (at for at in range(len(bins)) if size <= room[at]):
            room[at], held[at] = room[at] - size, held[at] | items
            yield from place(n_placed + 1)
            room[at], held[at] = room[at] + size, held[at] - items

    return place(0)


def _cost_of_rule(instance: Instance, top_level: _Objects) -> Amount | None:
    """None if the rule is broken."""
    loads = [[instance.items[at] for at in items] for _, items in top_level]
    if instance.variant == "precedences":
        turn = {item.name: turn for turn, load in enumerate(loads) for item in load}
        return 0 if all(turn[first] <= turn[second] for first, second in instance.pairs[PAIRS]) else None
    waiting = 0
    for load in loads:
        earliest = [int(item.data[EARLIEST]) for item in load]
        if max(earliest) > min(int(item.data[LATEST]) for item in load):
            return None
        waiting += max(earliest) * len(load) - sum(earliest)
    return instance.scalars[PENALTY] * waiting


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=TARGET_ITEMS)
    parser.add_argument("--levels", type=int, nargs="+", default=LEVELS)
    parser.add_argument("--per-group", type=int, default=12, help="12 meets each published setting equally")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args(arguments)

    is_met = True
    print("variant      levels  proven  median s  most s  enumerated  equal")
    for variant, n_levels in product(STATED_BY_SPECS, given.levels):
        instances = [
            generate_instance(given.items, n_levels, 0, index, given.seed, variant)
            for index in range(given.per_group)
        ]
        results = [solve(instance, time_limit=TARGET_SECONDS) for instance in instances]
        pairs = zip(map(brute_force, instances), results, strict=True)
        agree = [optimum == result.objective for optimum, result in pairs if optimum is not None]
        n_proven = sum(result.status is Status.OPTIMAL for result in results)
        seconds = [result.wall_seconds for result in results]
        print(
            f"{variant:<12} {n_levels:>6} {f'{n_proven}/{len(results)}':>7}"
            f" {statistics.median(seconds):>9.1f} {max(seconds):>7.1f} {len(agree):>11} {sum(agree):>6}",
            flush=True,
        )
        is_met &= n_proven == len(results) and all(agree)
    print(
        f"{'met' if is_met else 'MISSED':<7} all proven within {TARGET_SECONDS:g} s, and equal to brute force"
    )
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
