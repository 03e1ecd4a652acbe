"""The thesis's `.inst` format: whole numbers between white space."""

from pathlib import Path

from ccmlbp_linopy.formats.text import read_text
from ccmlbp_linopy.problem.instance import Bin, Instance, Item


def read_inst(path: Path) -> Instance:
    numbers = iter([int(word) for word in read_text(path).split()])
    n_levels = next(numbers)
    counts = [next(numbers) for _ in range(n_levels + 1)]
    sizes = [[next(numbers) for _ in range(count)] for count in counts]
    capacities, costs = ([[next(numbers) for _ in range(count)] for count in counts[1:]] for _ in range(2))
    rest = list(numbers)
    limits, classes = rest[1 : n_levels + 1], rest[n_levels + 1 :]
    items = [Item(str(i), size, str(classes[i]) if rest else None) for i, size in enumerate(sizes[0])]
    bins = [
        Bin(k + 1, str(j), capacities[k][j], sizes[k + 1][j], costs[k][j], 1, limits[k] if rest else None)
        for k in range(n_levels)
        for j in range(counts[k + 1])
    ]
    return Instance(tuple(items), tuple(bins), path.stem)
