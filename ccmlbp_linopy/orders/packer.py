"""One run over a folder of orders: what is due is read, solved and stored, and the report is written."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.files.hashing import content_hash, instance_hash
from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.orders.archive import Archive, Attempt
from ccmlbp_linopy.orders.arrivals import Sighting
from ccmlbp_linopy.orders.inbox import Inbox, OrderFile, hash_bytes
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.report import write_report
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.orders.words import describe
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.jobs import Case, Job
from ccmlbp_linopy.workers.pools import Pool

# Enough to share the cost of rewriting a part, and few enough that a kill loses little.
_ORDERS_PER_COMMIT = 64
# While many orders wait, those that finish are left to gather for a moment, and are stored together.
_FEW_ORDERS = 16
_GATHERING_SECONDS = 1.0


@dataclass
class Tally:
    """What a run did, and the tables as it left them."""

    ledger: Ledger
    tried: list[Row] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)  # files that are still being written
    given_up: dict[str, str] = field(default_factory=dict)  # why an order was not packed again, by name
    report: Path | None = None


@dataclass(frozen=True)
class Packer:
    """A file waits until it has not changed for `quiet_seconds`."""

    experiment: Experiment
    store: Store
    pool: Pool
    run_id: str
    quiet_seconds: float
    time_limit: float | None = None
    say: Callable[[str], object] = lambda _: None

    def take_in(self) -> Tally:
        """Pack what is new or changed, and try again what failed and may now succeed."""
        with self._turn() as turn:
            inbox = turn.look()
            cut_short = [
                file
                for name, order in turn.orders.items()
                if turn.was_cut_short(order) and (file := inbox.files.get(name))
            ]
            if pause := turn.pack(inbox, list(dict.fromkeys([*inbox.due(), *cut_short]))):
                self.say(f"Waiting {pause:.0f} s to see that the newest files are whole")
                time.sleep(pause)
                inbox = turn.look()
                turn.pack(inbox, inbox.due())
        return turn.tally

    def repack(self, names: Sequence[str]) -> Tally:
        """Pack these orders with today's bins. An archived one is read from its copy."""
        with self._turn() as turn:
            inbox = turn.look()
            if pause := turn.pack(inbox, [turn.file_of(name, inbox) for name in names], by_hand=True):
                time.sleep(pause)
                inbox = turn.look()
                files = [turn.file_of(name, inbox) for name in names]
                turn.pack(inbox, [file for file in files if file.label in turn.tally.waiting], by_hand=True)
        return turn.tally

    def refresh(self) -> Tally:
        """Bring the tables and the report up to date, and pack nothing."""
        with self._turn() as turn:
            turn.look()
        return turn.tally

    @contextmanager
    def _turn(self) -> Iterator["_Turn"]:
        """Bad input before the first order writes nothing. Later it is told in the report as well."""
        if not self.store.folder("orders").exists():
            inbox = Inbox(self.experiment, self.store, {})
            inbox.check_folders()
            if not (inbox.bins and inbox.bins.seconds_to_wait(self.quiet_seconds)):
                inbox.check_bins()
        self.store.prepare(self.say)
        with self.store.exclusive(lambda: self.say(f"Waiting for another run of {self.experiment.name}")):
            turn = _Turn(self)
            try:
                yield turn
            except _BrokenBins as error:
                write_report(turn.archive.ledger, error.waiting, alarm=str(error))
                raise
            turn.tally.report = write_report(turn.archive.ledger, turn.tally.waiting)


class _BrokenBins(InputError):
    def __init__(self, cause: InputError, waiting: list[str]) -> None:
        super().__init__(f"{cause}. Nothing is packed until the bins table is mended")
        self.waiting = waiting


class _Turn:
    """The work that is done while the experiment's lock is held."""

    def __init__(self, packer: Packer) -> None:
        self._packer = packer
        self.archive = Archive(packer.store, packer.run_id)
        self.archive.restore(packer.say)
        self.orders = self.archive.ledger.orders
        self.tally = Tally(self.archive.ledger)

    def look(self) -> Inbox:
        packer = self._packer
        inbox = Inbox(packer.experiment, packer.store, self.orders)
        inbox.check_folders()
        self.archive.note_departures(inbox.departed())
        self.archive.commit()
        try:
            inbox.check_bins()
        except InputError as error:
            if not self._bins_wait(inbox):
                raise _BrokenBins(error, [file.label for file in inbox.due()]) from error
        return inbox

    def was_cut_short(self, order: Row) -> bool:
        """Whether it crashed, or ran out of less time than this run gives."""
        limit = self._packer.time_limit or 0
        return order["status"] == Status.ERROR or (
            order["status"] == Status.NO_SOLUTION and order["time_limit"] < limit
        )

    def file_of(self, name: str, inbox: Inbox) -> OrderFile:
        if name in inbox.files:
            return inbox.files[name]
        order = self.orders.get(name)
        if order is None or (copy := Sighting.of(self.archive.copy_of_file(order))) is None:
            raise InputError(f"{name}: its file is not in the folder, and no copy of it is stored")
        return OrderFile(name, copy, order["file"])

    def pack(self, inbox: Inbox, files: Sequence[OrderFile], by_hand: bool = False) -> float:
        """Returns how long to wait before the files that were not whole are worth another look."""
        packer, bins_wait = self._packer, self._bins_wait(inbox)
        waits = {file: max(bins_wait, file.sighting.seconds_to_wait(packer.quiet_seconds)) for file in files}
        ready = [file for file in files if not waits[file]]
        if ready:
            packer.say(f"{counted(len(ready), 'file')} to look at, on {packer.pool.describe()}")
        attempts: dict[str, Attempt] = {}

        def jobs() -> Iterator[Job]:
            for file in ready:
                try:
                    if found := self._examine(inbox, file, by_hand):
                        attempts[file.name], job = found
                        yield job
                except _Changed:
                    waits[file] = packer.quiet_seconds
                if self.archive.n_staged >= _ORDERS_PER_COMMIT:
                    self._commit()
            self._commit()

        for batch in packer.pool.run(jobs()):
            finished = [(attempts.pop(job.case.name), job, outcome) for job, outcome in batch]
            finished = [one for one in finished if not self._gave_up(one[0], one[2].result)]
            for start in range(0, len(finished), _ORDERS_PER_COMMIT):
                self.archive.add_solves(finished[start : start + _ORDERS_PER_COMMIT])
                self._commit()
            if len(batch) < _FEW_ORDERS <= len(attempts):
                time.sleep(_GATHERING_SECONDS)
        self.tally.waiting = [file.label for file, seconds in waits.items() if seconds]
        return max(waits.values(), default=0)

    def _examine(self, inbox: Inbox, file: OrderFile, by_hand: bool) -> tuple[Attempt, Job] | None:
        """The solve that the file needs; if it needs none, its row is staged."""
        old = None if by_hand else self.orders.get(file.name)
        path, content, instance, refusal = file.sighting.path, None, None, ""
        columns = {
            "order_name": file.name,
            "day": file.sighting.day,
            "by_hand": by_hand,
            "file": file.label,
            "archived": file.name not in inbox.files,
            "file_stamp": file.sighting.stamp,
            "file_hash": None,
            "setup_hash": inbox.setup_hash,
        }
        try:
            content = read_bytes(path)
            columns["file_hash"] = hash_bytes(content)
            if old and old["file_hash"] == columns["file_hash"] and self._is_settled(old, inbox):
                self.archive.keep(Attempt(columns, content))
                return None
            if file.namesake is not None:
                raise InputError(
                    f"{file.label} and {file.namesake} differ, but both would be the order {path.stem!r}; "
                    "rename or remove one"
                )
            instance = inbox.read(file)
        except InputError as error:
            refusal = str(error)
        except Exception as error:  # One odd file must not stop the others, whatever it does to a reader.
            refusal = f"{file.label}: cannot be read: {type(error).__name__}: {error}"
        if file.sighting.has_changed() or (inbox.bins and inbox.bins.has_changed()):
            raise _Changed
        if instance is None:
            self.archive.add_refusal(Attempt(columns, content), inbox.reworded(refusal, file))
            return None
        shares_bins = inbox.takes_bins_table(path)
        columns["order_hash"] = content_hash(instance.items) if shares_bins else instance_hash(instance)
        if old and is_packed(old) and old["order_hash"] == columns["order_hash"]:
            self.archive.keep(Attempt(columns, content))
            return None
        job = self._packer.experiment.job(Case.of(instance))
        return Attempt(columns, content), replace(job, time_limit=self._packer.time_limit or job.time_limit)

    def _is_settled(self, order: Row, inbox: Inbox) -> bool:
        """Whether another try with the same file would be pointless, or would change what must stay."""
        return is_packed(order) or (order["setup_hash"] == inbox.setup_hash and not self.was_cut_short(order))

    def _gave_up(self, attempt: Attempt, result: Result) -> bool:
        """A crash or a time-out is no reason to lose the packing of an order that has not changed."""
        old = self.orders.get(attempt.name)
        is_same = old is not None and is_packed(old) and old["order_hash"] == attempt.columns["order_hash"]
        if is_same and result.status in (Status.ERROR, Status.NO_SOLUTION):
            self.tally.given_up[attempt.name] = f"{result.message}; it stays as it was packed"
        return attempt.name in self.tally.given_up

    def _commit(self) -> None:
        if tried := self.archive.commit():
            self.tally.tried += tried
            # In one piece, because Dagster stores each message by itself.
            self._packer.say("\n".join(f"{order['order_name']}: {describe(order)}" for order in tried))

    def _bins_wait(self, inbox: Inbox) -> float:
        return inbox.bins.seconds_to_wait(self._packer.quiet_seconds) if inbox.bins else 0


class _Changed(Exception):
    """The order's file or the bins table changed while it was being read."""
