"""Data folders of releases 1.0.0 and 1.1.0, brought up to the current format."""

import itertools
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import read_instance
from ccmlbp_linopy.files.hashing import instance_hash
from ccmlbp_linopy.storage import upgrade as upgrading
from ccmlbp_linopy.storage.order_schema import TABLES as ORDER_TABLES
from ccmlbp_linopy.storage.upgrade import upgrade
from tests.runners import FORMAT_1, FORMAT_2, make_runner

OLD = FORMAT_1 / "data"
TABLES = ["results", "packings", "models", "instances", "baselines"]
GLOBS = [f"{table}/**/*.parquet" for table in TABLES]
GLOBS += [f"summaries/*/{path.name}" for path in sorted(OLD.glob("summaries/old/*"))]

# For each number on its input, a fork upgrades the folder and is killed before that change to the disk.
KILLER = """
import os, signal, sys
from pathlib import Path
from ccmlbp_linopy.benchmark import statistics
from ccmlbp_linopy.storage import upgrade
for line in sys.stdin:
    if not (child := os.fork()):
        changes = iter(range(int(line)))
        def watch(event, _):
            if event in ("os.rename", "os.link", "os.remove") and next(changes, None) is None:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(watch)
        upgrade.upgrade(Path(sys.argv[1]))
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def two_old_experiments(data):
    shutil.rmtree(data, ignore_errors=True)
    shutil.copytree(OLD, data)
    for table in list(data.iterdir()):
        shutil.copytree(table / "old", table / "zed")
    return data


def assert_upgraded_and_whole(data, experiments=("old", "zed")):
    for original, name in itertools.product(OLD.rglob("*.parquet"), experiments):
        before = pq.read_table(original).drop_columns("format_version")
        after = pq.read_table(data / original.parts[-3] / name / original.name)
        assert repr(after.select(before.schema.names).to_pylist()) == repr(before.to_pylist())
        assert set(after["format_version"].to_pylist()) <= {3}
    assert not list(data.glob(".*.upgrade"))


def test_a_run_of_another_experiment_leaves_every_glob_working(tmp_path, pool):
    data = two_old_experiments(tmp_path / "data")
    (data / "results/old/notes.txt").write_text("mine")
    (tmp_path / "items.csv").write_text("name,size,weight\ntea,1,0.5\n")
    (tmp_path / "bins.csv").write_text("name,capacity,max_weight\nbox,2,3\n")
    sources = [{"files": "items.csv", "bins": "bins.csv"}, {"generate": {"items": 4, "levels": 1}}]
    runner = make_runner(
        tmp_path, pool, name="plum", instances=sources, baselines=str(FORMAT_1 / "other.sum")
    )
    runner.measure_models(["standard"])
    runner.solve(["standard"])
    runner.store_summaries()

    assert_upgraded_and_whole(data)
    (data / "results/old/notes.txt").unlink()
    for pattern in GLOBS:
        paths = sorted(data.glob(pattern))
        newest = pq.read_schema(next(path for path in paths if path.parent.name == "plum"))
        frames = [
            duckdb.sql(f"SELECT * FROM '{data}/{pattern}'").df(),
            pl.read_parquet(data / pattern),
            pd.read_parquet(data / Path(pattern).parts[0] if "**" in pattern else paths),
        ]
        n_rows = sum(pq.read_metadata(path).num_rows for path in paths)
        assert [(list(frame.columns), len(frame)) for frame in frames] == [(newest.names, n_rows)] * 3, (
            pattern
        )

    old = pl.read_parquet(data / "results/old/*.parquet")
    assert old.select("setting", "solver_options", "problem").unique().rows() == [("highs", "{}", None)]
    for path in data.glob("instances/old/*"):
        assert read_instance(path) == read_instance(OLD / "instances/old" / path.name)
    assert set(pl.read_parquet(data / "instances/old/*.parquet")["instance_hash"]) == set(
        old["instance_hash"]
    )


def test_both_earlier_versions_in_one_folder_become_one_with_the_orders_tables(tmp_path):
    data = shutil.copytree(FORMAT_2 / "data", tmp_path / "data")
    for table in OLD.iterdir():
        shutil.copytree(table / "old", data / table.name / "first")
    originals = {path: pq.read_table(path).drop_columns("format_version") for path in data.rglob("*.parquet")}
    upgrade(data)

    for path, before in originals.items():
        after = pq.read_table(path)
        assert repr(after.select(before.schema.names).to_pylist()) == repr(before.to_pylist())
        assert set(after["format_version"].to_pylist()) <= {3}
    for kind in ("orders", "loads", "contents"):
        assert pl.read_parquet(data / kind / "**/*.parquet").columns == ORDER_TABLES[kind].names
    for path in data.glob("instances/*/*.parquet"):
        stored = set(pq.read_table(path)["instance_hash"].to_pylist())
        assert stored == {instance_hash(read_instance(path))} == {path.stem.rpartition("-")[2]}
    results = pl.read_parquet(data / "results/**/*.parquet")
    assert results.select("parameters", "tags", "pack_what_fits").unique().rows() == [("{}", "{}", False)]
    assert results.select("base_model", "order_name").rows() == results.select("model", "instance").rows()
    packings = f"SELECT DISTINCT positions, \"left\" FROM '{data}/packings/**/*.parquet'"
    assert duckdb.sql(packings).fetchall() == [(None, [])]


@pytest.mark.skipif(sys.platform != "linux", reason="it forks, and needs folders that can be swapped")
def test_a_kill_leaves_each_table_whole_in_one_format_and_the_next_run_finishes(tmp_path):
    data, mixes = tmp_path / "data", set()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", KILLER, data], **pipes) as killer:
        for changes in (3, 4, 15, 25, 70):
            two_old_experiments(data)
            print(changes, file=killer.stdin, flush=True)
            assert int(killer.stdout.readline()) == -signal.SIGKILL
            versions = []
            for pattern in [*GLOBS[: len(TABLES)], "summaries/*/comparison.parquet"]:
                frame = pl.read_parquet(data / pattern)
                assert len(frame) == 2 * len(pl.read_parquet(OLD / pattern))
                versions.append(frame["format_version"].unique().item())
            mixes.add(tuple(versions))
            upgrade(data)
            assert_upgraded_and_whole(data)
    assert len(mixes) >= 4


def test_a_disk_that_cannot_swap_folders_is_upgraded_file_by_file(tmp_path, monkeypatch):
    monkeypatch.setattr(upgrading, "swap_folders", lambda *_: False)
    upgrade(data := two_old_experiments(tmp_path / "data"))
    assert_upgraded_and_whole(data)


def test_linked_folders_stay_links_and_a_damaged_file_stops_nothing(tmp_path):
    data = two_old_experiments(tmp_path / "data")
    for linked in ("results", "packings/zed"):
        (data / linked).symlink_to((data / linked).rename(tmp_path / Path(linked).name))
    (damaged := data / "packings/old/part-000002.parquet").write_bytes(b"PAR1")
    upgrade(data)
    assert_upgraded_and_whole(data)
    assert (data / "results").is_symlink() and (data / "packings/zed").is_symlink()
    assert damaged.read_bytes() == b"PAR1"


def test_only_new_files_are_opened_and_old_ones_that_arrive_later_are_upgraded(tmp_path, monkeypatch):
    data = two_old_experiments(tmp_path / "data")
    upgrade(data)
    upgrade(data)
    opened, is_outdated = [], upgrading._is_outdated
    monkeypatch.setattr(upgrading, "_is_outdated", lambda *file: opened.append(file) or is_outdated(*file))
    upgrade(data)
    assert opened == []
    for table in OLD.iterdir():
        shutil.copytree(table / "old", data / table.name / "late")
    upgrade(data)
    assert_upgraded_and_whole(data, ["late"])
