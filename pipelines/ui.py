"""`ccmlbp ui`: Dagster's web server and daemon, and a server for the reports, all on loopback."""

import os
import runpy
import signal
import socket
import sys
import threading
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import dagster as dg
from dagster_graphql import DagsterGraphQLClient, DagsterGraphQLClientError

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.locks import locked

from .catalogue import BUILT_IN, experiment_files
from .options import ENVIRONMENT_KEY, Options
from .report_server import HOST, serving_reports

_LOCATION = "ccmlbp"
_FIRST_SETTINGS = """\
telemetry: {enabled: false}
nux: {enabled: false}
# One run at a time, so that experiments do not disturb each other's timings.
concurrency: {runs: {max_concurrent_runs: 1}}
retention: {sensor: {purge_after_days: {skipped: 1}}}
"""
_SETTINGS = _FIRST_SETTINGS + "python_logs: {python_log_level: INFO}\n"
_WORKSPACE = f"""\
load_from:
  - python_module: {{module_name: ccmlbp_pipelines.location, location_name: {_LOCATION}}}
"""


def serve(options: Options) -> int:
    assert options.port is not None and options.reports_port is not None
    data_dir = Path(options.data_dir).absolute()
    home = data_dir / ".dagster"

    def refuse() -> NoReturn:
        raise InputError(f"{data_dir}: another `ccmlbp ui` is already serving this folder")

    with locked(data_dir / ".locks" / "ui", refuse):
        for port in (options.port, options.reports_port):
            _check_free(port)
        _write_once(home / "dagster.yaml", _SETTINGS, replacing=_FIRST_SETTINGS)
        os.environ |= {"DAGSTER_HOME": str(home), ENVIRONMENT_KEY: options.to_json()}
        _end_abandoned_runs()
        with serving_reports(data_dir / "reports", options.reports_port):
            print(f"The Dagster UI is starting at http://{HOST}:{options.port}; Ctrl-C stops it.", flush=True)
            watching = Path(options.experiments), options.port
            threading.Thread(target=_reload_on_change, args=watching, daemon=True).start()
            _run_dagster_dev(_workspace(home), options.port)
    return 0


def _run_dagster_dev(workspace: Path, port: int) -> None:
    """In this process, so that it gets the signals, and stops the processes that it has started."""
    warnings.filterwarnings("ignore", category=dg.SupersessionWarning)  # `dg dev` is another package
    # Dagster treats SIGTERM as it does SIGINT, which a shell has its background jobs ignore.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = ["dagster", "dev", "--host", HOST, "--port", str(port), "--workspace", str(workspace)]
    sys.argv += ["--log-level", "warning"]
    runpy.run_module("dagster", run_name="__main__")


def _reload_on_change(experiments: Path, port: int) -> NoReturn:
    loaded = _state(experiments)
    while True:
        time.sleep(2)
        with suppress(OSError, DagsterGraphQLClientError):  # tried again in a moment
            if (state := _state(experiments)) != loaded:
                DagsterGraphQLClient(HOST, port).reload_repository_location(_LOCATION)
                loaded = state


def _state(experiments: Path) -> list[tuple[Path, int]]:
    return [
        (path, path.stat().st_mtime_ns) for path in experiment_files(experiments) + experiment_files(BUILT_IN)
    ]


def _workspace(home: Path) -> Path:
    """The checkout's own; an installed package has none."""
    in_checkout = BUILT_IN.parents[1] / "workspace.yaml"
    if in_checkout.is_file():
        return in_checkout
    _write_once(home / "workspace.yaml", _WORKSPACE)
    return home / "workspace.yaml"


def _end_abandoned_runs() -> None:
    """A run that died with the last UI would hold the queue's only place for ever."""
    status = dg.DagsterRunStatus
    with dg.DagsterInstance.get() as instance:
        for run in instance.get_runs(
            dg.RunsFilter(statuses=[status.STARTING, status.STARTED, status.CANCELING])
        ):
            instance.report_run_failed(run, "The UI stopped during this run; its finished solves are stored.")


def _write_once(path: Path, text: str, replacing: str | None = None) -> None:
    """A file that the user may have edited stays."""
    if not path.exists() or path.read_text(encoding="utf-8", errors="replace") == replacing:
        with atomic_write(path) as scratch:
            scratch.write_text(text, encoding="utf-8")


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used: {os.strerror(error.errno or 0)}; "
            "choose another --port (the reports take the next one)"
        ) from None
