"""The most equal rectangles on a floor, by the recursive five-block heuristic (Morabito and Morales)."""

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.stacking import Records
from ccmlbp_linopy.problem.scaled import Ints

# A floor is one grid if all its cuts are 0. Otherwise the cuts x1 <= x2 and y1 <= y2 part it into five
# floors, of which some are empty if it is cut straight through. Cuts are indices of points.
FLOOR = record("count", "x1", "x2", "y1", "y2")


@routine
def _bar_waste(length: int, width: int, bar: int) -> int:
    """The least area that bars of `bar` x 1 leave bare."""
    r, s = length % bar, width % bar
    return min(r * s, (bar - r) * (bar - s))


@kernel
def barnes_bound(length: int, width: int, a: int, b: int) -> int:
    """No more rectangles of a x b fit: each is b bars of a x 1, and also a bars of b x 1."""
    if min(length, width) < max(a, b):
        return max((length // a) * (width // b), (length // b) * (width // a))
    waste = max(_bar_waste(length, width, a), _bar_waste(length, width, b))
    return (length * width - waste) // (a * b)


@routine
def _keep(floor: Records, count: int, x1: int, x2: int, y1: int, y2: int) -> None:
    if count > floor.count:
        floor.count, floor.x1, floor.x2, floor.y1, floor.y2 = count, x1, x2, y1, y2


@kernel
def plan_floors(
    xs: Ints, ys: Ints, x_rest: Ints, y_rest: Ints, a: int, b: int, floors: Records, most_steps: int
) -> int:
    """Fill in the floor of xs[i] x ys[j] for all i and j. Returns the steps taken.

    `x_rest[i, k]` is the last point within xs[i] - xs[k]. Once half of `most_steps` is spent, only the
    whole floor is still cut into five.
    """
    steps = 0
    for i in range(len(xs)):
        for j in range(len(ys)):
            floor = floors[i, j]
            floor.count = max((xs[i] // a) * (ys[j] // b), (xs[i] // b) * (ys[j] // a))
            bound = barnes_bound(xs[i], ys[j], a, b)
            for x in range(1, i):
                _keep(floor, floors[x, j].count + floors[x_rest[i, x], j].count, x, x, 0, 0)
            for y in range(1, j):
                _keep(floor, floors[i, y].count + floors[i, y_rest[j, y]].count, 0, 0, y, y)
            steps += i + j + 20
            allowed = most_steps if i == len(xs) - 1 and j == len(ys) - 1 else most_steps // 2
            for x1 in range(1, i):
                for x2 in range(x1 + 1, i):
                    if floor.count >= bound or steps > allowed:
                        break
                    steps += j * j // 2
                    right1, right2, middle = x_rest[i, x1], x_rest[i, x2], x_rest[x2, x1]
                    for y1 in range(1, j):
                        two = floors[x1, y_rest[j, y1]].count + floors[x2, y1].count
                        for y2 in range(y1 + 1, j):
                            three = floors[right1, y_rest[j, y2]].count + floors[right2, y2].count
                            _keep(floor, two + three + floors[middle, y_rest[y2, y1]].count, x1, x2, y1, y2)
    return steps
