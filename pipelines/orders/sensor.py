"""The sensor that gives each order a partition, starts the runs, and shows which orders have failed."""

import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment, load_experiment
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.orders.arrivals import QUIET_SECONDS_UNATTENDED
from ccmlbp_linopy.orders.inbox import Inbox
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.schema import Row, needs_attention
from ccmlbp_linopy.problem.result import Status

from ..names import identifier, job_name
from ..resources import Bench
from .assets import SHOW_ONLY_TAG
from .events import Announcer, asset_key, order_partitions, partition_key

SENSOR_SECONDS = 10
# Work that a run left undone, because it was killed or the disk was full, is asked for again after this.
RETRY_SECONDS = 900
# These keep a tick short, and keep a flood of failures from holding up new orders.
_EVENTS_PER_TICK = 250
_FAILURES_PER_TICK = 3

_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


@dataclass
class _Cursor:
    order_files: str = ""  # hashes of the sources, as last observed
    bins_table: str = ""
    setup: str = ""  # the setup and the work of the last run that was asked for, and when
    work: str = ""
    asked_at: float = 0.0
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
        self._cursor = _Cursor(**json.loads(context.cursor or "{}"))
        # Asked first, so that the rows of a run that ends meanwhile are not taken for work to do.
        self._is_packing = self._is_running(job_name(experiment))
        self._ledger = Ledger(store := bench.store(experiment))
        self._announcer = Announcer(experiment, bench, self._ledger)
        self._inbox = inbox = Inbox(experiment, store, self._ledger.orders)
        inbox.check_folders()
        self._due = inbox.due()
        self._bins_wait = inbox.bins is not None and inbox.bins.seconds_to_wait(QUIET_SECONDS_UNATTENDED) > 0
        self._ready = [
            file for file in self._due if not file.sighting.seconds_to_wait(QUIET_SECONDS_UNATTENDED)
        ]

    def result(self) -> dg.SensorResult:
        events, runs = list(self._observe_sources()), []
        if not self._is_packing:
            untold = self._untold()
            events += map(self._announcer.order_event, untold)
            # Every run tries an error again, so one that asked for a run could ask for ever.
            runs = self._intake_run(is_behind=any(order["status"] != Status.ERROR for order in untold))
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

    def _why_no_run(self) -> str:
        if self._is_packing:
            return "A run is taking the orders in."
        if self._bins_wait:
            return "The bins table is still being written."
        if self._ready:
            return "The last run left these orders undone; see why it failed."
        if self._due:
            return f"{self._due[0].label} is still being written."
        return "No order is new or changed."

    def _partition_changes(self) -> list[Any]:
        partitions = order_partitions(self._experiment)
        present = set(self._instance.get_dynamic_partitions(str(partitions.name)))
        wanted = dict.fromkeys(
            map(partition_key, [*self._ledger.orders, *(file.name for file in self._ready)])
        )
        added = [key for key in wanted if key not in present]
        gone = sorted(present - set(wanted) - set(map(partition_key, self._inbox.files)))
        return [
            *([partitions.build_add_request(added)] if added else []),
            *([partitions.build_delete_request(gone)] if gone else []),
        ]

    def _observe_sources(self) -> Iterator[Any]:
        inbox, cursor = self._inbox, self._cursor
        files = content_hash([(file.label, file.sighting.stamp) for file in inbox.files.values()])
        if files != cursor.order_files:
            cursor.order_files = files
            facts = {"files in the folder": len(inbox.files), "new or changed": len(self._due)}
            yield dg.AssetObservation(asset_key(self._experiment, "order_files"), metadata=facts)
        if inbox.bins and inbox.bins.stamp != cursor.bins_table:
            cursor.bins_table = inbox.bins.stamp
            yield dg.AssetObservation(
                asset_key(self._experiment, "bins_table"),
                metadata={
                    "path": dg.MetadataValue.path(inbox.bins.path),
                    "modified": dg.MetadataValue.timestamp(inbox.bins.modified),
                },
            )

    def _untold(self) -> list[Row]:
        """The rows that no run here has told of: those of `ccmlbp run`, and of a run that was killed."""
        orders = self._since(self._cursor.announced)[:_EVENTS_PER_TICK]
        if not orders:
            return []
        self._cursor.announced = _position(orders[-1])
        succeeded = dg.RunsFilter(
            run_ids=list({order["run_id"] for order in orders}), statuses=[dg.DagsterRunStatus.SUCCESS]
        )
        told = {record.dagster_run.run_id for record in self._instance.get_run_records(succeeded)}
        return [order for order in orders if order["run_id"] not in told and not order["by_hand"]]

    def _intake_run(self, is_behind: bool) -> list[dg.RunRequest]:
        """A new bins table starts a run even when no order is due, so that a broken one shows at once.

        So do rows that the report, or what the UI shows of it, may be behind.
        """
        cursor, setup = self._cursor, self._inbox.setup_hash
        departed = [order["order_name"] for order in self._inbox.departed()]
        if is_behind:
            cursor.setup = ""
        if self._bins_wait or not (self._ready or departed or setup != cursor.setup):
            return []
        work = content_hash([(file.label, file.sighting.stamp) for file in self._ready], departed)
        if (setup, work) == (cursor.setup, cursor.work) and time.time() < cursor.asked_at + RETRY_SECONDS:
            return []
        cursor.setup, cursor.work, cursor.asked_at = setup, work, time.time()
        return [dg.RunRequest(job_name=job_name(self._experiment))]

    def _failures_to_show(self) -> list[Row]:
        failed = [
            one for one in self._since(self._cursor.shown) if needs_attention(one) and not one["by_hand"]
        ]
        if not failed or self._is_running(self._order_job):
            return []
        failed = failed[:_FAILURES_PER_TICK]
        self._cursor.shown = _position(failed[-1])
        return failed

    def _failure_run(self, order: Row) -> dg.RunRequest:
        key = partition_key(order["order_name"])
        return dg.RunRequest(job_name=self._order_job, partition_key=key, tags={SHOW_ONLY_TAG: "true"})

    def _since(self, position: str) -> list[Row]:
        return sorted(
            (order for order in self._ledger.orders.values() if _position(order) > position), key=_position
        )

    def _is_running(self, job: str) -> bool:
        return self._instance.get_runs_count(dg.RunsFilter(job_name=job, statuses=_UNFINISHED)) > 0


def _position(order: Row) -> str:
    return f"{order['packed_at'].isoformat(timespec='microseconds')} {order['order_name']}"
