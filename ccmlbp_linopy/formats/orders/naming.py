"""The columns of a table while they are being given their meanings."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.headers import Header, OrderLayout, parse_header
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.orders.subheader import without_subheader
from ccmlbp_linopy.formats.tables.cells import split_unit
from ccmlbp_linopy.formats.tables.table import MAX_HEADER_LENGTH, Table, column_key, exact_positions, is_blank
from ccmlbp_linopy.formats.tables.units import PIECES, Unit, unit_of_code
from ccmlbp_linopy.problem.errors import InputError

_SAMPLED_CELLS = 50
_NUMBER_LIKE = re.compile(r"\W*[^\W\d]{0,3}\W*[\d¼-¾⅐-⅞]")


@dataclass(eq=False)
class Column:
    position: int
    written: object  # its header in the file
    header: Header  # under the user's new name, if it has one
    cells: Sequence[object]
    is_renamed: bool = False
    master_cells: Sequence[object] | None = None  # if it was joined from a product master
    is_only_in_master: bool = False

    @property
    def label(self) -> str:
        if is_blank([self.written]):
            return f"column {self.position + 1}"
        return quoted(str(self.written).strip()) + (" of the products" if self.is_only_in_master else "")

    def option(self, name: str) -> str:
        """The value of `--column` that reads it under this name."""
        return repr(f"{' '.join(str(self.written).split())[:MAX_HEADER_LENGTH]}={name}")

    @property
    def sample(self) -> list[object]:
        cells = chain(self.cells, self.master_cells or ())
        return list(islice((cell for cell in cells if not is_blank([cell])), _SAMPLED_CELLS))

    @property
    def has_numbers(self) -> bool:
        """A column that is mostly units has none, though `M3` has a digit."""
        sample = self.sample
        if not self.cells:
            return True
        units = [unit_of_code(cell) for cell in sample if isinstance(cell, str)]
        n_units = sum(unit.is_known and unit.dimension != PIECES for unit in units)
        return 2 * n_units < len(sample) and any(
            _NUMBER_LIKE.match(cell) if isinstance(cell, str) else not isinstance(cell, bool)
            for cell in sample
        )

    @property
    def dimension(self) -> str | None:
        """What it measures, as far as its header or its first cell tells."""
        first = next(iter(self.sample), None)
        unit = split_unit(first)[1] if isinstance(first, str) else getattr(first, "unit", None)
        unit = unit if isinstance(unit, Unit) else self.header.unit
        return unit.dimension if unit and unit.is_known else None


class Naming:
    """A name that the user gives wins over a column's own name, and that wins over a synonym."""

    def __init__(self, table: Table) -> None:
        assert isinstance(table.layout, OrderLayout)
        self.table, self.layout = without_subheader(table), table.layout
        self.all = [self._column(position, cell) for position, cell in enumerate(self.table.header[1])]
        self.named: dict[str, Column] = {}
        self.unit_columns: list[Column] = []
        self.split_columns: list[Column] = []  # those with three sides in each cell

    def choose_by_own_names(self) -> None:
        names = [name for name in self.layout.names if name not in self.named]
        for column in self.free:
            for name in names if column.is_renamed else ():
                if column.header.rank(self.layout.name, name) in (0, 1):
                    if self.named.setdefault(name, column) is not column:
                        raise InputError(
                            f"{self.table.header_place}: {self.named[name].label} and {column.label} "
                            f"are both to be read as {name!r}; choose one"
                        )
                    break
        self.named |= self.exact(name for name in names if name not in self.named)

    def _column(self, position: int, cell: object) -> Column:
        header = parse_header("" if cell is None else str(cell))
        cells = self.table.columns[str(position)]
        if (name := self.layout.renamed(cell)) is None:
            return Column(position, cell, header, cells)
        renamed = parse_header(name)
        return Column(position, cell, replace(renamed, unit=renamed.unit or header.unit), cells, True)

    @property
    def free(self) -> list[Column]:
        taken = {*self.named.values(), *self.unit_columns, *self.split_columns}
        return [column for column in self.all if column not in taken]

    def exact(self, names: Iterable[str]) -> dict[str, Column]:
        """The columns that have these very names."""
        renamed = {column.header.key: column for column in self.all if column.is_renamed}
        texts = [
            None if column.header.key in renamed or column in self.split_columns else column.header.text
            for column in self.all
        ]
        names = list(names)
        positions = exact_positions(self.table.header_place, texts, names)
        return {name: self.all[position] for name, position in positions.items()} | {
            name: renamed[name] for name in names if name in renamed
        }

    def candidates(self, meaning: str, numeric: bool = True) -> list[Column]:
        """The free columns that are likeliest to mean this."""
        ranked = [
            (-1 if column.is_renamed else rank, column)
            for column in self.free
            if (rank := column.header.rank(self.layout.name, meaning)) is not None
            and (column.has_numbers if numeric else column.sample or not column.cells)
        ]
        best = min((rank for rank, _ in ranked), default=None)
        return [column for rank, column in ranked if rank == best]

    def choose(self, name: str, candidates: Sequence[Column]) -> None:
        """Give the name to the one candidate, unless a column has it already."""
        if name in self.named or not candidates:
            return
        first = candidates[0]
        for other in candidates[1:]:
            if other.cells != first.cells:
                raise InputError(
                    f"{self.table.header_place}: both {first.label} and {other.label} could be {name!r}; "
                    f"say which with --column {first.option(name)}"
                )
        self.named[name] = first

    def finish(self, also_data: Iterable[str] = ()) -> OrderTable:
        """The columns named in `also_data` are kept as further data too."""
        used = {*self.named.values(), *self.unit_columns}
        kept = [column for column in self.all if column not in used]
        kept += [self.named[name] for name in also_data if self.named.get(name) in self.all]
        others: dict[str, Sequence[object]] = {}
        for column in kept:
            key = column.header.key or column_key(str(column.written or ""))
            if key in others:
                key = "_".join(re.findall(r"[^\W_]+", column.header.text.casefold()))
            if key:
                others[f"{key}_{column.position + 1}" if key in others else key] = column.cells
        return OrderTable(
            self.table.source,
            self.layout,
            self.table.row_numbers,
            {name: column.cells for name, column in self.named.items()},
            self.table.separator,
            self.table.header,
            labels={name: f"{name} ({column.label})" for name, column in self.synonyms.items()},
            others=others,
            empty_columns={name for name, column in self.named.items() if not column.sample},
            headers={name: column.header for name, column in self.named.items()},
        )

    @property
    def synonyms(self) -> dict[str, Column]:
        return {
            name: column
            for name, column in self.named.items()
            if name not in (column_key(column.written), ORDER)
        }
