"""A table of an order, once its columns have their meanings."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ccmlbp_linopy.formats.orders.headers import Header
from ccmlbp_linopy.formats.tables.cells import NumberStyle
from ccmlbp_linopy.formats.tables.table import Table
from ccmlbp_linopy.formats.tables.units import Unit

ORDER = "order name"  # the column that splits a table into orders; no header has such a key


@dataclass(frozen=True)
class OrderTable(Table):
    """`columns` has those that are used, by our names, and `others` the rest, by their keys in `data`."""

    others: dict[str, Sequence[object]] = field(default_factory=dict)
    headers: Mapping[str, Header] = field(default_factory=dict)  # of the columns that are used
    styles: Mapping[str, NumberStyle] = field(default_factory=dict)  # of the columns of numbers
    data_styles: Mapping[str, NumberStyle] = field(default_factory=dict)  # of the others
    empty_columns: Collection[str] = ()  # those with no filled cell in the whole file
    # By row number, why a row cannot be read. It fails only the order that has the row.
    faults: Mapping[int, str] = field(default_factory=dict)
    # By row number, where the product master has the row's product.
    product_places: Mapping[int, str] = field(default_factory=dict)
    # The columns of amounts that have been parsed, since one table of bins may serve many orders.
    parsed: dict[str, Any] = field(default_factory=dict, init=False, compare=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def place(self, index: int) -> str:
        product = self.product_places.get(self.row_numbers[index])
        return f"{super().place(index)} ({product})" if product else super().place(index)

    def unit(self, column: str) -> Unit | None:
        """The unit that the column's header names."""
        return self.headers[column].unit if column in self.headers else None

    def counts(self, column: str) -> list[int | None]:
        return self.read(column, self.styles[column].count) if column in self.columns else [None] * len(self)

    def limits(self, column: str) -> list[int | None]:
        return self.read(column, self.styles[column].limit) if column in self.columns else [None] * len(self)

    def take(self, indices: Sequence[int]) -> Self:
        return replace(
            self,
            row_numbers=[self.row_numbers[index] for index in indices],
            columns={name: [cells[index] for index in indices] for name, cells in self.columns.items()},
            others={name: [cells[index] for index in indices] for name, cells in self.others.items()},
        )

    def without(self, indices: Collection[int]) -> Self:
        return self.take([index for index in range(len(self)) if index not in indices]) if indices else self

    def with_faults(self, causes: Mapping[int, str]) -> Self:
        """`causes` is by index."""
        found = {self.row_numbers[index]: cause for index, cause in causes.items()}
        return replace(self, faults={**self.faults, **found})

    def refuse_faults(self) -> None:
        for index, number in enumerate(self.row_numbers if self.faults else ()):
            if number in self.faults:
                raise self.error(index, self.faults[number])
