from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, read_instance
from ccmlbp_linopy.formats.parquet import write_instance
from tests.brute_force import small_instance
from tests.first_fit import EXAMPLES, awkward_order

EXTREME = Instance(
    [Item(" a ", "999999999999999999.000000000000000001")], [Bin(1, "b", 10**18, 0, 0, 10**18)]
)


@pytest.mark.parametrize("instance", [EXTREME, awkward_order(), *map(small_instance, range(8))])
def test_a_stored_instance_comes_back_unchanged(tmp_path, instance):
    write_instance(instance, tmp_path / "stored.parquet")
    stored = read_instance(tmp_path / "stored.parquet")
    assert (stored, stored.name) == (instance, "stored")


def test_stored_instances_can_be_queried_together(tmp_path):
    instances = [small_instance(1), small_instance(2, classes=False)]
    for instance in instances:
        write_instance(instance, tmp_path / f"{instance.name}.parquet")
    columns = "instance, sum(quantity), max(format_version)"
    query = f"SELECT {columns} FROM '{tmp_path}/*.parquet' GROUP BY 1 ORDER BY 1"
    assert duckdb.sql(query).fetchall() == [(instance.name, instance.n_items, 1) for instance in instances]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.with_columns(format_version=2), "upgrade"),
        (lambda frame: frame.drop("format_version"), "give the bins too"),
        (lambda frame: frame.drop("cost"), "no column 'cost'"),
        (lambda frame: frame.with_columns(instance="name"), "several instances"),
        (lambda frame: frame.with_columns(size=-1), "row 1: .* must not be negative"),
        (lambda frame: frame.with_columns(size=[1]), "size must be a number"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, cause):
    path = tmp_path / "a.parquet"
    write_instance(EXTREME, path)
    change(pl.read_parquet(path.read_bytes())).write_parquet(path)
    with pytest.raises(InputError, match=cause):
        read_instance(path)


def test_a_small_file_of_very_many_rows_is_refused(tmp_path):
    pq.write_table(pa.table({"name": pa.nulls(10**7, pa.int8())}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="over the limit"):
        read_instance(tmp_path / "a.parquet")


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_and_their_parquet_files_equal_the_csv(tmp_path, library):
    frames = [library.read_csv(EXAMPLES / f"{name}.csv") for name in ("items", "bins")]
    paths = [tmp_path / f"{name}.parquet" for name in ("items", "bins")]
    for frame, path in zip(frames, paths, strict=True):
        (frame.to_parquet if library is pd else frame.write_parquet)(path)
    expected = read_instance(EXAMPLES / "order.xlsx")
    assert read_instance(*frames) == read_instance(*paths) == read_instance(frames[0], paths[1]) == expected


@pytest.mark.parametrize(
    "items",
    [
        pd.DataFrame({"Name": [7, "b"], "size": [0.1, "2"], "class": [1, None]}),
        pd.DataFrame({"name": ["7", "b"], "size": [0.1, 2], "class": ["1", pd.NA]})
        .astype({"size": "float32", "class": "category"})
        .set_index("name"),
        pl.DataFrame(
            {"name": ["7", "b"], "size": [0.1, 2.0], "class": ["1", None], "tags": [[1], []]},
            schema_overrides={"size": pl.Float32, "class": pl.Categorical},
        ),
    ],
)
def test_a_frame_may_have_any_column_types(items):
    assert read_instance(items, EXAMPLES / "bins.csv").items == (Item("7", Decimal("0.1"), "1"), Item("b", 2))


def test_a_bad_frame_is_refused_with_its_row():
    items = pd.DataFrame({"name": ["a", "b"], "size": [1, None]})
    with pytest.raises(InputError, match="the items data frame, row 2: size is empty"):
        read_instance(items, EXAMPLES / "bins.csv")
    with pytest.raises(InputError, match="needs the bins too"):
        read_instance(items)
