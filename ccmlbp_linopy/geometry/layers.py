"""Layers of one kind that hold more than a plain grid does."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ccmlbp_linopy.geometry.kernels.layers import FLOOR, barnes_bound, plan_floors
from ccmlbp_linopy.problem.scaled import Ints

_MOST_POINTS = 100
_MOST_IN_A_ROW = 60  # among more, a grid and a strip beside it waste next to nothing
_MOST_STEPS = 6_000_000
_MOST_LAYERS = 3

_Grid = tuple[int, int, int, int, int, int]  # x, y, dx, dy, nx, ny


@lru_cache(maxsize=4096)
def best_layers(length: int, width: int, a: int, b: int, most: int) -> tuple[tuple[Ints, ...], int]:
    """Layers of up to `most` rectangles of a x b, and the steps that finding them takes.

    The fullest comes first, and the others are for parts of the floor. A layer has a row for each of its
    grids: x, y, dx, dy, nx, ny.
    """
    in_grid = max((length // a) * (width // b), (length // b) * (width // a))
    if max(length, width) > _MOST_IN_A_ROW * min(a, b) or barnes_bound(length, width, a, b) == in_grid:
        return (), 0
    plan = _plan(length, width, a, b)
    count, xs, ys = plan.floors["count"], plan.xs[:, None], plan.ys[None, :]
    is_useful = count > np.maximum((xs // a) * (ys // b), (xs // b) * (ys // a))
    is_useful[1:] &= count[1:] > count[:-1]
    is_useful[:, 1:] &= count[:, 1:] > count[:, :-1]
    # The smallest floors that hold too many give layers with a gap.
    enough = count[is_useful & (count >= most)].min(initial=count.max())
    i, j = np.nonzero(is_useful & (count <= enough))
    fill = count[i, j] / (plan.xs[i] * plan.ys[j])
    order = np.lexsort((-fill, count[i, j] < count[i, j].max(initial=0)))[:_MOST_LAYERS]
    layers = (_first(most, plan.grids(i[k], j[k], 0, 0)) for k in order)
    return tuple(np.array(list(layer), np.int64) for layer in layers), plan.steps


class _Plan:
    def __init__(self, length: int, width: int, a: int, b: int) -> None:
        self.a, self.b = a, b
        self.xs, self.ys = _raster_points(length, a, b), _raster_points(width, a, b)
        self.x_rest, self.y_rest = (p.searchsorted(p[:, None] - p, "right") - 1 for p in (self.xs, self.ys))
        self.floors = np.zeros((len(self.xs), len(self.ys)), FLOOR)
        self.steps = plan_floors(self.xs, self.ys, self.x_rest, self.y_rest, a, b, self.floors, _MOST_STEPS)

    def grids(self, i: int, j: int, x: int, y: int) -> Iterator[_Grid]:
        count, x1, x2, y1, y2 = self.floors[i, j].item()
        xs, ys, x_rest, y_rest = self.xs, self.ys, self.x_rest, self.y_rest
        if not count:
            return
        if not x2 and not y2:
            a, b = self.a, self.b
            dx, dy = (a, b) if (xs[i] // a) * (ys[j] // b) == count else (b, a)
            yield x, y, dx, dy, xs[i] // dx, ys[j] // dy
            return
        yield from self.grids(x2, y1, x, y)
        yield from self.grids(x1, y_rest[j, y1], x, y + ys[y1])
        yield from self.grids(x_rest[x2, x1], y_rest[y2, y1], x + xs[x1], y + ys[y1])
        yield from self.grids(x_rest[i, x2], y2, x + xs[x2], y)
        yield from self.grids(x_rest[i, x1], y_rest[j, y2], x + xs[x1], y + ys[y2])


_plan = lru_cache(maxsize=64)(_Plan)


def _raster_points(length: int, a: int, b: int) -> Ints:
    """Where a cut can be of use (Scheithauer and Terno), thinned out if those are too many."""
    sums = np.unique(np.arange(0, length + 1, a)[:, None] + np.arange(0, length + 1, b))
    sums = sums[sums <= length]
    points = np.unique(sums[sums.searchsorted(length - sums, "right") - 1])
    if len(points) > _MOST_POINTS:
        return points[np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(np.int64)]
    return points


def _first(count: int, grids: Iterator[_Grid]) -> Iterator[_Grid]:
    for x, y, dx, dy, nx, ny in grids:
        rows = min(nx, count // ny)
        if rows:
            yield x, y, dx, dy, rows, ny
        count -= rows * ny
        if rows < nx:
            if count:
                yield x + rows * dx, y, dx, dy, 1, count
            return
