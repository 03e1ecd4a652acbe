"""The bounded knapsack problem under every rule, by branch and bound with tables of upper bounds.

A table is a dynamic program over one dimension, such as size or weight, rounded down to a grid. Where the
grid is exact and no other rule binds, the search follows the table and never backtracks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.labels import ACCESS, CLASS, GROUP, NO_LABEL, VERTEX, Rivals

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# Objects of one class, or else of one group, form a segment. The first of them has the price of entering
# it: `n_slots` of the class limit, and `toll`. `fee` is what an object's group really costs in a pattern.
OBJECT = np.dtype(
    [(name, np.int64) for name in ("count", "segment_end", "n_slots", "n_uses")]
    + [(name, np.float64) for name in ("profit", "toll", "fee", "promise")]
    + [("labels", np.int64, 4)]
)
# Patterns worth more than `threshold` are reported. The search leaves an upper bound in `most`.
BIN = np.dtype([("class_limit", np.int64)] + [(name, np.float64) for name in ("fee", "threshold", "most")])
STEP = np.dtype([("object", np.int64), ("copies", np.int64), ("value_before", np.float64)])
STATE = np.dtype(
    [(name, np.int64) for name in ("n_classes", "n_patterns", "n_entries", "work", "n_unsolved")]
)


class Knapsack(NamedTuple):
    objects: NDArray[Any]
    use: Ints  # [object, dimension]
    bins: NDArray[Any]
    capacity: Ints  # [bin, dimension]
    admits: NDArray[np.bool_]
    rivals: Rivals
    shift: Ints  # a step of a dimension's grid is 2 ** shift
    table: Floats  # [dimension, first object, classes still allowed, room]: the most profit to be had
    slope: Floats  # [dimension, first object, 2]: a bound that is linear in the exact room
    scratch: Floats
    room: Ints
    held: Ints  # [CLASS or GROUP or VERTEX, label]: steps that hold the label; for a vertex, that bar it
    path: NDArray[Any]
    state: NDArray[Any]
    found: Ints  # the output: a row (pattern, bin, object, copies) for each object of each pattern


@routine
def _add_copies(before: Floats, after: Floats, size: int, profit: float) -> None:
    size = min(size, len(before))
    for room in range(size):
        after[room] = before[room]
    kept, taken, result = before[size:], before[: len(before) - size], after[size:]
    for room in range(len(result)):
        result[room] = max(kept[room], taken[room] + profit)


@routine
def _fill_row(sack: Knapsack, dimension: int, index: int, n_allowed: int) -> None:
    """By binary splitting of the count, back and forth between two rows so that the loops vectorise."""
    entry, row = sack.objects[index], sack.table[dimension, index, n_allowed]
    source, spare = sack.table[dimension, index + 1, n_allowed], sack.scratch
    n_chunks, left, copies = 0, entry.count, 1
    while left >> n_chunks:
        n_chunks += 1
    for chunk in range(n_chunks):
        copies = min(copies, left)
        target = row if (n_chunks - chunk) & 1 else spare
        size = (copies * sack.use[index, dimension]) >> sack.shift[dimension]
        _add_copies(source, target, size, copies * entry.profit)
        source, left, copies = target, left - copies, 2 * copies
    sack.state[0].work += n_chunks * len(row) // 8


@routine
def _fill_tables(sack: Knapsack) -> None:
    n_objects = len(sack.objects)
    for dimension in range(len(sack.shift)):
        table, slope = sack.table[dimension], sack.slope[dimension]
        slope[n_objects, 0] = slope[n_objects, 1] = 0
        for n_allowed in range(table.shape[1]):
            for room in range(table.shape[2]):
                table[n_objects, n_allowed, room] = 0
        for index in range(n_objects - 1, -1, -1):
            entry, use = sack.objects[index], sack.use[index, dimension]
            slope[index, 0] = slope[index + 1, 0] + (0 if use else entry.count * entry.profit)
            slope[index, 1] = max(slope[index + 1, 1], entry.profit / use if use else 0)
            for n_allowed in range(table.shape[1]):
                _fill_row(sack, dimension, index, n_allowed)
            if entry.n_slots or entry.toll:
                for n_allowed in range(table.shape[1] - 1, -1, -1):
                    row, skipped = table[index, n_allowed], table[entry.segment_end, n_allowed]
                    entered = (
                        table[index, n_allowed - entry.n_slots] if n_allowed >= entry.n_slots else skipped
                    )
                    for room in range(len(row)):
                        row[room] = max(skipped[room], entered[room] - entry.toll)


@routine
def _upper_bound(sack: Knapsack, first: int, classes_left: int, taken: int, copies: int) -> float:
    """On the profit from object `first` on, once so many copies of `taken` are in."""
    most, n_allowed = np.inf, min(classes_left, sack.table.shape[2] - 1)
    for dimension in range(len(sack.shift)):
        room = sack.room[dimension] - copies * sack.use[taken, dimension]
        most = min(most, sack.table[dimension, first, n_allowed, room >> sack.shift[dimension]])
        most = min(most, sack.slope[dimension, first, 0] + sack.slope[dimension, first, 1] * room)
    return most


@routine
def _is_new(sack: Knapsack, index: int, sort: int) -> bool:
    label = sack.objects[index].labels[sort]
    return label != NO_LABEL and sack.held[sort, label] == 0


@routine
def _most_copies(sack: Knapsack, bin_: int, index: int) -> int:
    entry = sack.objects[index]
    copies = entry.count
    for dimension in range(len(sack.shift)):
        use = sack.use[index, dimension]
        if use > sack.room[dimension]:
            return 0
        if use * copies > sack.room[dimension]:
            copies = sack.room[dimension] // use
    if entry.labels[VERTEX] != NO_LABEL and not _is_new(sack, index, VERTEX):
        return 0
    if sack.state[0].n_classes == sack.bins[bin_].class_limit and _is_new(sack, index, CLASS):
        return 0
    return copies if sack.admits[bin_, entry.labels[ACCESS]] else 0


@routine
def _gain(sack: Knapsack, bin_: int, index: int, copies: int) -> float:
    entry = sack.objects[index]
    return copies * entry.profit - (entry.fee + sack.bins[bin_].fee if _is_new(sack, index, GROUP) else 0)


@routine
def _promise(sack: Knapsack, bin_: int, index: int, copies: int) -> float:
    """The most that taking so many copies, and then only later objects, can add."""
    classes_left = sack.bins[bin_].class_limit - sack.state[0].n_classes - _is_new(sack, index, CLASS)
    return _gain(sack, bin_, index, copies) + _upper_bound(sack, index + 1, classes_left, index, copies)


@routine
def _take(sack: Knapsack, step: Any, sign: int) -> None:
    """Put a step's copies in (sign 1), or take them out again (sign -1)."""
    labels = sack.objects[step.object].labels
    for dimension in range(len(sack.shift)):
        sack.room[dimension] -= sign * step.copies * sack.use[step.object, dimension]
    if labels[CLASS] != NO_LABEL:
        sack.held[CLASS, labels[CLASS]] += sign
        sack.state[0].n_classes += sign * (sack.held[CLASS, labels[CLASS]] == (sign > 0))
    if labels[GROUP] != NO_LABEL:
        sack.held[GROUP, labels[GROUP]] += sign
    if labels[VERTEX] != NO_LABEL:
        for place in range(sack.rivals.start[labels[VERTEX]], sack.rivals.start[labels[VERTEX] + 1]):
            sack.held[VERTEX, sack.rivals.vertices[place]] += sign


@routine
def _push(sack: Knapsack, bin_: int, depth: int, index: int, copies: int, value: float) -> float:
    step = sack.path[depth]
    step.object, step.copies, step.value_before = index, copies, value
    value += _gain(sack, bin_, index, copies)
    _take(sack, step, 1)
    return value


@routine
def _report(sack: Knapsack, bin_: int, length: int) -> None:
    state = sack.state[0]
    if state.n_entries + length <= len(sack.found):
        for depth in range(length):
            row, step = sack.found[state.n_entries + depth], sack.path[depth]
            row[0], row[1], row[2], row[3] = state.n_patterns, bin_, step.object, step.copies
            sack.objects[step.object].n_uses += 1
        state.n_patterns, state.n_entries = state.n_patterns + 1, state.n_entries + length


@routine
def _descend(sack: Knapsack, bin_: int, first: int, most_uses: int) -> float:
    """From one object, always take the step with the best bound. Objects that many patterns of this call
    already hold are passed over, which makes the patterns diverse."""
    depth, value, start, end = as_int(0), 0.0, first, first + 1
    while True:
        best, best_copies, best_promise = as_int(0), as_int(0), 0.0
        for index in range(start, end):
            if sack.objects[index].n_uses < most_uses:
                for copies in range(_most_copies(sack, bin_, index), 0, -1):
                    sack.state[0].work += len(sack.shift)
                    promise = _promise(sack, bin_, index, copies)
                    if promise > best_promise:
                        best, best_copies, best_promise = index, copies, promise
        sack.state[0].work += end - start
        if best_copies == 0 or value + best_promise <= sack.bins[bin_].threshold:
            break
        value = _push(sack, bin_, depth, best, best_copies, value)
        depth, start, end = depth + 1, best + 1, len(sack.objects)
    if depth and value > sack.bins[bin_].threshold:
        _report(sack, bin_, depth)
    for step in range(depth):
        _take(sack, sack.path[step], -1)
    return value


@routine
def _descend_from_many(sack: Knapsack, bin_: int, n_starts: int, most_uses: int) -> float:
    """Start from the most promising objects. Returns the best value found, or else the threshold."""
    best_value = sack.bins[bin_].threshold
    for index in range(len(sack.objects)):
        promise = -np.inf
        for copies in range(_most_copies(sack, bin_, index), 0, -1):
            promise = max(promise, _promise(sack, bin_, index, copies))
        sack.objects[index].promise = promise
    for _ in range(n_starts):
        first, best_promise = as_int(-1), sack.bins[bin_].threshold
        for index in range(len(sack.objects)):
            if sack.objects[index].promise > best_promise and sack.objects[index].n_uses < most_uses:
                first, best_promise = index, sack.objects[index].promise
        if first < 0:
            break
        sack.objects[first].promise = -np.inf
        best_value = max(best_value, _descend(sack, bin_, first, most_uses))
    return best_value


@routine
def _branch_and_bound(sack: Knapsack, bin_: int, best_value: float, until_work: int) -> float:
    """The optimum, if it is above `best_value`; infinite if the work ran out."""
    state, n_objects = sack.state[0], len(sack.objects)
    depth, value, index, copies = as_int(0), 0.0, as_int(0), as_int(-1)
    while True:
        state.work += 1
        if copies < 0 and index < n_objects:
            copies = _most_copies(sack, bin_, index)
            classes_left = sack.bins[bin_].class_limit - state.n_classes
            is_worth_a_look = copies or sack.objects[index].n_slots
            if is_worth_a_look and value + _upper_bound(sack, index, classes_left, 0, 0) <= best_value:
                index = n_objects
        if index == n_objects or state.work > until_work:
            if depth == 0:
                return best_value if index == n_objects else np.inf
            depth -= 1
            step = sack.path[depth]
            _take(sack, step, -1)
            index, copies, value = step.object, step.copies - 1, step.value_before
        elif copies == 0:
            index, copies = index + 1, -1
        elif value + _promise(sack, bin_, index, copies) > best_value:
            state.work += 4 * len(sack.shift)
            value = _push(sack, bin_, depth, index, copies, value)
            depth, index, copies = depth + 1, index + 1, -1
            if value > best_value:
                best_value = value
                _report(sack, bin_, depth)
        else:
            state.work += 2 * len(sack.shift)
            copies -= 1


@kernel
def solve_knapsacks(sack: Knapsack, n_starts: int, most_uses: int, most_work: int) -> None:
    """Find patterns above the threshold, and an upper bound, for each bin. `most_work` is for all of them."""
    _fill_tables(sack)
    state = sack.state[0]
    for bin_ in range(len(sack.bins)):
        entry = sack.bins[bin_]
        for dimension in range(len(sack.shift)):
            sack.room[dimension] = sack.capacity[bin_, dimension]
        entry.most = _upper_bound(sack, 0, entry.class_limit, 0, 0)
        if entry.most > entry.threshold:
            best_value = _descend_from_many(sack, bin_, n_starts, most_uses)
            optimum = _branch_and_bound(sack, bin_, best_value, state.work + most_work // len(sack.bins))
            state.n_unsolved += optimum == np.inf
            entry.most = min(entry.most, optimum)
        for index in range(len(sack.objects)):
            sack.objects[index].n_uses = 0
