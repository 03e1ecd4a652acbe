"""`ccmlbp run`, as a user starts and stops it."""

import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest
from ccmlbp_pipelines import terminal
from ccmlbp_pipelines.__main__ import main
from ccmlbp_pipelines.options import Options

from ccmlbp_linopy import InputError
from tests.runners import (
    FORMAT_1,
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


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command's own `main`, without the seconds that a new process spends on imports."""
    monkeypatch.chdir(tmp_path)
    return lambda name, **options: (main("run", Options(experiment=name, **options)), *capsys.readouterr())


def test_a_run_waits_for_another_and_finishes_its_work_when_that_is_killed(tmp_path, run, monkeypatch):
    shutil.copytree(FORMAT_1 / "data", data := tmp_path / "data")
    old = set(stored(data).solve_id)
    write_experiment(
        tmp_path, "my run (1)", instances=[{"generate": {"items": 5, "levels": 2, "per_group": 8}}]
    )
    with start_ccmlbp("run", "my run (1)", "--workers", 1, cwd=tmp_path) as first:
        try:
            assert any(line.startswith("[1/8] n0005") for line in first.stderr)
            first.suspend()
            (worker,) = workers_of(first)
            before = set(stored(data).solve_id)
            # Not `say`: the modules that `main` imports late would keep the stand-in for good.
            monkeypatch.setattr(
                terminal._Progress, "emit", lambda _, record: "Waiting for" in record.msg and first.kill()
            )
            code, out, _ = run("my run (1)")
            assert first.wait(20) == -signal.SIGKILL
        finally:
            if first.is_running():
                first.kill()
    wait_for(lambda: is_gone(worker))
    assert (code, out) == (0, f"{data}/reports/my run (1)/index.html\n")
    rows = stored(data)
    assert old < before < set(rows.solve_id) and list(rows.status) == ["optimal"] * (len(old) + 8)
    current = pd.read_parquet(data / "summaries/my run (1)/current.parquet")
    assert set(current.solve_id) == set(rows.solve_id) - old


def test_ctrl_c_stores_no_unfinished_solve(tmp_path):
    write_experiment(tmp_path, instances=[{"generate": {"items": 4, "levels": 1}}, HARD], time_limit=8000)
    process = start_ccmlbp("run", "mine.yaml", "--workers", 1, cwd=tmp_path, start_new_session=True)
    assert any(line.startswith("[1/2] n0004") for line in process.stderr)
    (worker,) = workers_of(process)
    worker.send_signal(signal.SIGINT)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 130 and "Traceback" not in err and "dagster" not in err.lower()
    assert is_gone(worker) and count_stored(tmp_path / "data") == 1


def test_a_refuted_spec_fails_the_run_and_is_not_ranked_beside_version_1_rows(tmp_path, run):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    (tmp_path / "wrong.yaml").write_text(
        "include: [standard]\nconstraints:\n"
        "  all: {description: Every bin is used., dims: [level, bin], where: has_bin, expression: y >= 1}\n"
    )
    (file := tmp_path / "old.yaml").write_text(file.read_text().replace("flow]", "wrong.yaml]"))
    code, out, err = run("old")
    assert code == 1 and "ERROR: the check" in err and "wrong on highs" in err
    page = Path(out.strip()).read_text(encoding="utf-8")
    assert 0 < page.index("wrong on highs") < page.index("<table")

    rows = stored(tmp_path / "data")
    assert list(rows.solve_id[:2]) == list(stored(FORMAT_1 / "data").solve_id)
    current = rows.merge(pd.read_parquet(tmp_path / "data/summaries/old/current.parquet")[["solve_id"]])
    assert sorted(current.query("model == 'standard'").objective) == [2403, 2754]


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        (
            {"name": "other"},
            {},
            "other: there is no such experiment file; the built-in experiments are paper",
        ),
        ({}, {"instances": [TINY, {"files": "cut.inst"}]}, "cut.inst"),
        ({}, {"schedule": "nightly"}, r"mine.yaml, line \d+: schedule: 'nightly' is not a cron expression"),
        ({}, {"solvers": {"solver": "highs", "options": {"presolv": "off"}}}, "has no option 'presolv'"),
        ({"data_dir": "cut.inst"}, {}, "cannot be written"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, run, options, keys, message):
    write_experiment(tmp_path, **keys)
    (tmp_path / "cut.inst").write_text("2 5")
    with pytest.raises(InputError, match=message):
        run(**{"name": "mine"} | options)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "line 2: unknown key 'modls'"), (["--workers", 0], "--workers must be from 1")],
)
def test_a_refusal_is_one_line_and_exit_code_2(tmp_path, flags, message):
    (tmp_path / "mine.yaml").write_text("baselines: a.sum\nmodls: flow\n")
    code, out, err = run_ccmlbp("run", "mine", *flags, cwd=tmp_path)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err
