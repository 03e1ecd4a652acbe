"""Real processes, really killed."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from ccmlbp_linopy.workers import pools, worker
from ccmlbp_linopy.workers.pools import open_pool
from tests.runners import HARD, is_gone, make_runner, solve_all, stored, wait_for, workers_of

ONE = {"generate": {"items": 4, "levels": 1}}


@pytest.fixture
def disturbed(tmp_path, pool, monkeypatch):
    """Solve a hard instance and then an easy one, and send the worker a signal once it has a bound."""
    watches, sample = [], worker._sample
    monkeypatch.setattr(
        worker, "_sample", lambda process, watch: (watches.append(watch), sample(process, watch))
    )

    def run(number, then=lambda watch: None):
        with ThreadPoolExecutor(1) as thread:
            runner = make_runner(tmp_path, pool, instances=[HARD, ONE])
            solving = thread.submit(runner.solve, ["standard"])
            wait_for(lambda: watches and watches[-1].trace and watches[-1].trace[-1].bound)
            (process,) = workers_of(psutil.Process())
            process.send_signal(number)
            then(watches[-1])
            rows = solving.result()
        assert list(rows.status) == ["error", "optimal"]
        assert not process.is_running()
        return rows.iloc[0]

    return run


def test_a_crash_is_one_error_row_with_the_last_bound(disturbed):
    row = disturbed(signal.SIGKILL)
    assert "killed by signal 9" in row.message
    assert row.bound == row.trace[-1]["bound"] > 0


def test_a_hang_is_one_error_row_with_the_last_bound(disturbed):
    row = disturbed(signal.SIGSTOP, then=lambda watch: setattr(watch, "deadline", 0))
    assert "hung past its limit of 60 s" in row.message and row.bound > 0


def test_the_hang_clock_follows_the_time_limit(tmp_path, pool, monkeypatch):
    monkeypatch.setattr(worker, "GRACE_SECONDS", -1.25 * 600 + 0.2)
    (message,) = solve_all(tmp_path, pool, instances=[HARD], time_limit=600).message
    assert "hung past its limit" in message


def test_the_memory_cap_gives_errors_which_only_a_later_run_retries(tmp_path, pool):
    waiting = make_runner(tmp_path, pool)
    capped = solve_all(tmp_path, pool, memory_limit_mb=10)
    assert set(capped.message) == {"the worker passed its memory cap of 10 MiB"}
    assert set(waiting.solve(["standard"]).status) == {"error"}
    assert set(solve_all(tmp_path, pool).status) == {"optimal"}
    assert list(stored(tmp_path / "data").status) == ["error"] * 4 + ["optimal"] * 4


def test_a_worker_that_died_while_idle_costs_no_solve(tmp_path, pool):
    solve_all(tmp_path, pool, instances=[ONE], time_limit=61)
    for process in workers_of(psutil.Process()):
        process.kill()
        wait_for(
            lambda process=process: process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
        )
    assert set(solve_all(tmp_path, pool, instances=[ONE]).status) == {"optimal"}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset a process's peak")
def test_a_solve_s_peak_memory_is_neither_the_parent_s_nor_an_earlier_solve_s(tmp_path, pool):
    def peak(name, items):
        sources = [{"generate": {"items": items, "levels": 3, "class_percent": 100}}]
        return solve_all(tmp_path, pool, name=name, instances=sources, time_limit=1).peak_memory_mb[0]

    assert peak("large", 70) > peak("small", 2) + 5


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_interpreter_behind_a_launcher_is_watched_and_stopped(tmp_path, monkeypatch):
    (launcher := tmp_path / "python").write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(pools, "usable_memory_mb", lambda: 100)
    seen, sample = {}, worker._sample

    def note(process, watch):
        seen[process] = os.readlink(f"/proc/{process.pid}/fd/0")  # noqa: PTH115
        sample(process, watch)

    monkeypatch.setattr(worker, "_sample", note)
    with open_pool(workers=1) as pool:
        (message,) = solve_all(tmp_path, pool, instances=[HARD], time_limit=5).message
    assert message == "the worker passed its memory cap of 80 MiB"
    *_, (interpreter, standard_input) = seen.items()
    assert standard_input == os.devnull
    wait_for(lambda: is_gone(interpreter), seconds=20)


@pytest.mark.usefixtures("solver_that_never_stops")
def test_a_worker_whose_solver_overran_is_replaced_and_its_result_kept(tmp_path):
    others = set(workers_of(psutil.Process()))
    with open_pool(workers=1) as pool:
        assert list(solve_all(tmp_path, pool, instances=[ONE]).status) == ["optimal"]
        assert set(workers_of(psutil.Process())) <= others
