import random
import subprocess
import sys
import time

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import InputError
from ccmlbp_linopy.storage.growing_table import ROWS_PER_FILE, ROWS_PER_GROUP, GrowingTable
from ccmlbp_linopy.storage.schema import RESULTS

# Appends the numbers up to argv[2], going on from what is stored, and says when each one is safe.
WRITER = """
import sys, time
from pathlib import Path
import pyarrow as pa
from ccmlbp_linopy.storage.growing_table import GrowingTable
folder = Path(sys.argv[1])
schema = pa.schema([("number", pa.int64()), ("text", pa.string()), ("format_version", pa.int64())])
table = GrowingTable(folder / "results" / "mine", schema, folder / "lock")
for number in range(table.read().num_rows, int(sys.argv[2])):
    table.append({"number": number, "text": "x" * (number * 7 % 50)})
    print(number, flush=True)
    time.sleep(float(sys.argv[3]))
"""
READERS = {
    "duckdb": lambda folder: duckdb.sql(f"SELECT * FROM '{folder}/results/**/*.parquet'").df(),
    "polars": lambda folder: pl.read_parquet(folder / "results/**/*.parquet"),
    "pandas": lambda folder: pd.read_parquet(folder / "results"),
}


def start_writer(folder, count, pause=0.0):
    command = [sys.executable, "-c", WRITER, str(folder), str(count), str(pause)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


@pytest.fixture
def table(tmp_path):
    return GrowingTable(tmp_path / "results" / "mine", RESULTS, tmp_path / "lock")


def test_readers_see_each_row_once_while_rows_are_added(tmp_path):
    with start_writer(tmp_path, ROWS_PER_GROUP - 1, pause=0.02) as writer:
        writer.stdout.readline()
        while True:
            for read in READERS.values():
                numbers = list(read(tmp_path)["number"])
                assert numbers == list(range(len(numbers)))
            if writer.poll() is not None:
                break
    assert len(READERS["duckdb"](tmp_path)) == ROWS_PER_GROUP - 1


def test_a_footer_read_earlier_still_describes_the_file(table):
    table.append({"nodes": 1}, {"nodes": 2})
    (path,) = table.folder.iterdir()
    footer = pq.read_metadata(path)
    table.append({"nodes": 3, "message": "longer than before"})
    assert pq.ParquetFile(path, metadata=footer).read()["nodes"].to_pylist() == [1, 2]


def test_a_writer_killed_at_any_moment_loses_and_repeats_nothing(tmp_path):
    delays = random.Random(1)
    for _ in range(4):
        with start_writer(tmp_path, 10**6) as writer:
            first = writer.stdout.readline()
            time.sleep(delays.uniform(0, 0.4))
            writer.kill()
            confirmed = int([first, *writer.stdout][-1]) + 1
        numbers = list(READERS["duckdb"](tmp_path)["number"])
        assert numbers == list(range(len(numbers))) and len(numbers) - confirmed in (0, 1)


def test_two_writers_lose_none_of_each_others_rows(table, tmp_path):
    other = GrowingTable(table.folder, RESULTS, tmp_path / "lock")
    for number in range(6):
        (table, other)[number % 2].append({"nodes": number})
    assert table.read()["nodes"].to_pylist() == list(range(6))


@pytest.mark.parametrize("reader", READERS)
def test_empty_and_full_files_read_as_one_table(table, tmp_path, reader):
    GrowingTable(tmp_path / "results" / "empty", RESULTS, tmp_path / "lock").append()
    assert len(READERS[reader](tmp_path)) == 0
    for start in range(0, ROWS_PER_FILE + 1, ROWS_PER_GROUP):
        table.append(*({"nodes": start + offset} for offset in range(ROWS_PER_GROUP)))
    frame = READERS[reader](tmp_path)
    assert list(frame.columns) == RESULTS.names
    assert list(frame["nodes"]) == list(range(ROWS_PER_FILE + ROWS_PER_GROUP))
    groups = [pq.read_metadata(path).num_row_groups for path in sorted(table.folder.iterdir())]
    assert groups == [ROWS_PER_FILE // ROWS_PER_GROUP, 1]


def test_a_write_that_runs_out_of_room_damages_nothing(table):
    resource = pytest.importorskip("resource")
    table.append({"nodes": 1})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"part-000001\.parquet: cannot be written"):
            table.append({"nodes": 2})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.name for path in table.folder.iterdir()] == ["part-000001.parquet"]
    table.append({"nodes": 3})
    assert table.read()["nodes"].to_pylist() == [1, 3]


@pytest.mark.parametrize("schema", [RESULTS, RESULTS.remove(0)])
def test_a_later_format_is_refused_and_left_alone(table, schema):
    table.folder.mkdir(parents=True)
    pq.write_table(
        pa.Table.from_pylist([{"format_version": 4}], schema), table.folder / "part-000001.parquet"
    )
    with pytest.raises(InputError, match="not format version 1 to 3; upgrade"):
        table.append({"nodes": 1})
    assert pq.read_table(table.folder)["format_version"].to_pylist() == [4]


def test_a_damaged_file_is_named(table):
    table.append({"nodes": 1})
    (path,) = table.folder.iterdir()
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"part-000001\.parquet: cannot be read"):
        table.read()


def test_a_changed_byte_that_still_decodes_is_found(table):
    table.append({"message": "a rare word"})
    (path,) = table.folder.iterdir()
    path.write_bytes(path.read_bytes().replace(b"a rare word", b"a rare ward"))
    with pytest.raises(InputError, match=r"part-000001\.parquet: cannot be read"):
        table.read()
