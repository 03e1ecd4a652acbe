"""Small experiments, and ways to watch and disturb their runs."""

import re
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import duckdb
import psutil
import yaml

from ccmlbp_linopy.benchmark.runner import Runner
from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.storage.store import Store

FORMAT_1 = Path(__file__).parent / "fixtures" / "format_1"
FORMAT_2 = FORMAT_1.with_name("format_2")
FORMAT_3 = FORMAT_1.with_name("format_3")
DOCS = Path(__file__).parents[1] / "docs"
TINY = {"generate": {"items": [5, 6], "levels": [2], "class_percent": [0, 50], "seed": 1}}
# `standard` has a bound for this at once, and is far from a proof after many minutes.
HARD = {"generate": {"items": [30], "levels": [3], "class_percent": [100], "seed": 1}}


def write_experiment(folder, name="mine", **keys):
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"name": name, "instances": [TINY], "models": ["standard"], "time_limit": 60} | keys
    (path := folder / f"{name}.yaml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    return path


def manual(page):
    return (DOCS / f"{page}.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", manual(page), re.DOTALL)


def make_runner(folder, pool, run_id="run", **keys):
    experiment = load_experiment(write_experiment(folder, **keys))
    runner = Runner(experiment, Store(folder / "data", experiment.name), pool, run_id)
    runner.store_inputs()
    return runner


def solve_all(folder, pool, **keys):
    runner = make_runner(folder, pool, **keys)
    return runner.solve(runner.experiment.model_names)


def stored(data_dir, table="results"):
    """The rows that an outside program sees."""
    with duckdb.connect() as connection:
        return connection.sql(f"SELECT * FROM '{data_dir}/{table}/**/*.parquet'").df()


def count_stored(data_dir):
    return len(stored(data_dir)) if any(data_dir.glob("results/*/*.parquet")) else 0


def start_ccmlbp(*arguments, cwd, **options):
    command = [sys.executable, "-m", "ccmlbp_linopy", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return psutil.Popen(command, cwd=cwd, text=True, **pipes | options)


def run_ccmlbp(*arguments, cwd, **options):
    """The exit code, the output and the error output."""
    process = start_ccmlbp(*arguments, cwd=cwd, **options)
    out, err = process.communicate(timeout=600)
    return process.returncode, out, err


def wait_for(condition, seconds=300, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value


def workers_of(process):
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if any(word.endswith("worker_process") for word in child.cmdline()):
                found.append(child)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_ports():
    """The first of two free ports in a row."""
    while True:
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", 0)) as first:
            port = first.getsockname()[1]
            socket.create_server(("127.0.0.1", port + 1)).close()
            return port
