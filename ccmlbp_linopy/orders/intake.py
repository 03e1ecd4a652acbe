"""Deciding for each order of a file whether it stays as it is, is refused, or needs a solve."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress

from ccmlbp_linopy.files.hashing import content_hash, instance_hash
from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.formats.stored.parquet import read_stored_instance
from ccmlbp_linopy.orders.archive import Archive, Attempt
from ccmlbp_linopy.orders.inbox import Inbox, OrderFile, are_all_of_their_file, hash_bytes
from ccmlbp_linopy.orders.reading import Readings, read_orders, takes_bins_table
from ccmlbp_linopy.orders.schema import INVALID, Row, is_packed, order_name
from ccmlbp_linopy.orders.warnings import UNREADABLE, with_warnings
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Status


class ChangedWhileRead(Exception):
    """The order's file, the bins table or the product master changed while it was being read."""


def was_cut_short(order: Row, time_limit: float | None) -> bool:
    """Whether it crashed, or ran out of less time than this."""
    if order["status"] == Status.NO_SOLUTION and time_limit is not None:
        return bool(order["time_limit"] < time_limit)
    return bool(order["status"] == Status.ERROR)


class Intake:
    """The orders in `by_hand` are packed even if they have not changed."""

    def __init__(
        self, inbox: Inbox, archive: Archive, by_hand: Collection[str], time_limit: float | None
    ) -> None:
        self._inbox, self._archive, self._by_hand, self._time_limit = inbox, archive, by_hand, time_limit
        self._orders, self._rows = archive.ledger.orders, archive.ledger.by_file()
        self._keyed: dict[tuple[str, str], Row] = {}  # an order with a key, by that and by its items
        self._archived: dict[str, list[Row]] = defaultdict(list)  # by the hash of their file
        for order in filter(is_packed, self._orders.values()):
            if order["order_key"] is not None:
                self._keyed.setdefault((order["order_key"], order["order_hash"]), order)
            elif order["archived"]:
                self._archived[order["file_hash"]].append(order)
        self.given_up: dict[str, str] = {}  # why an order in `by_hand` stays as it was

    def examine(self, file: OrderFile) -> Iterator[tuple[Attempt, Instance]]:
        """The solves that the file needs. The rows of its other orders are staged."""
        try:
            content = read_bytes(file.sighting.path)
        except InputError:
            content = None  # The reader says why.
        columns = {
            "file": file.label,
            "archived": file.is_copy,
            "file_stamp": file.sighting.stamp,
            "file_hash": None if content is None else hash_bytes(content),
            "reading_hash": self._inbox.reading_hash,
        }
        rows = self._rows[file.name]
        as_before = [order for order in rows if _is_read_alike(order, columns)]
        if not file.is_copy and are_all_of_their_file(as_before) and all(map(self._is_settled, as_before)):
            for order in as_before:
                self._archive.keep(order, columns, content)
            if not any(order["order_key"] is None and order["status"] == INVALID for order in as_before):
                self._see_off(rows, {order["order_key"] for order in as_before})
            return

        readings = self._read(file, columns["file_hash"])
        columns["orders_in_file"] = len(readings)
        if file.is_copy:
            readings = self._asked_for(file, readings, columns["file_hash"])
        elif not isinstance(readings.get(None), str):
            self._see_off(rows, readings.keys())
        for key, reading in readings.items():
            name = order_name(file.name, key)
            own = {
                "order_name": name,
                "order_key": key,
                "day": file.sighting.day,
                "by_hand": name in self._by_hand,
                "setup_hash": self._inbox.setup_hash,
            }
            if isinstance(reading, str):
                self._refuse(Attempt(columns | own, content), reading)
                continue
            shares_bins = takes_bins_table(self._inbox, file)
            own["order_hash"] = content_hash(reading.items) if shares_bins else instance_hash(reading)
            attempt = Attempt(columns | own, content)
            if self._stays(attempt, reading, shares_bins):
                self._archive.keep(with_warnings(self._orders[name], without=UNREADABLE), columns, content)
            else:
                attempt.columns["warning"] = self._counts_twice(attempt.columns)
                yield attempt, reading

    def _read(self, file: OrderFile, file_hash: object) -> Readings:
        each = self._inbox.source.each
        if file.is_copy and any(
            order["order_key"] is None and order["file_hash"] == file_hash for order in self._rows[file.name]
        ):
            each = None  # It was archived before the experiment had `each`.
        readings = read_orders(self._inbox, file, each)
        if any(sighting.has_changed() for sighting in (file.sighting, *self._inbox.tables.values())):
            raise ChangedWhileRead
        return readings

    def _asked_for(self, file: OrderFile, readings: Readings, file_hash: object) -> Readings:
        """A copy is read only for the archived orders that came from it and are to be packed by hand."""
        whole = readings.get(None)
        lacking = whole if isinstance(whole, str) else f"{file.label} is no longer split as it was then"
        return {
            order["order_key"]: readings.get(order["order_key"], lacking)
            for order in self._rows[file.name]
            if order["order_name"] in self._by_hand and order["archived"] and order["file_hash"] == file_hash
        }

    def _see_off(self, rows: list[Row], keys: Collection[str | None]) -> None:
        """Archive the orders that their file no longer has. It must have been readable.

        A file that was one order and is now many, or the reverse, would count twice. So those rows go.
        """
        for order in rows:
            if order["archived"] or order["order_key"] in keys:
                continue
            if order["order_key"] is None or None in keys:
                self._archive.drop(order)
            else:
                self._archive.note_departure(order)

    def _refuse(self, attempt: Attempt, message: str) -> None:
        old = self._orders.get(attempt.name)
        if old is not None and is_packed(old) and old["file_hash"] == attempt.columns["file_hash"]:
            # The file is as it was packed. A product that has since left the master must not undo that.
            warning = f"{UNREADABLE}: {message}"
            self._archive.keep(
                with_warnings(old, warning, without=UNREADABLE), attempt.columns, attempt.content
            )
            if attempt.name in self._by_hand:
                self.given_up[attempt.name] = warning
        elif old is not None and old["message"] == message and self._is_settled(old):
            self._archive.keep(old, attempt.columns, attempt.content)
        else:
            self._archive.add_refusal(attempt, message)

    def _stays(self, attempt: Attempt, instance: Instance, shares_bins: bool) -> bool:
        old = self._orders.get(attempt.name)
        if old is None or old["status"] == INVALID or not self._is_settled(old):
            return False
        if _is_read_alike(old, attempt.columns) or old["order_hash"] == attempt.columns["order_hash"]:
            return True
        if shares_bins:
            # The hash of the same items differs between releases that give an item other fields.
            with suppress(InputError):
                stored = read_stored_instance(self._archive.ledger.store.data_dir / old["instance_path"])
                return stored.items == instance.items
        return False

    def _is_settled(self, order: Row) -> bool:
        """Whether another try with the same items would be pointless, or would change what must stay."""
        if order["order_name"] in self._by_hand:
            return False
        has_same_setup = order["setup_hash"] == self._inbox.setup_hash
        return is_packed(order) or (has_same_setup and not was_cut_short(order, self._time_limit))

    def _counts_twice(self, order: Row) -> str | None:
        """Two customers may well order the same, so equal items alone are no sign of it."""
        if order["order_key"] is not None:
            first = self._keyed.setdefault((order["order_key"], order["order_hash"]), order)
            if first["order_name"] != order["order_name"]:
                return f"{first['file']} has this order too, with the same items, so it counts twice"
        for other in self._archived[order["file_hash"]]:
            is_renamed = other["order_name"] in self._archive.departed or _have_one_time(order, other)
            if is_renamed and other["order_name"] != order["order_name"]:
                return f"it looks like {other['file']} renamed; that order stays, so it counts twice"
        return None


def _is_read_alike(order: Row, columns: Row) -> bool:
    is_known = columns["file_hash"] is not None
    return is_known and all(order[key] == columns[key] for key in ("file_hash", "reading_hash"))


def _have_one_time(first: Row, second: Row) -> bool:
    """A renamed file keeps its size and its time of modification, with which its stamp starts."""
    return bool(first["file_stamp"].split()[:2] == second["file_stamp"].split()[:2])
