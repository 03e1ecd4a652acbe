"""The measures of an order, such as weight, each in one unit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ccmlbp_linopy.files.notes import collecting_notes, note
from ccmlbp_linopy.formats.orders.columns import OrderTables
from ccmlbp_linopy.formats.orders.conversion import Amounts, settle
from ccmlbp_linopy.formats.orders.measure_columns import WEIGHT
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.tables.units import Unit
from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.errors import InputError


@dataclass(frozen=True)
class Measure:
    of_items: list[Amount | None]
    of_empty_bins: list[Amount | None]
    limits: list[Amount | None]
    unit: Unit | None


def read_measures(tables: OrderTables, items: OrderTable, n_items: int) -> dict[str, Measure]:
    bins = tables.bins
    measures = {name: _read(items, bins, name, n_items) for name in tables.measures}
    if WEIGHT in measures or (WEIGHT not in items.columns and WEIGHT not in bins.columns):
        return measures
    if tables.obeys_shapes and ("top_load" in items.columns or "top_load" in bins.columns):
        measures[WEIGHT] = _read(items, bins, WEIGHT, n_items)
    else:
        # Nothing depends on a weight with no limit, so a flaw in it must not stop the order.
        with suppress(InputError), collecting_notes(quietly=True):
            measures[WEIGHT] = _read(items, bins, WEIGHT, n_items)
    return measures


def _read(items: OrderTable, bins: OrderTable, name: str, n_items: int) -> Measure:
    limit = f"max_{name}"
    amounts, tares, limits = Amounts.read(items, name), Amounts.read(bins, name), Amounts.read(bins, limit)
    unit = settle([amounts, tares, limits], n_items)
    if None in amounts.values and name in items.columns and name not in items.empty_columns:
        note(items.place(amounts.values.index(None)), f"an empty {name} counts as 0")
    is_gross = limit in bins.headers and bins.headers[limit].is_gross_limit
    net = _less_tares(bins, limit, limits.values, tares.values) if is_gross else limits.values
    return Measure(amounts.values, tares.values, net, unit)


def _less_tares(
    bins: OrderTable, column: str, limits: Sequence[Amount | None], tares: Sequence[Amount | None]
) -> list[Amount | None]:
    """A gross limit counts the bin itself, and ours count only what is in it."""
    label = repr(bins.headers[column].text)
    net: list[Amount | None] = []
    for row, (limit, tare) in enumerate(zip(limits, tares, strict=True)):
        if limit is not None and tare is not None and tare > limit:
            raise bins.error(
                row, f"the empty bin weighs {format_amount(tare)}, which is more than its {label}"
            )
        net.append(None if limit is None else limit - (tare or 0))
    if any(tares):
        note(bins.header_place, f"{label} includes the bin itself, so its tare is taken off")
    if lacking := [row for row, tare in enumerate(tares) if tare is None and limits[row] is not None]:
        note(
            bins.place(lacking[0]),
            f"{label} includes the bin itself, but it has no tare, so that counts as 0",
        )
    return net
