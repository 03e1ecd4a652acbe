"""The sensor that gives each order a partition, starts the runs, and shows which orders have failed."""

import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment, load_experiment
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.orders.archive import list_in_use
from ccmlbp_linopy.orders.arrivals import QUIET_SECONDS_UNATTENDED, Sighting
from ccmlbp_linopy.orders.inbox import Inbox
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.result import Status

from ..names import identifier, job_name
from ..resources import Bench
from .assets import SHOW_ONLY_TAG
from .events import Announcer, asset_key, order_partitions, partition_key
from .runs import Runs

SENSOR_SECONDS = 10
# Work that a stopped or dead run left undone is asked for again at once, and then ever less often. What a
# run refused, as it does on a full disk, waits the longest time from the start.
_FIRST_PAUSE_SECONDS = 30
_LONGEST_PAUSE_SECONDS = 900
# These keep a tick short, and keep a flood of failures from holding up new orders.
_EVENTS_PER_TICK = 250
_FAILURES_PER_TICK = 3

_SILENT_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}

_SOURCES = {"bins": "bins_table", "products": "product_master"}


@dataclass
class _Cursor:
    order_files: str = ""  # hashes of the sources, as last observed
    bins_table: str = ""
    product_master: str = ""
    setup: str = ""  # the setup and the work of the last run that was asked for, and when
    work: str = ""
    asked_at: float = 0.0
    n_retries: int = 0  # of that work
    announced: str = ""  # the position of the last row that Dagster has heard of
    shown: str = ""  # and that of the last failure that has had its run


def order_sensor(experiment: Experiment, bench: Bench, intake: Any, one_order: Any) -> dg.SensorDefinition:
    @dg.sensor(
        name=f"watch_{identifier(experiment.name)}",
        jobs=[intake, one_order],
        minimum_interval_seconds=SENSOR_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Adds a partition for each order that arrives, and packs it once its file is whole."""
        fresh = load_experiment(experiment.path, experiment.base)
        return _Tick(context, fresh, bench, one_order.name).result()

    return watch


class _Tick:
    def __init__(
        self, context: dg.SensorEvaluationContext, experiment: Experiment, bench: Bench, order_job: str
    ) -> None:
        self._instance, self._experiment, self._order_job = context.instance, experiment, order_job
        self._repository = context.repository_def
        self._cursor = _Cursor(**json.loads(context.cursor or "{}"))
        self._store = store = bench.store(experiment)
        self._runs = Runs(context.instance, store)
        # Asked first, so that the rows of a run that ends meanwhile are not taken for work to do.
        self._is_packing = self._runs.is_running(job_name(experiment))
        self._ledger = Ledger(store)
        self._announcer = Announcer(experiment, bench, self._ledger, context.instance)
        self._inbox = inbox = Inbox(experiment, self._ledger)
        self._alarm = None
        try:
            inbox.check_folders()
            inbox.start_watching()
        except InputError as error:
            self._alarm = str(error)
        self._due = [] if self._alarm else inbox.due()
        self._tables_wait = not all(map(self._seems_whole, inbox.tables.values()))
        self._ready = [file for file in self._due if self._seems_whole(file.sighting)]

    def result(self) -> dg.SensorResult:
        events, runs = list(self._observe_sources()), []
        if not self._is_packing:
            untold = self._untold()
            events += map(self._announcer.order_event, untold)
            runs = self._intake_run(is_behind=any(map(_can_be_behind, untold)))
            for order in () if runs else self._failures_to_show():
                events.append(self._announcer.row_event(order))
                runs.append(self._failure_run(order))
        return dg.SensorResult(
            run_requests=runs,
            skip_reason=None if runs else self._why_no_run(),
            dynamic_partitions_requests=self._partition_changes(),
            asset_events=events,
            cursor=json.dumps(asdict(self._cursor)),
        )

    def _seems_whole(self, sighting: Sighting) -> bool:
        """Whether a run is worth starting. The run itself trusts no file's own time."""
        has_been_quiet = not self._inbox.watch.seconds_to_wait(sighting, QUIET_SECONDS_UNATTENDED)
        return has_been_quiet or sighting.looks_whole(QUIET_SECONDS_UNATTENDED)

    def _why_no_run(self) -> str:
        if self._alarm:
            return self._alarm
        if self._is_packing:
            return "A run is taking the orders in."
        if self._tables_wait:
            return "The bins table or the product master is still being written."
        if self._ready:
            return "The last run left these orders undone; its log and the report say why."
        if self._due:
            return f"{self._due[0].label} is still being written."
        return "No order is new or changed."

    def _partition_changes(self) -> list[Any]:
        partitions = order_partitions(self._experiment)
        present = set(self._instance.get_dynamic_partitions(str(partitions.name)))
        wanted, arriving = list(self._ledger.orders), list(self._inbox.files)
        if self._inbox.source.each is None:
            wanted += [file.name for file in self._ready]
        else:
            arriving = []  # Only a run learns which orders such a file has.
        requests: list[Any] = []
        if added := [key for key in dict.fromkeys(map(partition_key, wanted)) if key not in present]:
            requests.append(partitions.build_add_request(added))
        gone = sorted(present - set(map(partition_key, [*wanted, *arriving])))
        if gone and not self._is_packing:
            requests.append(partitions.build_delete_request(gone))
        return requests

    def _observe_sources(self) -> Iterator[Any]:
        inbox, cursor = self._inbox, self._cursor
        files = content_hash([(file.label, file.sighting.stamp) for file in inbox.files.values()])
        if files != cursor.order_files:
            cursor.order_files = files
            facts = {"files in the folder": len(inbox.files), "new or changed": len(self._due)}
            yield dg.AssetObservation(asset_key(self._experiment, "order_files"), metadata=facts)
        for key, table in inbox.tables.items():
            if table.stamp != getattr(cursor, _SOURCES[key]):
                setattr(cursor, _SOURCES[key], table.stamp)
                yield dg.AssetObservation(
                    asset_key(self._experiment, _SOURCES[key]),
                    metadata={
                        "path": dg.MetadataValue.path(table.path),
                        "modified": dg.MetadataValue.timestamp(table.modified),
                    },
                )

    def _untold(self) -> list[Row]:
        """The rows that no run has told of, such as those of `ccmlbp run` or of a run that was killed."""
        orders = self._since(self._cursor.announced)[:_EVENTS_PER_TICK]
        if not orders:
            return []
        self._cursor.announced = _position(orders[-1])
        succeeded = dg.RunsFilter(
            run_ids=list({order["run_id"] for order in orders}), statuses=[dg.DagsterRunStatus.SUCCESS]
        )
        jobs = {run.run_id: run.job_name for run in self._instance.get_runs(succeeded)}

        def is_told(order: Row) -> bool:
            """A run by hand tells only of its own partition, though it packs all that is due in that file."""
            job = jobs.get(order["run_id"])
            return job is not None and (order["by_hand"] or job == job_name(self._experiment))

        return [order for order in orders if not is_told(order)]

    def _intake_run(self, is_behind: bool) -> list[dg.RunRequest]:
        """A new table, alarm or warning starts a run even when no order is due, so that it shows at once.

        So do rows that the report, or what the UI shows of it, may be behind.
        """
        cursor, inbox = self._cursor, self._inbox
        setup = content_hash(inbox.setup_hash, inbox.reading_hash, self._alarm or inbox.warnings())
        departed = [] if self._alarm else [order["order_name"] for order in inbox.departed()]
        if is_behind:
            cursor.setup = ""
        if self._tables_wait or not (self._ready or departed or setup != cursor.setup):
            return []
        rows = self._ledger.by_file()
        held_up = [
            order["order_name"]
            for file in self._ready
            for order in rows[file.name]
            if list_in_use(self._store, order["order_name"])
        ]
        work = content_hash([(file.label, file.sighting.stamp) for file in self._ready], departed, held_up)
        if (setup, work) != (cursor.setup, cursor.work):
            cursor.n_retries = 0
        elif time.time() < cursor.asked_at + self._pause(is_held_up=bool(held_up)):
            return []
        else:
            cursor.n_retries += 1
        cursor.setup, cursor.work, cursor.asked_at = setup, work, time.time()
        return [dg.RunRequest(job_name=job_name(self._experiment))]

    def _pause(self, is_held_up: bool) -> float:
        if self._runs.last_was_refused(job_name(self._experiment)) or is_held_up:
            return _LONGEST_PAUSE_SECONDS
        return min(_FIRST_PAUSE_SECONDS * self._cursor.n_retries**2, _LONGEST_PAUSE_SECONDS)

    def _failures_to_show(self) -> list[Row]:
        failed = [
            order
            for order in self._since(self._cursor.shown)
            if not is_packed(order) and (order["by_hand"] or not order["archived"])
        ][:_FAILURES_PER_TICK]
        if not failed or self._runs.is_running(self._order_job):
            return []
        self._cursor.shown = _position(failed[-1])
        return failed

    def _failure_run(self, order: Row) -> dg.RunRequest:
        """The failure has been printed, and Dagster's console would repeat it with two stack traces."""
        assert self._repository is not None
        # A deployment's own loggers would refuse this config.
        console = self._repository.get_job(self._order_job).loggers.get("console")
        return dg.RunRequest(
            job_name=self._order_job,
            partition_key=partition_key(order["order_name"]),
            tags={SHOW_ONLY_TAG: "true"},
            run_config=_SILENT_CONSOLE if console is dg.colored_console_logger else None,
        )

    def _since(self, position: str) -> list[Row]:
        return sorted(
            (order for order in self._ledger.orders.values() if _position(order) > position), key=_position
        )


def _can_be_behind(order: Row) -> bool:
    """Every run tries an error again, so one that asked for a run could ask for ever."""
    return order["status"] != Status.ERROR and not order["by_hand"]


def _position(order: Row) -> str:
    return f"{order['packed_at'].isoformat(timespec='microseconds')} {order['order_name']}"
