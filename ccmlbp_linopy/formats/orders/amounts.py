"""The sizes, costs and measures of an order, each in the unit of what it is compared with."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from ccmlbp_linopy.files.notes import collecting_notes, note
from ccmlbp_linopy.formats.orders.amount_columns import Amounts, settle, settle_costs
from ccmlbp_linopy.formats.orders.columns import WEIGHT, OrderTables
from ccmlbp_linopy.formats.tables.cells import NumberStyle
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.frozen_map import EMPTY

Value = TypeVar("Value")


@dataclass
class OrderAmounts:
    """Reads every amount at once. The keys of `units` are those of `Instance.units`."""

    tables: OrderTables
    item_style: NumberStyle
    bin_style: NumberStyle
    n_items: int
    units: dict[str, str | None] = field(default_factory=dict)

    def sizes(self, into_levels: Sequence[int], levels: Sequence[int]) -> tuple[list[Amount], ...]:
        """The items' sizes, and the bins' capacities and sizes."""
        sizes = Amounts.read(self.tables.items, "size", self.item_style, required=True)
        capacities = Amounts.read(self.tables.bins, "capacity", self.bin_style, required=True)
        outer = Amounts.read(self.tables.bins, "size", self.bin_style)
        unstated = [row for row in outer.rows if outer.values[row] is None]
        for row in unstated:
            outer.values[row] = 0 if self.tables.packs_by_weight else capacities.values[row]
            outer.units[row] = capacities.units[row]
        items_into, bins_on = _rows_by_level(into_levels), _rows_by_level(levels)
        for level in sorted({*into_levels, *levels, *(level + 1 for level in levels)}):
            compared = [
                sizes.on(items_into[level]),
                outer.on(bins_on[level - 1]),
                capacities.on(bins_on[level]),
            ]
            if bins_on[level]:
                self.units["size" if level == 1 else f"capacity {level}"] = settle(compared, self.n_items)
                continue
            # Top-level bins go nowhere, so their sizes are compared with nothing.
            outer.units[:] = [
                None if levels[row] == level - 1 else unit for row, unit in enumerate(outer.units)
            ]
            with collecting_notes(quietly=True):
                settle(compared, self.n_items)
        for row in unstated:
            if outer.values[row] and not bins_on[levels[row] + 1]:
                outer.values[row] = capacities.values[row]  # in the unit that it was converted to
        return sizes.values, capacities.values, outer.values

    def costs(self) -> tuple[list[Amount | None], list[Amount | None]]:
        """The bins' costs, and their costs per group."""
        bins = self.tables.bins
        costs = Amounts.read(bins, "cost", self.bin_style)
        group_costs = Amounts.read(bins, "cost_per_group", self.bin_style.seeing(bins, ["cost_per_group"]))
        with collecting_notes(quietly=True):  # a currency that is named once holds for all
            self.units["cost"] = settle_costs([costs, group_costs])
        if 0 < costs.values.count(None) < len(costs.values):
            note(bins.place(costs.values.index(None)), "an empty cost counts as 1")
        return costs.values, group_costs.values

    def measures(self) -> tuple[list[Mapping[str, Amount]], ...]:
        """Row by row, what the items have, what the empty bins have, and the most that the bins hold."""
        columns = {name: self._measure(name) for name in self.tables.measures}
        items, bins = self.tables.items, self.tables.bins
        if WEIGHT not in columns and WEIGHT in items.columns | bins.columns:
            # Nothing depends on a weight with no limit, so a flaw in it must not stop the order.
            with suppress(InputError), collecting_notes(quietly=True):
                columns[WEIGHT] = self._measure(WEIGHT)
        return tuple(
            by_row({name: parts[part].values for name, parts in columns.items()}, len(table.row_numbers))
            for part, table in enumerate((items, bins, bins))
        )

    def _measure(self, name: str) -> list[Amounts]:
        items, bins, limit = self.tables.items, self.tables.bins, f"max_{name}"
        bin_style = self.bin_style.seeing(bins, [name, limit])
        amounts = Amounts.read(items, name, self.item_style.seeing(items, [name]))
        columns = [amounts, Amounts.read(bins, name, bin_style), Amounts.read(bins, limit, bin_style)]
        self.units[name] = settle(columns, self.n_items)
        if 0 < amounts.values.count(None) < len(amounts.values):
            note(items.place(amounts.values.index(None)), f"an empty {name} counts as 0")
        return columns


def by_row(columns: Mapping[str, Sequence[Value | None]], n_rows: int) -> list[Mapping[str, Value]]:
    """Each row's filled cells by column."""
    if not columns:
        return [EMPTY] * n_rows
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None} or EMPTY
        for row in zip(*columns.values(), strict=True)
    ]


def _rows_by_level(levels: Iterable[int]) -> dict[int, list[int]]:
    rows = defaultdict(list)
    for row, level in enumerate(levels):
        rows[level].append(row)
    return rows
