"""What is kept of each order: its rows, its drawing and lists, and a copy of its file."""

import hashlib
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.orders import rows
from ccmlbp_linopy.orders.ledger import Entry, Ledger
from ccmlbp_linopy.orders.schema import INVALID, Row, file_name_of
from ccmlbp_linopy.orders.staging import Staging, first_in_use
from ccmlbp_linopy.orders.warnings import grave, with_warnings
from ccmlbp_linopy.orders.words import with_keys
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.reporting.packing.files import PAGE, write_files
from ccmlbp_linopy.reporting.packing.plan import Plan
from ccmlbp_linopy.storage.order_schema import ORDERS
from ccmlbp_linopy.storage.store import Store, utc_now
from ccmlbp_linopy.workers.jobs import Job, Outcome

_LONGEST_FOLDER_NAME = 80
# An order has several files, and most of their time goes in waiting for the disk to confirm each one.
_WRITERS = 4
# What changes in the row of an order that stays as it was packed.
_FILE_COLUMNS = ("file", "archived", "file_stamp", "file_hash", "reading_hash", "orders_in_file")


@dataclass(frozen=True)
class Attempt:
    """What is known of an order before its solve."""

    columns: Row
    content: bytes | None  # of its file, if that could be opened

    @property
    def name(self) -> str:
        return self.columns["order_name"]


def lists_folder(store: Store, order_name: str) -> Path:
    return store.folder("reports") / "orders" / _folder_name(order_name)


def list_in_use(store: Store, order_name: str) -> Path | None:
    return first_in_use(lists_folder(store, order_name).glob("*"))


class Archive:
    """Changes are staged, and take effect together at `commit`. It needs the experiment's lock.

    An order with a list that cannot be replaced is left wholly as it was, and is noted in `held_up`.
    """

    def __init__(self, store: Store, run_id: str) -> None:
        self._store, self._run_id = store, run_id
        self.staging = Staging(store.data_dir, store.experiment)
        self.staging.settle()
        self.ledger = Ledger(store)
        self.departed: set[str] = set()  # the orders that this run has archived
        self.held_up: dict[str, Path] = {}  # by order, its list that another program has open
        self._entries: list[Entry] = []
        self._dropped: list[str] = []
        self._new_copies: dict[Path, bytes] = {}

    @property
    def n_staged(self) -> int:
        return len(self._entries)

    def commit(self) -> list[Row]:
        """Returns the orders that have been packed or have failed since the last commit."""
        entries, dropped, self._entries, self._dropped = self._entries, self._dropped, [], []
        if not (entries or dropped):
            return []
        new = {entry.order["order_name"]: entry.order for entry in entries}
        old = {name: self.ledger.orders[name] for name in (*new, *dropped) if name in self.ledger.orders}
        self._stage_copies(old, new)
        self.ledger.commit(self.staging, entries, dropped)
        return [
            row for name, row in new.items() if name not in old or old[name]["packed_at"] != row["packed_at"]
        ]

    def copy_of_file(self, order: Row) -> Path:
        """The copy lets an archived order be packed again, read afresh against the bins of that later day.

        A file of many orders is kept in each version that some order was last seen in.
        """
        ending = PurePosixPath(order["file"]).suffix.lower()[:_LONGEST_FOLDER_NAME]
        version = "" if order["order_key"] is None else f".{order['file_hash']}"
        return self._store.folder("order_files") / f"{_folder_name(file_name_of(order))}{version}{ending}"

    def can_change(self, order_name: str) -> bool:
        if path := list_in_use(self._store, order_name):
            self.held_up[order_name] = path
        else:
            self.held_up.pop(order_name, None)
        return path is None

    def add_solves(self, finished: Sequence[tuple[Attempt, Job, Outcome]]) -> None:
        if not (finished := [solve for solve in finished if self.can_change(solve[0].name)]):
            return
        self._store.add_instances(job.case for _, job, _ in finished)
        solve_ids = self._store.add_solves([(job, outcome) for _, job, outcome in finished], self._run_id)

        def entry(attempt: Attempt, job: Job, outcome: Outcome, solve_id: str) -> Entry:
            instance, result = job.case.instance, outcome.result
            order = self._new_row(attempt) | {
                "time_limit": job.time_limit,
                "solve_id": solve_id,
                "instance_path": self._relative(self._store.instance_path(job.case)),
            }
            if result.packing is None:
                return self._without_lists(order | rows.result_columns(instance, result))
            try:
                order |= rows.result_columns(instance, result)
                order = with_warnings(order, *map(with_keys, grave([*instance.notes, *result.notes])))
                return _with_details(self._with_lists(order, instance, result), instance, result)
            except InputError:  # such as a full disk, which is no order's fault
                raise
            except Exception as error:  # One odd order must not stop the others.
                failure = Result(status=Status.ERROR, message=f"its lists could not be made: {error!r}")
                return self._without_lists(order | rows.result_columns(instance, failure))

        with ThreadPoolExecutor(_WRITERS) as writers:
            self._entries += writers.map(entry, *zip(*finished, strict=True), solve_ids)

    def add_refusal(self, attempt: Attempt, message: str) -> None:
        if self.can_change(attempt.name):
            order = self._new_row(attempt) | {"status": INVALID, "message": message}
            self._entries.append(self._without_lists(order))

    def keep(self, old: Row, columns: Row, content: bytes | None = None) -> None:
        """The order stays as it was packed or tried, though its file was touched, moved or saved again."""
        order = old | {key: columns[key] for key in _FILE_COLUMNS if key in columns}
        is_same_copy = order["file_hash"] == old["file_hash"] and self.copy_of_file(order).exists()
        if content is not None and not is_same_copy:
            self._new_copies[self.copy_of_file(order)] = content
        if order != self.ledger.orders[order["order_name"]]:
            self._entries.append(Entry(order))

    def note_departure(self, order: Row) -> None:
        """What could never be read was no order, so its row goes with it."""
        if order["order_hash"] is None:
            self.drop(order)
        else:
            self.departed.add(order["order_name"])
            self._entries.append(Entry(order | {"archived": True}))

    def drop(self, order: Row) -> None:
        if self.can_change(order["order_name"]):
            self.staging.path_for(lists_folder(self._store, order["order_name"]))
            self._dropped.append(order["order_name"])

    def restore(self, order: Row, instance: Instance, result: Result, with_lists: bool) -> None:
        if with_lists:
            order = self._with_lists(order, instance, result)
        self._entries.append(_with_details(order, instance, result))

    def _new_row(self, attempt: Attempt) -> Row:
        order = dict.fromkeys(ORDERS.names) | attempt.columns
        order |= {"experiment": self._store.experiment, "run_id": self._run_id, "packed_at": utc_now()}
        if old := self.ledger.orders.get(attempt.name):
            order |= {"day": old["day"], "order_hash": order["order_hash"] or old["order_hash"]}
        copy = self.copy_of_file(order)
        if attempt.content is not None and (order["order_key"] is None or not copy.exists()):
            self._new_copies[copy] = attempt.content
        return order

    def _with_lists(self, order: Row, instance: Instance, result: Result) -> Row:
        folder = lists_folder(self._store, order["order_name"])
        write_files(instance, result, staged := self.staging.path_for(folder))
        names = sorted(path.name for path in staged.iterdir())
        return order | {"page": self._relative(folder / PAGE), "lists": "\n".join(names)}

    def _without_lists(self, order: Row) -> Entry:
        """An order with no packing loses its old lists, lest a truck be loaded from them."""
        self.staging.path_for(lists_folder(self._store, order["order_name"]))
        return Entry(order, details={})

    def _stage_copies(self, old: dict[str, Row], new: dict[str, Row]) -> None:
        """Write the copies that the new rows need, and remove those that only the old rows did."""
        if unused := set(map(self.copy_of_file, old.values())) - set(map(self.copy_of_file, new.values())):
            hashes = {order["file_hash"] for order in old.values()}
            others = [row for name, row in self.ledger.orders.items() if name not in old]
            unused -= {self.copy_of_file(order) for order in others if order["file_hash"] in hashes}
        for path in unused:
            self.staging.path_for(path)
        while self._new_copies:
            path, content = self._new_copies.popitem()
            with atomic_write(self.staging.path_for(path)) as scratch:
                scratch.write_bytes(content)

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._store.data_dir).as_posix()


def _with_details(order: Row, instance: Instance, result: Result) -> Entry:
    plan = Plan.of(instance, result)
    order = order | rows.plan_columns(plan)
    return Entry(order, rows.detail_rows(order, plan))


def _folder_name(name: str) -> str:
    """Fit for any disk, including those that ignore case; a hash keeps apart the names that it changes."""
    plain = re.sub(r"[^a-z0-9_-]", "_", name.lower())[:_LONGEST_FOLDER_NAME]
    return plain if plain == name else f"{plain}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"
