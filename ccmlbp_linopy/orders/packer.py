"""One run over a folder of orders: what is due is read, solved and stored, and the report is written."""

import itertools
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.orders.archive import Archive, Attempt
from ccmlbp_linopy.orders.arrivals import Sighting
from ccmlbp_linopy.orders.inbox import Inbox, OrderFile
from ccmlbp_linopy.orders.intake import ChangedWhileRead, Intake, was_cut_short
from ccmlbp_linopy.orders.last_plan import last_plans, no_worse_than
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.reading import check_tables
from ccmlbp_linopy.orders.repair import repair
from ccmlbp_linopy.orders.report import write_report
from ccmlbp_linopy.orders.schema import Row, file_name_of, is_packed
from ccmlbp_linopy.orders.words import describe
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.storage.packings import StoredPacking
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.jobs import Case, Job, Outcome
from ccmlbp_linopy.workers.pools import Pool

# Enough to share the cost of rewriting a part, and few enough that a kill loses little.
_ORDERS_PER_COMMIT = 64
# While many orders wait, those that finish are left to gather for a moment, and are stored together.
_FEW_ORDERS = 16
_GATHERING_SECONDS = 1.0
# A file that is still changing at the last look is left to the next run.
_MOST_LOOKS = 4  # enough to wait for a file, find it changed while it is read, wait again and read it
_SECONDS_BETWEEN_REPORTS = 30

_UNDECIDED = (Status.ERROR, Status.NO_SOLUTION, Status.UNSUPPORTED)
_BEING_WRITTEN = "Still being written, or waiting for a table that is"
_NOT_REACHED = "Not yet packed when this page was written"


@dataclass
class Tally:
    """What a run did, and the tables as it left them."""

    ledger: Ledger
    tried: list[Row] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)  # files that are still being written
    given_up: dict[str, str] = field(default_factory=dict)  # why an order was not packed again, by name
    warnings: list[str] = field(default_factory=list)  # of the folder; an order's own is in its row
    report: Path | None = None


@dataclass(frozen=True)
class Packer:
    """A file waits until it has been seen unchanged for `quiet_seconds`."""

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
            turn.pack_when_whole(turn.due_files)
        return turn.tally

    def repack(self, names: Collection[str]) -> Tally:
        """Pack these orders again, with today's bins. An archived one is read from its copy."""
        with self._turn() as turn:
            turn.pack_when_whole(lambda inbox: turn.files_of(names, inbox), by_hand=names)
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
            inbox = Inbox(self.experiment, Ledger(self.store))
            inbox.check_folders()
            if all(table.looks_whole(self.quiet_seconds) for table in inbox.tables.values()):
                check_tables(inbox)
        self.store.prepare(self.say)
        with self.store.exclusive(lambda: self.say(f"Waiting for another run of {self.experiment.name}")):
            turn = _Turn(self)
            try:
                repair(turn.archive, self.say)
                yield turn
            except BaseException as error:
                # The ledger in memory may be ahead of the disk. The first error is the one to raise.
                with suppress(InputError):
                    turn.report(Ledger(self.store), str(error) if isinstance(error, InputError) else None)
                raise
            turn.report(turn.archive.ledger)


class _Turn:
    """The work that is done while the experiment's lock is held."""

    def __init__(self, packer: Packer) -> None:
        self._packer = packer
        self.archive = Archive(packer.store, packer.run_id)
        self._orders = self.archive.ledger.orders
        self.tally = Tally(self.archive.ledger)
        self._reported_at = 0.0
        self._last_plans: dict[str, StoredPacking] = {}  # of the orders that are being solved

    def look(self) -> Inbox:
        """Archive the orders whose files have left. What stops all packing is raised before that."""
        packer = self._packer
        for looks_left in reversed(range(_MOST_LOOKS)):
            inbox = Inbox(packer.experiment, self.archive.ledger)
            inbox.check_folders()
            inbox.start_watching()
            try:
                check_tables(inbox)
                break
            except InputError:
                # A table that is half written is not broken.
                if not (pause := inbox.tables_wait(packer.quiet_seconds)):
                    raise
                time.sleep(pause if looks_left else 0)
        for order in inbox.departed():
            self.archive.note_departure(order)
        self.archive.commit()
        return inbox

    def due_files(self, inbox: Inbox) -> list[OrderFile]:
        cut_short = [
            inbox.files[file_name_of(order)]
            for order in self._orders.values()
            if not order["archived"] and was_cut_short(order, self._packer.time_limit)
        ]
        return list(dict.fromkeys([*inbox.due(), *cut_short]))

    def files_of(self, names: Collection[str], inbox: Inbox) -> list[OrderFile]:
        files = []
        for name in names:
            order = self._orders.get(name)
            if name in inbox.files:
                files.append(inbox.files[name])
            elif order is not None and not order["archived"]:
                files.append(inbox.files[file_name_of(order)])
            elif order is not None and (copy := Sighting.of(self.archive.copy_of_file(order))):
                files.append(OrderFile(file_name_of(order), copy, order["file"], is_copy=True))
            else:
                self.tally.given_up[name] = "its file is not in the folder, and no copy of it is stored"
        return list(dict.fromkeys(files))

    def pack_when_whole(
        self, choose: Callable[[Inbox], list[OrderFile]], by_hand: Collection[str] = ()
    ) -> None:
        done: set[OrderFile] = set()
        for looks_left in reversed(range(_MOST_LOOKS)):
            inbox = self.look()
            files = [file for file in choose(inbox) if file not in done]
            self.tally.waiting = []  # a run that is stopped now has not reached them
            waits = self._pack(inbox, files, by_hand)
            done.update(file for file in files if file not in waits)
            self.tally.waiting = [file.label for file in waits]
            if not (waits and looks_left):
                break
            pause = max(waits.values())
            self._packer.say(f"Waiting {pause:.0f} s to see that the newest files are whole")
            time.sleep(pause)

    def report(self, ledger: Ledger, alarm: str | None = None) -> None:
        """The page lists every file that is due, so that it is true however the run ends."""
        tally, store = self.tally, self._packer.store
        waiting, tally.warnings = {}, []
        with suppress(InputError):  # such as a pattern that matches too much, of which `alarm` tells
            inbox = Inbox(self._packer.experiment, ledger)
            waiting = {file.label: _NOT_REACHED for file in inbox.due()}
            waiting |= dict.fromkeys(waiting.keys() & tally.waiting, _BEING_WRITTEN)
            tally.warnings = [] if alarm else inbox.warnings()
        tally.warnings += [
            f"{name} stays as it was, because another program has {path.relative_to(store.data_dir)} open; "
            "close it"
            for name, path in self.archive.held_up.items()
        ]
        tally.report = write_report(ledger, waiting, tally.warnings, alarm)
        self._reported_at = time.monotonic()

    def _pack(
        self, inbox: Inbox, files: Sequence[OrderFile], by_hand: Collection[str]
    ) -> dict[OrderFile, float]:
        """Returns the files that were not whole, with how long to wait before each is worth another look."""
        packer = self._packer
        waits = self._waits(inbox, files)
        if not (ready := [file for file in files if file not in waits]):
            return waits
        packer.say(f"{counted(len(ready), 'file')} to look at, on {packer.pool.describe()}")
        self.report(self.archive.ledger)
        intake = Intake(inbox, self.archive, by_hand, packer.time_limit)
        attempts: dict[str, Attempt] = {}

        def to_solve() -> Iterator[Instance]:
            for file in ready:
                try:
                    for attempt, instance in intake.examine(file):
                        if self.archive.can_change(attempt.name):
                            attempts[attempt.name] = attempt
                            yield instance
                except ChangedWhileRead:
                    waits[file] = packer.quiet_seconds
                if self.archive.n_staged >= _ORDERS_PER_COMMIT:
                    self._commit()
            self._commit()

        for batch in packer.pool.run(self._jobs(to_solve())):
            finished = [
                (attempts.pop(job.case.name), job, self._best_known(job, outcome)) for job, outcome in batch
            ]
            finished = [solve for solve in finished if not self._gave_up(solve[0], solve[2].result)]
            for start in range(0, len(finished), _ORDERS_PER_COMMIT):
                self.archive.add_solves(finished[start : start + _ORDERS_PER_COMMIT])
                self._commit()
            if time.monotonic() > self._reported_at + _SECONDS_BETWEEN_REPORTS:
                self.report(self.archive.ledger)
            if len(batch) < _FEW_ORDERS <= len(attempts):
                time.sleep(_GATHERING_SECONDS)
        self.tally.given_up |= intake.given_up
        for name in self.archive.held_up.keys() & by_hand:
            self.tally.given_up[name] = f"another program has {self.archive.held_up[name]} open; close it"
        return waits

    def _waits(self, inbox: Inbox, files: Sequence[OrderFile]) -> dict[OrderFile, float]:
        quiet_seconds, due = self._packer.quiet_seconds, set(inbox.due())
        for_tables = inbox.tables_wait(quiet_seconds)
        waits = {
            file: max(
                for_tables, inbox.watch.seconds_to_wait(file.sighting, quiet_seconds) if file in due else 0
            )
            for file in files
        }
        return {file: seconds for file, seconds in waits.items() if seconds}

    def _jobs(self, instances: Iterator[Instance]) -> Iterator[Job]:
        packer = self._packer
        while some := list(itertools.islice(instances, _ORDERS_PER_COMMIT)):
            self._last_plans |= last_plans(self.archive.ledger, (instance.name for instance in some))
            for instance in some:
                job = packer.experiment.job(Case.of(instance))
                job = replace(job, time_limit=packer.time_limit or job.time_limit)
                is_function = job.model.code is not None
                if instance.name in self._last_plans and not is_function:
                    job = replace(job, start=self._last_plans[instance.name].rows())
                yield job

    def _best_known(self, job: Job, outcome: Outcome) -> Outcome:
        if (last := self._last_plans.pop(job.case.name, None)) is None:
            return outcome
        return replace(outcome, result=no_worse_than(last, job, outcome.result))

    def _gave_up(self, attempt: Attempt, result: Result) -> bool:
        """A solve that decides nothing is no reason to lose the packing of an order that has not changed."""
        old = self._orders.get(attempt.name)
        if old is None or not is_packed(old) or result.status not in _UNDECIDED:
            return False
        is_same_file = all(old[key] == attempt.columns[key] for key in ("file_hash", "reading_hash"))
        if is_same := is_same_file or old["order_hash"] == attempt.columns["order_hash"]:
            self.tally.given_up[attempt.name] = f"{result.message}; it stays as it was packed"
        return is_same

    def _commit(self) -> None:
        if tried := self.archive.commit():
            self.tally.tried += tried
            # In one piece, because Dagster stores each message by itself.
            self._packer.say("\n".join(f"{order['order_name']}: {describe(order)}" for order in tried))
