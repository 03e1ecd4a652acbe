"""A packing in the table `packings`, and back."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ccmlbp_linopy.formats.stored.parquet import python_values
from ccmlbp_linopy.problem.amounts import to_amount
from ccmlbp_linopy.problem.packing import Left, Packing, Placement, Position, Positions, Unit
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.storage.growing_table import GrowingTable
from ccmlbp_linopy.workers.jobs import Rows


class StoredPacking(NamedTuple):
    solve_id: str
    packing: Packing
    positions: Positions  # one for each row of the packing
    left: tuple[Left, ...]
    numbers: Mapping[Unit, int]  # as in `Result`

    def rows(self) -> Rows:
        return as_rows(self.packing, self.positions, self.numbers)


def as_rows(packing: Packing, positions: Positions | None, numbers: Mapping[Unit, int] | None) -> Rows:
    """As a job's `start` and `keep` take them."""
    rows = []
    for placement, position in zip(packing, positions or [None] * len(packing), strict=True):
        rows.append(placement._asdict() | (position._asdict() if position else {}))
        if numbers and placement[:3] in numbers:
            rows[-1]["number"] = numbers[placement[:3]]
    return tuple(rows)


def packing_columns(result: Result) -> dict[str, object]:
    assert result.packing is not None and result.positions is not None
    positions = None
    if any(result.positions):
        positions = [position._asdict() if position else None for position in result.positions]
    return {
        "packing": [placement._asdict() for placement in result.packing],
        "positions": positions,
        "left": [line._asdict() for line in result.left],
        "numbers": [result.numbers.get(row[:3]) for row in result.packing] if result.numbers else None,
    }


def read_packings(packings: GrowingTable, solve_ids: Collection[str]) -> Iterator[StoredPacking]:
    """Those of these solves that are stored, oldest first."""
    wanted = pa.array(list(solve_ids), pa.string())
    for table in packings.read_by_file():
        rows = table.filter(pc.is_in(table["solve_id"], wanted))
        columns = (python_values(rows[name]) for name in StoredPacking._fields)
        for solve_id, packing, positions, left, numbers in zip(*columns, strict=True):
            yield StoredPacking(
                solve_id,
                tuple(map(Placement._make, packing)),
                tuple(map(_position, positions)) if positions else (None,) * len(packing),
                tuple(map(Left._make, left)),
                {row[:3]: number for row, number in zip(packing, numbers or (), strict=False) if number},
            )


def _position(numbers: tuple[Any, ...] | None) -> Position | None:
    return Position._make(to_amount(number, "a stored position") for number in numbers) if numbers else None
