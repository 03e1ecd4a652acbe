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
        [("atomic_write", 0), *(("_move", n) for n in (0, 4, 9, 10))], 2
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


def test_deleted_lists_and_loads_come_back_as_they_were(folder):
    folder.order("a.csv", lamps(7))
    folder.run()

    def state():
        pick_list = (folder.data / "reports/daily/orders/a/pick_list.csv").read_bytes()
        return pick_list, [folder.rows("*", kind) for kind in (*TABLES, "results")]

    before = state()
    folder.price(7)
    for deleted in ("reports", "loads", "contents"):
        shutil.rmtree(folder.data / deleted)
        assert folder.run() == [] and state() == before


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
        per_day, by_type, where, failed = (connection.sql(query).fetchall() for query in queries)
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


@pytest.mark.parametrize("kind", TABLES)
def test_the_manual_lists_every_column(kind):
    section = MANUAL.partition(f"### {kind}\n")[2].partition("\n#")[0]
    assert re.findall(r"^\| `(\w+)` \| .*? \| (.*) \|$", section, re.MULTILINE) == [
        (field.name, field.metadata[b"description"].decode()) for field in TABLES[kind]
    ]
