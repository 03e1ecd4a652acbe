"""What is kept of each order: its rows, its drawing and lists, and a copy of its file."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path, PurePosixPath

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.formats.stored.parquet import read_stored_instance
from ccmlbp_linopy.orders import rows
from ccmlbp_linopy.orders.ledger import Entry, Ledger
from ccmlbp_linopy.orders.schema import INVALID, Row, is_packed
from ccmlbp_linopy.orders.staging import Staging
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Placement
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.reporting.packing.files import PAGE, write_files
from ccmlbp_linopy.reporting.packing.plan import Plan
from ccmlbp_linopy.storage.order_schema import ORDERS
from ccmlbp_linopy.storage.store import Store, utc_now
from ccmlbp_linopy.workers.jobs import Job, Outcome

_LONGEST_FOLDER_NAME = 80
# An order has eight files, and most of their time goes in waiting for the disk to confirm each one.
_WRITERS = 4


@dataclass(frozen=True)
class Attempt:
    """What is known of an order before its solve."""

    columns: Row
    content: bytes | None  # of its file, if that could be opened

    @property
    def name(self) -> str:
        return self.columns["order_name"]


class Archive:
    """Changes are staged, and take effect together at `commit`. It needs the experiment's lock."""

    def __init__(self, store: Store, run_id: str) -> None:
        self._store, self._run_id = store, run_id
        self._staging = Staging(store.data_dir, store.experiment)
        self._staging.settle()
        self.ledger = Ledger(store)
        self.ledger.prepare(self._staging)
        self._entries: list[Entry] = []
        self._dropped: list[str] = []

    @property
    def n_staged(self) -> int:
        return len(self._entries)

    def commit(self) -> list[Row]:
        """Returns the orders that have been packed or have failed since the last commit."""
        entries, dropped, self._entries, self._dropped = self._entries, self._dropped, [], []
        before = {name: self.ledger.orders.get(name) for name in (one.order["order_name"] for one in entries)}
        if entries or dropped:
            self.ledger.commit(self._staging, entries, dropped)
        return [
            entry.order
            for entry in entries
            if (old := before[entry.order["order_name"]]) is None
            or old["packed_at"] != entry.order["packed_at"]
        ]

    def copy_of_file(self, order: Row) -> Path:
        """The copy lets an archived order be packed again, read afresh against the bins of that later day."""
        ending = PurePosixPath(order["file"]).suffix.lower()[:_LONGEST_FOLDER_NAME]
        return self._store.folder("order_files") / f"{_folder_name(order['order_name'])}{ending}"

    def add_solves(self, finished: Sequence[tuple[Attempt, Job, Outcome]]) -> None:
        self._store.add_instances(job.case for _, job, _ in finished)
        solve_ids = self._store.add_solves([(job, outcome) for _, job, outcome in finished], self._run_id)

        def entry(attempt: Attempt, job: Job, outcome: Outcome, solve_id: str) -> Entry:
            instance = job.case.instance
            order = self._new_row(attempt) | {
                "time_limit": job.time_limit,
                "solve_id": solve_id,
                "instance_path": self._relative(self._store.instance_path(job.case)),
            }
            try:
                return self._entry(
                    order | rows.result_columns(instance, outcome.result), instance, outcome.result
                )
            except InputError:  # such as a full disk, which is no order's fault
                raise
            except Exception as error:  # One odd order must not stop the others.
                failure = Result(status=Status.ERROR, message=f"its lists could not be made: {error!r}")
                return self._entry(order | rows.result_columns(instance, failure))

        with ThreadPoolExecutor(_WRITERS) as writers:
            self._entries += writers.map(entry, *zip(*finished, strict=True), solve_ids)

    def add_refusal(self, attempt: Attempt, message: str) -> None:
        self._entries.append(self._entry(self._new_row(attempt) | {"status": INVALID, "message": message}))

    def keep(self, attempt: Attempt) -> None:
        """The file was touched, moved or saved again, and says what it said before."""
        old = self.ledger.orders[attempt.name]
        order = old | {key: attempt.columns[key] for key in ("file", "archived", "file_stamp", "file_hash")}
        if order["file_hash"] != old["file_hash"] or self.copy_of_file(order) != self.copy_of_file(old):
            self._stage_copy(order, attempt.content)
        self._entries.append(Entry(order))

    def note_departures(self, orders: Iterable[Row]) -> None:
        """A file that could never be read was no order, so its row goes with it."""
        for order in orders:
            if order["order_hash"] is None:
                self._staging.path_for(self.copy_of_file(order))
                self._dropped.append(order["order_name"])
            else:
                self._entries.append(Entry(order | {"archived": True}))

    def restore(self, say: Callable[[str], object]) -> None:
        """Make deleted drawings, lists and loads again from the stored packings. Nothing is solved."""
        incomplete = self.ledger.without_details()
        lacking = {
            order["solve_id"]: order
            for name, order in self.ledger.orders.items()
            if is_packed(order)
            and (name in incomplete or not (self._store.data_dir / order["page"]).exists())
        }
        if not lacking:
            return
        say(f"Making the drawings, lists and loads of {len(lacking):,} stored packings again")
        for solve_id, packing in _stored_packings(self._store, set(lacking)):
            order = lacking[solve_id]
            with suppress(InputError):
                instance = read_stored_instance(self._store.data_dir / order["instance_path"])
                self._entries.append(self._entry(order, *_as_it_was(order, instance, packing)))
                del lacking[solve_id]
        for order in lacking.values():
            say(f"{order['order_name']}: its stored packing or instance is gone; pack it again by hand")
        self.commit()

    def _new_row(self, attempt: Attempt) -> Row:
        order = dict.fromkeys(ORDERS.names) | attempt.columns
        order |= {"experiment": self._store.experiment, "run_id": self._run_id, "packed_at": utc_now()}
        if old := self.ledger.orders.get(attempt.name):
            order |= {"day": old["day"], "order_hash": order["order_hash"] or old["order_hash"]}
        self._stage_copy(order, attempt.content)
        return order

    def _entry(self, order: Row, instance: Instance | None = None, result: Result | None = None) -> Entry:
        """Stages its lists. An order with no packing loses the old ones, lest a truck be loaded from them."""
        folder = self._store.folder("reports") / "orders" / _folder_name(order["order_name"])
        staged = self._staging.path_for(folder)
        if instance is None or result is None or result.packing is None:
            return Entry(order, {})
        write_files(instance, result, staged)
        plan = Plan(instance, result.packing)
        order = order | rows.plan_columns(plan) | {"page": self._relative(folder / PAGE)}
        return Entry(order, rows.detail_rows(order, plan))

    def _stage_copy(self, order: Row, content: bytes | None) -> None:
        staged = self._staging.path_for(self.copy_of_file(order))
        if content is not None:
            with atomic_write(staged) as scratch:
                scratch.write_bytes(content)

    def _relative(self, path: Path) -> str:
        return path.relative_to(self._store.data_dir).as_posix()


def _folder_name(order_name: str) -> str:
    """Fit for any disk, including those that ignore case; a hash keeps apart the names that it changes."""
    plain = re.sub(r"[^a-z0-9_-]", "_", order_name.lower())[:_LONGEST_FOLDER_NAME]
    return plain if plain == order_name else f"{plain}.{hashlib.sha256(order_name.encode()).hexdigest()[:8]}"


def _stored_packings(store: Store, solve_ids: Collection[str]) -> Iterable[tuple[str, tuple[Placement, ...]]]:
    for table in store.packings.read_by_file():
        for solve_id, packing in zip(table["solve_id"].to_pylist(), table["packing"], strict=True):
            if solve_id in solve_ids:
                yield solve_id, tuple(Placement(**row) for row in packing.as_py())


def _as_it_was(order: Row, stored: Instance, packing: tuple[Placement, ...]) -> tuple[Instance, Result]:
    verdict = verify(stored, packing)
    if not verdict.valid:
        raise InputError(verdict.violations[0])
    status = Status(order["status"])
    bound = None if order["bound"] is None else min(Decimal(repr(order["bound"])), verdict.cost)
    result = Result(
        status=status,
        objective=verdict.cost,
        bound=verdict.cost if status is Status.OPTIMAL else bound,
        packing=packing,
        wall_seconds=order["wall_seconds"],
    )
    units = {name: unit for name in ("cost", "weight") if (unit := order[f"{name}_unit"])}
    notes = (order["notes"] or "").splitlines()
    return replace(stored, name=order["order_name"], notes=notes, units=units | dict(stored.units)), result
