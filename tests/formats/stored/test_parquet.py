from dataclasses import fields, replace
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, read_instance
from ccmlbp_linopy.files.hashing import instance_hash
from ccmlbp_linopy.formats.stored.parquet import read_columns, write_instance
from tests.brute_force import small_instance
from tests.first_fit import EXAMPLES, awkward_order

EXTREME = Instance(
    [Item(" a ", "999999999999999999.000000000000000001")], [Bin(1, "b", 10**18, 0, 0, 10**18)]
)


# Every field differs from its default.
TEA = Item(
    *("tea", Decimal("1.5"), "food", 3),
    measures={"weight": Decimal("0.25")},
    into_level=2,
    allowed_bins=["truck"],
    apart_from=["soap"],
    group="Ann",
    data={"due": "4"},
    **{"length": Decimal("0.1"), "width": 2, "height": 3, "rotation": "height|width", "top_load": 0},
    cost_if_left=0,
)
TRUCK = Bin(
    *(2, "truck", 50, 60, Decimal("9.99"), 4, 2),
    measures={"weight": 7},
    max_measures={"weight": 0, "value": 100},
    max_items=0,
    cost_per_group=Decimal("0.5"),
    data={"zone": "é"},
    **{"length": 4, "width": 5, "height": 6, "outer_length": 7, "outer_width": 8, "outer_height": 9},
    **{"rotation": "any", "top_load": 10, "open": True, "support": 0},
)
FULL = Instance(
    [TEA, Item("soap", 1)],
    [Bin(1, "box", 5, 6, outer_length=1, outer_width=1, outer_height=1), TRUCK],
    "full",
    scalars={"p": 40},
    pairs={"before": [("tea", "soap")], "none": []},
    variant="precedences",
    shapes=False,
    notes=["read as"],
    units={"size": "l"},
)


@pytest.mark.parametrize("record", [TEA, TRUCK, FULL])
def test_every_field_is_tried_here_and_all_but_the_labels_are_hashed(record):
    def whole(changed):
        if isinstance(changed, Instance):
            return changed
        if isinstance(changed, Item):
            return replace(FULL, items=[changed, FULL.items[1]])
        return replace(FULL, bins=[FULL.bins[0], changed])

    for field in fields(record):
        assert getattr(record, field.name) != field.default
        if field.kw_only:
            other = {"length": 1, "width": 1, "height": 1}.get(field.name, field.default)
            changed = whole(replace(record, **{field.name: other}))
            assert (instance_hash(changed) == instance_hash(FULL)) == (field.name in ("notes", "units"))


def test_labels_are_stored_and_rules_can_be_queried(tmp_path):
    write_instance(FULL, path := tmp_path / "full.parquet")
    stored = read_instance(path)
    assert (stored.notes, stored.units) == (FULL.notes, FULL.units)
    columns = "measures['weight'], max_measures['value'], apart_from, instance_hash"
    assert duckdb.sql(f"SELECT {columns} FROM '{path}' WHERE name IN ('tea', 'truck')").fetchall() == [
        (Decimal("0.25"), None, ["soap"], instance_hash(FULL)),
        (7, 100, None, instance_hash(FULL)),
    ]
    pl.read_parquet(path.read_bytes()).reverse().sort("level", "name", descending=True).write_parquet(path)
    assert read_instance(path) == FULL


def test_a_small_file_of_very_long_lists_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("ccmlbp_linopy.formats.stored.parquet._MAX_LIST_MEMBERS", 1000)
    pq.write_table(pa.table({"notes": [["a"] * 3000]}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="over the limit"):
        read_instance(tmp_path / "a.parquet")


@pytest.mark.parametrize("instance", [EXTREME, FULL, awkward_order(), *map(small_instance, range(8))])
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
    assert duckdb.sql(query).fetchall() == [(instance.name, instance.n_items, 3) for instance in instances]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda frame: frame.with_columns(format_version=4), "upgrade"),
        (lambda frame: frame.drop("format_version"), "give the bins too"),
        (lambda frame: frame.drop("cost"), "no column 'cost'"),
        (lambda frame: frame.drop("max_measures"), "no column 'max_measures'"),
        (lambda frame: frame.with_columns(measures=3), "row 1: measures must be a map"),
        (lambda frame: frame.with_columns(notes=3), "notes must be a list"),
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


def test_a_list_column_in_a_table_of_items_is_read(tmp_path):
    items = pa.table({"name": ["a", "b"], "size": [1, 2], "apart_from": [["b"], None]})
    pq.write_table(items, tmp_path / "items.parquet")
    assert dict(read_columns(tmp_path / "items.parquet"))["apart_from"] == [["b"], None]


def test_a_bad_frame_is_refused_with_its_row():
    items = pd.DataFrame({"name": ["a", "b"], "size": [1, None]})
    with pytest.raises(InputError, match="the items data frame, row 2: size is empty"):
        read_instance(items, EXAMPLES / "bins.csv")
    with pytest.raises(InputError, match="needs the bins too"):
        read_instance(items)
