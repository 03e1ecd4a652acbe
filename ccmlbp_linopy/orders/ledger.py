"""The tables of current rows, in numbered parts.

An order stays in the part that it was first put in, and a part is replaced by a rename. So a query never sees
an order twice or not at all, and a change rewrites one part, however many orders there are.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ccmlbp_linopy.formats.stored.parquet import FORMAT_VERSION, write_table
from ccmlbp_linopy.orders.schema import Row, file_name_of
from ccmlbp_linopy.orders.staging import Staging
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.earlier_formats import in_current_format
from ccmlbp_linopy.storage.order_schema import TABLES
from ccmlbp_linopy.storage.store import Store

ORDERS_PER_PART = 256
ITEMS_PER_PART = 250_000

PARTS = "part-[0-9][0-9][0-9][0-9][0-9][0-9].parquet"
DETAILS = ("loads", "contents", "left")


@dataclass(frozen=True)
class Entry:
    """An order's new row, with its new rows in the other tables unless those stay as they are."""

    order: Row
    details: Mapping[str, Sequence[Row]] | None = None


class Ledger:
    """The tables as they were when this was made, with the changes made through it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.orders: dict[str, Row] = {}
        self._part_of: dict[str, int] = {}
        self._members: dict[int, list[str]] = defaultdict(list)
        for number in self._numbers("orders"):
            for order in self._read("orders", number).to_pylist():
                self.orders[order["order_name"]] = order
                self._place(order["order_name"], number)

    def by_file(self) -> dict[str, list[Row]]:
        """The orders under the name of their file, which is its stem."""
        rows: dict[str, list[Row]] = defaultdict(list)
        for order in self.orders.values():
            rows[file_name_of(order)].append(order)
        return rows

    def table(self, kind: str, columns: Sequence[str]) -> pa.Table:
        parts = (self._read(kind, number).select(columns) for number in self._numbers(kind))
        return pa.concat_tables([TABLES[kind].empty_table().select(columns), *parts])

    def count(self, kind: str) -> int:
        return sum(pq.read_metadata(self._path(kind, number)).num_rows for number in self._numbers(kind))

    def delete_damaged_details(self) -> list[Path]:
        """These tables can be made again from the stored packings."""
        damaged = []
        for kind in DETAILS:
            for path in (self._path(kind, number) for number in self._numbers(kind)):
                try:
                    read_part(path, "")
                except Damaged:
                    path.unlink()
                    damaged.append(path)
        return damaged

    def without_details(self) -> set[str]:
        """The orders that have rows in a part that is missing."""
        lacking = set()
        for number, names in self._members.items():
            if not all(self._path(kind, number).exists() for kind in ("loads", "contents")):
                lacking.update(names)
            elif not self._path("left", number).exists():
                lacking.update(name for name in names if self.orders[name]["n_left"])
        return lacking

    def prepare(self, staging: Staging) -> None:
        """Drop the loads of orders whose own part has been deleted, and give every query a file to read."""
        kept = self._numbers("orders")
        stray = [(kind, number) for kind in DETAILS for number in self._numbers(kind) if number not in kept]
        for kind, number in stray:
            self._path(kind, number).unlink()
        if empty := [kind for kind in (*DETAILS, "orders") if not self._numbers(kind)]:
            for kind in empty:
                write_table(TABLES[kind].empty_table(), staging.path_for(self._path(kind, 1)))
            staging.commit()

    def commit(self, staging: Staging, entries: Sequence[Entry], dropped: Collection[str] = ()) -> None:
        """Store the entries, together with all else that is staged."""
        changed: dict[int, list[Entry]] = {}
        for name in dropped:
            changed.setdefault(self._part_of[name], []).append(Entry(self.orders[name], details={}))
            self._members[self._part_of.pop(name)].remove(name)
            del self.orders[name]
        for entry in entries:
            name = entry.order["order_name"]
            if name not in self._part_of:
                self._place(name, self._part_with_room())
            self.orders[name] = entry.order
            changed.setdefault(self._part_of[name], []).append(entry)
        for number, its_entries in changed.items():
            details = {one.order["order_name"]: one.details for one in its_entries if one.details is not None}
            # The orders go last, so that whoever sees a new order finds its loads.
            for kind in DETAILS if details else ():
                old = self._read(kind, number)
                kept = old.filter(pc.invert(pc.is_in(old["order_name"], pa.array(list(details)))))
                new = _to_table(kind, [row for rows in details.values() for row in rows.get(kind, ())])
                write_table(pa.concat_tables([kept, new]), staging.path_for(self._path(kind, number)))
            orders = _to_table("orders", [self.orders[name] for name in self._members[number]])
            write_table(orders, staging.path_for(self._path("orders", number)))
        staging.commit()

    def _place(self, name: str, number: int) -> None:
        self._part_of[name] = number
        self._members[number].append(name)

    def _part_with_room(self) -> int:
        last = max(self._members, default=1)
        names = self._members[last]
        n_items = sum(self.orders[name]["n_items"] or 0 for name in names)
        return last if len(names) < ORDERS_PER_PART and n_items < ITEMS_PER_PART else last + 1

    def _path(self, kind: str, number: int) -> Path:
        return self.store.folder(kind) / f"part-{number:06}.parquet"

    def _numbers(self, kind: str) -> list[int]:
        return sorted(int(path.stem.removeprefix("part-")) for path in self.store.folder(kind).glob(PARTS))

    def _read(self, kind: str, number: int) -> pa.Table:
        if not (path := self._path(kind, number)).exists():
            return TABLES[kind].empty_table()
        remedy = "the next run makes it again"
        if kind == "orders":
            remedy = (
                "restore it from a backup; if it is deleted, its archived orders are lost and the others are "
                "packed again"
            )
        return in_current_format(read_part(path, remedy), TABLES[kind], path)


class Damaged(InputError):
    """A part can be opened, but is not what was written."""


def read_part(path: Path, remedy: str) -> pa.Table:
    try:
        content = pa.BufferReader(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    try:
        with pq.ParquetFile(content, page_checksum_verification=True) as file:
            return file.read(use_threads=False)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise Damaged(f"{path}: this file is damaged or cut short; {remedy}") from error


def _to_table(kind: str, rows: Sequence[Row]) -> pa.Table:
    return pa.Table.from_pylist([row | {"format_version": FORMAT_VERSION} for row in rows], TABLES[kind])
