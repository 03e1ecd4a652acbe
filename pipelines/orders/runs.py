"""What has become of a folder's Dagster runs. Without run monitoring, Dagster never notices a dead one."""

import time
from typing import NoReturn

import dagster as dg

from ccmlbp_linopy.storage.store import Store

_Status = dg.DagsterRunStatus

# A run holds the experiment's lock for all its work. This is how long it may be silent without it.
MOST_SILENT_SECONDS = {
    _Status.NOT_STARTED: 900,
    _Status.STARTING: 600,
    _Status.STARTED: 60,
    _Status.CANCELING: 60,
}


class _Locked(Exception):
    """Some run is at work on the experiment."""


class Runs:
    def __init__(self, instance: dg.DagsterInstance, store: Store) -> None:
        self._instance, self._store = instance, store

    def is_running(self, job: str) -> bool:
        """A dead run is marked as failed, or it would hold its place in the queue for ever."""
        unfinished = dg.RunsFilter(job_name=job, statuses=[_Status.QUEUED, *MOST_SILENT_SECONDS])
        is_running = False
        for record in self._instance.get_run_records(unfinished):
            if self._is_dead(record):
                cause = "This run has stopped without a word. Its finished orders are stored."
                self._instance.report_run_failed(record.dagster_run, cause)
            else:
                is_running = True
        return is_running

    def last_was_refused(self, job: str) -> bool:
        """Whether its step failed by itself, and so was neither terminated nor killed."""
        failed = [
            run for run in self._instance.get_runs(dg.RunsFilter(job_name=job), limit=1) if run.is_failure
        ]
        events = (
            entry.dagster_event
            for run in failed
            for entry in self._instance.all_logs(run.run_id, dg.DagsterEventType.STEP_FAILURE)
        )
        return any(event and event.step_failure_data.user_failure_data for event in events)

    def _is_dead(self, record: dg.RunRecord) -> bool:
        run = record.dagster_run
        if run.status not in MOST_SILENT_SECONDS:
            return False
        last = self._instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
        heard_at = last[0].timestamp if last else record.create_timestamp.timestamp()
        return time.time() > heard_at + MOST_SILENT_SECONDS[run.status] and not self._is_locked()

    def _is_locked(self) -> bool:
        def refuse() -> NoReturn:
            raise _Locked

        try:
            with self._store.exclusive(on_wait=refuse):
                return False
        except _Locked:
            return True
