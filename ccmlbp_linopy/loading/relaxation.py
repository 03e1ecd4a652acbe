"""The order without its geometry, tightened by what geometry proves. Any bound for it holds with shapes."""

from dataclasses import replace

import numpy as np

from ccmlbp_linopy.geometry.bounds import room_measures
from ccmlbp_linopy.loading.order import Order, admitted
from ccmlbp_linopy.problem.rules import ALLOWED_BINS, MEASURES, SHAPES
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints, Scaled

_MOST_MEASURES = 8  # on one level; each slows the bounds' knapsacks
_WORTHWHILE = 1.01  # a measure must need more bins than the order's own amounts do


def relaxed(order: Order) -> Scaled:
    scaled = order.scaled.without(SHAPES)
    levels = (
        replace(bins, count=types.stock) for bins, types in zip(scaled.levels, order.types, strict=True)
    )
    scaled = _with_admitted_items(order, replace(scaled, levels=tuple(levels)))
    for index in range(order.n_levels):
        for type_, amounts, limit in _measures(order, index):
            scaled = _with_measure(order, scaled, index, type_, amounts, limit)
    return scaled


def _with_admitted_items(order: Order, scaled: Scaled) -> Scaled:
    """The types that an item fits become its allowed bins."""
    allowed = [bins.admits[:, scaled.items.access].T for bins in scaled.levels]
    for index, types in enumerate(order.types):
        rows = order.direct_rows(index)
        allowed[index][rows] &= admitted(order.items.take(rows), types)
    table = np.hstack(allowed)
    if table.all():
        return scaled
    # Sorting the negated rows puts that of "anywhere" first, where access 0 has to be.
    bans, access = np.unique(np.vstack([np.zeros_like(table[:1]), ~table]), axis=0, return_inverse=True)
    admits = np.split(~bans.T, np.cumsum([len(bins) for bins in scaled.levels]))
    return replace(
        scaled,
        items=replace(scaled.items, access=access.ravel()[1:]),
        levels=tuple(
            replace(bins, admits=np.ascontiguousarray(rows))
            for bins, rows in zip(scaled.levels, admits, strict=False)
        ),
        rules=(*scaled.without(ALLOWED_BINS).rules, ALLOWED_BINS),
    )


def _measures(order: Order, index: int) -> list[tuple[int, Ints, int]]:
    """Further measures of a level: a type, what each possible thing takes, and the type's limit."""
    things, types = order.possible_things(index), order.types[index]
    fits, n_items, found = admitted(things, types), len(order.direct_rows(index)), []
    in_stock = [type_ for type_, room in enumerate(types.rooms) if room and types.stock[type_]]
    for type_ in in_stock[: 10 * _MOST_MEASURES]:
        room, counts = types.rooms[type_], things.count * fits[:, type_]
        assert room is not None
        plain = (counts @ things.amounts.astype(float) / np.maximum(types.limits[type_], 1)).max()
        misfits = ~fits[:, type_] & (things.count > 0) & (np.arange(len(things)) >= n_items)
        if misfits.any():
            found.append((np.inf, type_, misfits.astype(np.int64), 0))
        amounts, limits = room_measures(
            room, things.solids, counts, max(1, min(3, _MOST_MEASURES // len(in_stock)))
        )
        for column, limit in zip(amounts.T, limits.tolist(), strict=True):
            if (gain := counts @ column.astype(float) / max(limit, 1) / max(plain, 1e-9)) > _WORTHWHILE:
                found.append((gain, type_, column, limit))
    return [measure[1:] for measure in sorted(found, key=lambda measure: -measure[0])[:_MOST_MEASURES]]


def _with_measure(order: Order, scaled: Scaled, index: int, type_: int, amounts: Ints, limit: int) -> Scaled:
    """Only what goes straight into the level has any of it, and only this type limits it."""
    rows = order.direct_rows(index)
    of_items = np.zeros(len(scaled.items), np.int64)
    of_items[rows] = amounts[: len(rows)]
    levels = []
    for other, bins in enumerate(scaled.levels):
        own = amounts[len(rows) :] if other == index - 1 else np.zeros(len(bins), np.int64)
        limits = np.where((other == index) & (np.arange(len(bins)) == type_), limit, NO_LIMIT)
        levels.append(
            replace(
                bins,
                measures=np.column_stack([bins.measures, own]),
                limits=np.column_stack([bins.limits, limits]),
            )
        )
    return replace(
        scaled,
        items=replace(scaled.items, measures=np.column_stack([scaled.items.measures, of_items])),
        levels=tuple(levels),
        rules=(*scaled.without(MEASURES).rules, MEASURES),
    )
