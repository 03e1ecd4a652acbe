"""The rows of the three tables, and how they stand up to kills and deletions."""

import csv
import itertools
import re
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest

from ccmlbp_linopy.orders import ledger, staging
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.order_schema import TABLES
from tests.orders.folder import DAY, JUNK, lamps

MANUAL = (Path(__file__).parents[2] / "docs" / "folder-of-orders.md").read_text(encoding="utf-8")
# A carton takes two cubes on end, and a pallet has floor for one carton and height for three.
SHAPED_BINS = """\
level,name,length,width,height,outer_length,outer_width,outer_height,open,cost
1,carton,10,10,20,11,11,21,,1
2,pallet,12,12,70,12,12,85,yes,10
"""


def test_rows_have_the_right_amounts(folder):
    folder.order("a.csv", lamps(2))
    folder.run()
    assert folder.rows("n_items, n_bins, weight, round(fill, 4)") == [(2, 2, 904.5, 0.5667)]
    columns = "level, bin, number, round(fill, 4), load, capacity, cost, n_items, weight, max_weight"
    assert folder.rows(f"{columns}, tightest_limit, parent_bin, parent_number", "loads") == [
        (1, "box", 1, 0.8, 8, 10, 1, 2, 4, None, "size", "van", 1),
        (2, "van", 1, 0.3333, 10, 30, 100, 2, 4.5, None, "size", None, None),
    ]
    columns = "item, item_class, quantity, size, weight, level, bin, number, top_bin, top_number, location"
    assert folder.rows(columns, "contents") == [
        ("lamp", "lighting", 2, 4, 2, 1, "box", 1, "van", 1, "van #1 > box #1")
    ]


def test_each_order_has_the_units_of_its_own_items(folder):
    folder.write("bins.csv", "name,capacity (l),max_weight (kg)\ncarton,10,5\n")
    folder.order("a.csv", "name,size (l),weight (kg)\nlamp,4,2\n")
    folder.order("b.csv", "name,size (cm3),weight (g)\nlamp,4000,2000\n")
    folder.run()
    assert folder.column("weight_unit") == {"a": "kg", "b": "g"}
    assert folder.rows("order_name, capacity, max_weight, fill", "loads") == [
        ("a", 10, 5, 0.4),
        ("b", 10_000, 5000, 0.4),
    ]


def test_weight_limits_groups_and_loose_items_reach_the_tables_and_the_report(folder):
    """By size the two dumbbells would share a box."""
    folder.write(
        "bins.csv",
        "level,name,capacity,size,cost (EUR),weight (kg),max_weight (kg),cost_per_group\n"
        "1,box,10,10,1.5,0.5,25,\n2,van,50,50,100,900,1000,0.3\n",
    )
    header = "name,size,quantity,weight (kg),into_level,group\n"
    folder.order("a.csv", f"{header}dumbbell,2,2,20,,gym\nbike,20,1,9,2,shop\n")
    folder.order("anvil.csv", f"{header}anvil,2,1,26,,\n")
    folder.run()
    assert folder.rows("status, cost, weight, weight_unit, cost_unit") == [
        ("infeasible", None, None, "kg", "EUR"),
        ("optimal", 103.6, 950, "kg", "EUR"),
    ]
    assert "weight" in folder.column("message")["anvil"]
    assert folder.rows("bin, fill, cost, weight, max_weight, tightest_limit, tightest_fill", "loads") == [
        *[("box", 0.2, 1.5, 20, 25, "weight", 0.8)] * 2,
        ("van", 0.8, 100.6, 50, 1000, "size", 0.8),
    ]
    assert folder.rows("item, item_group, weight, location", "contents") == [
        ("bike", "shop", 9, "van #1"),
        ("dumbbell", "gym", 20, "van #1 > box #1"),
        ("dumbbell", "gym", 20, "van #1 > box #2"),
    ]
    assert "103.60 EUR" in (page := folder.report.read_text()) and "950 kg" in page


def test_positions_and_loaded_heights_reach_the_tables(folder):
    folder.write("bins.csv", re.sub(r"(length|width|height)", r"\1 (cm)", SHAPED_BINS))
    folder.order("a.csv", "name,length (cm),width (cm),height (cm),quantity\ncube,10,10,10,4\n")
    folder.run()
    assert folder.rows("cost, length_unit") == [(12, "cm")]
    assert folder.rows("bin, number, z, dx, dy, dz, loaded_height, gross_height", "loads") == [
        ("carton", 1, 0, 11, 11, 21, 20, None),
        ("carton", 2, 21, 11, 11, 21, 20, None),
        ("pallet", 1, None, None, None, None, 42, 57),
    ]
    placed = [
        (number, unit["z"], unit["dz"])
        for number, units in folder.rows("number, positions", "contents")
        for unit in units
    ]
    assert placed == [(1, 0, 10), (1, 10, 10), (2, 0, 10), (2, 10, 10)]


@pytest.mark.parametrize(("shapes", "n_bins"), [(None, 1), (False, 1), (True, 2)])
def test_the_key_shapes_decides_for_tables_that_have_sizes_too(folder, shapes, n_bins):
    folder.configure({"shapes": shapes})
    folder.write("bins.csv", "name,capacity,length,width,height\nbox,1000,10,10,10\n")
    folder.order("a.csv", "name,size,length,width,height,quantity\ncube,216,6,6,6,2\n")
    folder.run()
    assert folder.column("n_bins") == {"a": n_bins}
    assert {positions is None for (positions,) in folder.rows("positions", "contents")} == {not shapes}


def test_what_is_left_reaches_the_tables_and_the_top_of_the_report(folder):
    folder.configure({"pack_what_fits": True})
    folder.write("bins.csv", "name,capacity,cost,available\nvan,10,100,1\n")
    folder.order("a.csv", "name,size,quantity,weight\nlamp,5,3,2\n")
    folder.run()
    folder.configure()
    folder.order("b.csv", "name,size,quantity,cost_if_left\nlamp,5,1,\nvase,5,3,7\n")
    folder.run()
    assert folder.rows("cost, n_items, n_left, left_cost") == [(100, 3, 1, 0), (114, 4, 2, 14)]
    assert folder.rows("order_name, item, quantity, size, weight, cost", "left") == [
        ("a", "lamp", 1, 5, 2, None),
        ("b", "vase", 2, 5, None, 14),
    ]
    assert (
        "2 orders need attention" in folder.page
        and "Left behind: 2 \N{MULTIPLICATION SIGN} vase." in folder.page
    )
    folder.assert_consistent()


def test_bins_have_the_numbers_of_the_pick_list(folder):
    folder.order("a.csv", "name,size,quantity\nlamp,4,3\nvase,7,2\nclock,9,1\nmug,1,1\n")
    folder.run()
    with (folder.data / "reports/daily/orders/a/pick_list.csv").open(encoding="utf-8-sig") as file:
        listed = sorted(
            (row["item"], int(row["number"]), int(row["quantity"])) for row in csv.DictReader(file)
        )
    assert folder.rows("item, number, quantity", "contents") == listed
    assert folder.rows("level, number", "loads") == [*((1, number) for number in range(1, 6)), (2, 1), (2, 2)]


def test_a_change_rewrites_one_part_and_every_library_reads_them_all(folder, monkeypatch):
    monkeypatch.setattr(ledger, "ORDERS_PER_PART", 2)
    for age, name in enumerate("dcba", start=1):
        folder.order(f"{name}.csv", JUNK if name in "ab" else lamps(1), age * DAY)
    folder.run()
    first = [folder.data / kind / "daily/part-000001.parquet" for kind in TABLES]
    times = [path.stat().st_mtime_ns for path in first]
    folder.order("d.csv", lamps(3))
    folder.run()
    assert [path.stat().st_mtime_ns for path in first] == times
    folder.assert_consistent()
    for kind, n_rows in {"orders": 4, "loads": 5, "contents": 3}.items():
        assert len(pl.read_parquet(f"{folder.data}/{kind}/**/*.parquet")) == n_rows
        assert len(pd.read_parquet(folder.data / kind)) == n_rows


class Killed(BaseException):
    pass


def test_after_a_kill_at_any_step_an_order_is_wholly_old_or_wholly_new(folder, monkeypatch):
    """Its file is archived after each kill, so the next run cannot mend the tables by packing it again."""
    folder.order("a.csv", lamps(1))
    folder.run()
    outcomes = []
    for quantity, (step, survived) in enumerate(
        [("atomic_write", 0), *(("_move", n) for n in (0, 4, 9, 11))], 2
    ):
        calls, real = itertools.count(), getattr(staging, step)

        def die(*arguments, calls=calls, real=real, survived=survived):
            if next(calls) == survived:
                raise Killed
            return real(*arguments)

        path = folder.order("a.csv", lamps(quantity))
        with monkeypatch.context() as patch, pytest.raises(Killed):
            patch.setattr(staging, step, die)
            folder.run()
        path.unlink()
        assert folder.run() == []
        folder.assert_consistent()
        outcomes.append(folder.column("n_items")["a"])
    assert outcomes == [1, 3, 4, 5, 6]


def flip_a_byte(part):
    """In the first column's data, which is too short to be compressed. Only a checksum can tell."""
    part.write_bytes(part.read_bytes().replace(b"daily", b"dairy", 1))


def test_deleted_or_damaged_lists_and_loads_come_back_as_they_were(folder):
    folder.write("bins.csv", SHAPED_BINS)
    folder.order(
        "a.csv", "name,length,width,height,quantity,cost_if_left\ncube,10,10,10,3,\nrod,99,1,1,2,4\n"
    )
    folder.run()
    lists = folder.data / "reports/daily/orders/a"

    def state():
        texts = {path.name: path.suffix == ".csv" and path.read_bytes() for path in lists.iterdir()}
        return (
            texts,
            [
                folder.rows("* EXCLUDE (positions)" if kind == "contents" else "*", kind)
                for kind in (*TABLES, "results")
            ],
            folder.rows("positions", "contents"),
        )

    before = state()
    assert "left.csv" in before[0]
    for deleted in ("reports", "loads", "left"):
        shutil.rmtree(folder.data / deleted)
        assert folder.run() == [] and state() == before
    for name in ("left.csv", "packing.xlsx"):
        (lists / name).unlink()
        assert folder.run() == [] and state() == before
    for kind, damage in (("contents", flip_a_byte), ("loads", lambda part: part.write_bytes(b""))):
        damage(part := folder.data / kind / "daily/part-000001.parquet")
        said = []
        assert folder.run(say=said.append) == [] and state() == before
        assert f"{part} was damaged, and is made again" in said


@pytest.mark.parametrize("kind", ["packings", "results"])
def test_damaged_solves_are_an_alarm(folder, kind):
    folder.order("a.csv", lamps(1))
    folder.run()
    flip_a_byte(folder.data / kind / "daily/part-000001.parquet")
    with pytest.raises(InputError, match=f"{kind}.*damaged.*backup"):
        folder.run()
    assert "damaged" in folder.page and "No order needs attention" not in folder.page


def test_an_order_whose_packing_is_lost_needs_attention_until_it_is_back(folder):
    folder.order("a.csv", lamps(1))
    folder.run()
    backup = (folder.data / "packings").rename(folder.path / "backup")
    shutil.rmtree(folder.data / "loads")
    folder.run()
    assert "1 order needs attention" in folder.page and "is gone" in folder.column("warning")["a"]
    shutil.copytree(backup, folder.data / "packings", dirs_exist_ok=True)
    assert folder.run() == [] and "No order needs attention" in folder.page
    folder.assert_consistent()


def test_a_damaged_part_is_refused_and_its_deletion_leaves_no_stray_loads(folder):
    folder.order("a.csv", lamps(1))
    archived = folder.order("b.csv", lamps(1))
    folder.run()
    archived.unlink()
    (part := folder.data / "orders/daily/part-000001.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match="restore it from a backup"):
        folder.run()
    part.unlink()
    assert folder.run() == ["a"]
    assert folder.rows("DISTINCT order_name", "loads") == [("a",)]


def test_the_manuals_queries_give_the_right_answers(folder, monkeypatch):
    folder.order("a.csv", "name,size,quantity\nKettle,5,2\n", age=2 * DAY)
    folder.order("b.csv", lamps(2), age=2 * DAY)
    folder.order("c.csv", lamps(4), age=DAY)
    folder.order("junk.csv", JUNK, age=DAY)
    folder.run()
    monkeypatch.chdir(folder.path)
    with duckdb.connect() as connection:
        queries = re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)
        per_day, by_type, where, failed = (connection.sql(query).fetchall() for query in queries[:4])
    assert [row[1:] for row in per_day] == [(2, 202), (1, 102)]
    assert by_type == [(1, "box", 4, 0.85), (2, "van", 3, 0.44)]
    assert where == [("a", 2, "van #1 > box #1")]
    assert [row[:2] for row in failed] == [("junk", "invalid")]

    in_polars, in_pandas = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    for code in (in_polars, in_pandas):
        exec(code, found := {})
        per_day, by_type, where = (
            found[name].to_numpy().tolist() for name in ("cost_per_day", "fill_by_bin", "kettles")
        )
        assert [cost for _, cost in per_day] == [202, 102]
        assert by_type == [[1, "box", pytest.approx(0.85)], [2, "van", pytest.approx(4 / 9)]]
        assert where == [["a", 2, "van #1 > box #1"]]


def test_the_manuals_queries_of_shapes_and_of_what_is_left(folder, monkeypatch):
    folder.write("bins.csv", SHAPED_BINS)
    folder.order(
        "a.csv", "name,length,width,height,quantity,cost_if_left\ncube,10,10,10,2,\nrod,99,1,1,3,4\n"
    )
    folder.run()
    monkeypatch.chdir(folder.path)
    with duckdb.connect() as connection:
        queries = re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)
        left, heights, units = (connection.sql(query).fetchall() for query in queries[4:])
    assert left == [("rod", 3, 1)] and heights == [("a", "pallet", 1, 36)]
    assert [row[1:9] for row in units] == [
        ("pallet #1 > carton #1", "cube", 0, 0, z, 10, 10, 10) for z in (0, 10)
    ]


@pytest.mark.parametrize("kind", TABLES)
def test_the_manual_lists_every_column(kind):
    section = MANUAL.partition(f"### {kind}\n")[2].partition("\n#")[0]
    assert re.findall(r"^\| `(\w+)` \| .*? \| (.*) \|$", section, re.MULTILINE) == [
        (field.name, field.metadata[b"description"].decode()) for field in TABLES[kind]
    ]
