"""`ccmlbp run`, as a user starts and stops it."""

import os
import signal

import pandas as pd
import pytest

from tests.experiments import (
    HARD,
    TINY,
    count_stored,
    is_gone,
    run_ccmlbp,
    start_ccmlbp,
    stored,
    wait_for,
    workers_of,
    write_experiment,
)


def test_a_killed_run_is_finished_by_two_runs_at_once(tmp_path):
    instances = [{"generate": {"items": 6, "levels": 2, "per_group": 10}}]
    write_experiment(tmp_path, "my run (1)", instances=instances, models=["standard", "flow"])
    data, command = tmp_path / "data", ("run", "my run (1)", "--workers", 1)
    with start_ccmlbp(*command, cwd=tmp_path) as killed:
        wait_for(lambda: count_stored(data))
        (worker,) = workers_of(killed)
        killed.kill()
    wait_for(lambda: is_gone(worker))
    before = set(stored(data).solve_id)
    assert len(before) < 20

    for process in [start_ccmlbp(*command, cwd=tmp_path) for _ in range(2)]:
        out, err = process.communicate(timeout=600)
        assert (process.returncode, out) == (0, f"{data}/reports/my run (1)/index.html\n"), err
        assert "20 solves: " in err and "dagster" not in err.lower()
    rows = stored(data)
    assert len(rows) == len(rows.drop_duplicates(["instance", "model"])) == 20
    assert before < set(rows.solve_id) and set(rows.status) == {"optimal"}
    assert set(pd.read_parquet(data / "summaries/my run (1)/current.parquet").solve_id) == set(rows.solve_id)
    assert stored(data, "instances").instance.nunique() == 10


def test_ctrl_c_stores_no_unfinished_solve(tmp_path):
    write_experiment(tmp_path, instances=[TINY, HARD], time_limit=8000)
    process = start_ccmlbp("run", "mine.yaml", "--workers", 1, cwd=tmp_path, start_new_session=True)
    wait_for(lambda: count_stored(tmp_path / "data") == 4)
    (worker,) = workers_of(process)
    worker.send_signal(signal.SIGINT)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 130 and "Traceback" not in err
    assert is_gone(worker) and count_stored(tmp_path / "data") == 4


def test_a_wrong_spec_fails_the_run_but_the_report_is_written(tmp_path):
    (tmp_path / "wrong.yaml").write_text(
        "include: [standard]\nconstraints:\n"
        "  all: {description: Every bin is used., dims: [level, bin], where: has_bin, expression: y >= 1}\n"
    )
    write_experiment(tmp_path, models=["standard", "wrong.yaml"])
    code, out, err = run_ccmlbp("run", "mine", "--workers", 1, "--data-dir", "elsewhere", cwd=tmp_path)
    assert (code, out) == (1, f"{tmp_path}/elsewhere/reports/mine/index.html\n")
    assert "ERROR: the check" in err and "wrong on highs" in err


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        (["other"], {}, "other: there is no such experiment file; the built-in experiments are paper"),
        (["mine"], {"instances": [TINY, {"files": "cut.inst"}]}, "cut.inst"),
        (["mine"], {"schedule": "nightly"}, "mine.yaml: schedule: 'nightly' is not a cron expression"),
        (["mine", "--data-dir", "cut.inst"], {}, "cannot be written"),
        (["mine", "--workers", "0"], {}, "--workers must be from 1"),
    ],
)
def test_bad_input_gets_one_message_before_anything_is_written(tmp_path, arguments, keys, message):
    write_experiment(tmp_path, **keys)
    (tmp_path / "cut.inst").write_text("2 5")
    code, out, err = run_ccmlbp("run", *arguments, cwd=tmp_path)
    assert (code, out, err.count("\n")) == (2, "", 1), err
    assert message in err and not (tmp_path / "data").exists()
