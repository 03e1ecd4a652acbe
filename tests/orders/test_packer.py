"""When an order is packed, when it stays, and what a failure does."""

import os
import random
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from ccmlbp_linopy import Bin, Instance, Item, Placement, Result, Status
from ccmlbp_linopy.orders import archive, inbox, intake, reading
from ccmlbp_linopy.orders.last_plan import no_worse_than
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.packings import StoredPacking
from ccmlbp_linopy.workers.jobs import Case
from ccmlbp_linopy.workers.pools import open_pool
from tests.orders.folder import BINS, DAY, JUNK, PIANO, Folder, lamps


def write_workbook(folder, name, author="one", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = author
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path := folder.path / "orders" / name)
    folder.backdate(path)


def test_a_bad_order_fails_alone(folder):
    for name, text in {"good.csv": lamps(3), "piano.csv": PIANO, "junk.csv": JUNK, "empty.csv": ""}.items():
        folder.order(name, text)
    folder.run()
    assert folder.rows("order_name, status, cost, bound") == [
        ("empty", "invalid", None, None),
        ("good", "optimal", 102, 102),
        ("junk", "invalid", None, None),
        ("piano", "infeasible", None, None),
    ]
    messages = folder.column("message")
    assert "piano" in messages["piano"] and "junk.csv" in messages["junk"] and messages["good"] is None
    folder.assert_consistent()
    assert folder.run() == []


def test_a_reader_or_a_writer_that_crashes_fails_one_order(folder, monkeypatch):
    read, write = reading.read_instance, archive.write_files
    monkeypatch.setattr(
        archive, "write_files", lambda one, *rest: (write(one, *rest), 1 / (one.name != "worse"))
    )
    monkeypatch.setattr(reading, "read_instance", lambda path, *rest, **keys: (
        {}["key"] if str(path).endswith("odd.csv") else read(path, *rest, **keys)
    ))  # fmt: skip
    for name in ("odd", "worse", "good"):
        folder.order(f"{name}.csv", lamps(1))
    folder.run()
    assert folder.column("status") == {"good": "optimal", "odd": "invalid", "worse": "error"}
    folder.assert_consistent()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_that_is_not_utf_8_stops_nothing(folder):
    folder.order(os.fsdecode(b"caf\xe9.csv"), "name,size,remark\nlamp,4,new\n")
    folder.order(os.fsdecode(b"th\xe9.csv"), JUNK)
    folder.run()
    assert folder.column("status") == {"caf\\udce9": "optimal", "th\\udce9": "invalid"}
    assert folder.column("message")["th\\udce9"].startswith("orders/th\\udce9.csv, row 1: ")


def test_the_mapping_and_the_encoding_hold_for_the_orders_and_the_bins(folder):
    folder.configure({"columns": {"Zboží": "name", "Objem": "size", "Nádoba": "name"}, "encoding": "cp1250"})
    for name, text in {
        "bins.csv": "Nádoba;capacity;cost\nSkříň;10;2,5\n",
        "orders/a.csv": "Zboží;Objem\nHrneček;6\nTalíř;6\n",
    }.items():
        (folder.path / name).write_text(text, encoding="cp1250")
        folder.backdate(folder.path / name)
    folder.run()
    assert folder.column("cost") == {"a": 5}
    assert folder.rows("item, bin", "contents") == [("Hrneček", "Skříň"), ("Talíř", "Skříň")]


def test_like_notes_are_told_once_and_name_the_orders_own_file(folder, caplog):
    paths = [folder.order(f"{name}.csv", "name,size,length\nlamp,4,1\n") for name in "ABCDE"]
    folder.run()
    (line,) = [line for line in folder.report.read_text().splitlines() if "length" in line and "<li" in line]
    assert " and 2 more: " in line and not caplog.records
    paths[0].unlink()
    notes = folder.column("notes")
    folder.packer().repack(["A"])
    assert folder.column("notes") == notes and "A.csv" in notes["A"]


def test_a_packed_order_outlives_prices_settings_releases_and_its_file(folder, monkeypatch):
    path = folder.order("old.csv", lamps(2), age=9 * DAY)
    folder.run()
    as_packed = folder.rows("day, cost, solve_id, packed_at"), folder.rows("*", "loads")
    folder.price(7)
    folder.configure(time_limit=5, seed=3)
    monkeypatch.setattr(inbox, "metadata", SimpleNamespace(version=lambda _: "99.0"))
    assert folder.run() == []
    for same in (lamps(2), lamps(2).replace("\n", "\r\n")):
        folder.order("old.csv", same)
        assert folder.run() == []
    archived = path.rename(folder.path / "old.csv")
    assert folder.run() == [] and folder.column("archived") == {"old": True}
    archived.rename(path)
    assert folder.run() == [] and folder.column("archived") == {"old": False}
    assert (folder.rows("day, cost, solve_id, packed_at"), folder.rows("*", "loads")) == as_packed
    folder.assert_consistent()


def test_a_changed_file_is_packed_with_todays_bins_and_keeps_its_day(folder):
    path = folder.order("a.csv", lamps(2), age=9 * DAY)
    folder.order("b.csv", lamps(2))
    folder.run()
    days, times = folder.column("day"), path.stat()
    assert (days["b"] - days["a"]).days in (8, 9)
    folder.price(7)
    path.write_text(lamps(4))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))  # as a copy that keeps its times
    assert folder.run() == ["a"]
    assert folder.column("cost") == {"a": 114, "b": 101}
    folder.order("a.csv", JUNK)
    assert folder.run() == ["a"] and folder.column("day") == days
    folder.assert_consistent()


def test_only_the_new_file_is_opened(folder, monkeypatch):
    folder.order("a.csv", lamps(1))
    folder.order("junk.csv", JUNK)
    folder.run()
    opened, read = [], intake.read_bytes
    monkeypatch.setattr(intake, "read_bytes", lambda path: opened.append(path.name) or read(path))
    folder.order("b.csv", lamps(1))
    assert folder.run() == ["b"] and opened == ["b.csv"]


def test_by_hand_an_order_gets_todays_bins_even_when_archived(folder):
    folder.order("a.csv", lamps(2))
    archived = folder.order("b.csv", lamps(2))
    folder.order("c.csv", lamps(2))
    folder.run()
    archived.unlink()
    folder.price(7)
    folder.packer().repack(["a", "b"])
    assert folder.rows("order_name, cost, by_hand, archived") == [
        ("a", 107, True, False),
        ("b", 107, True, True),
        ("c", 101, False, False),
    ]
    folder.assert_consistent()
    assert folder.run() == []


def test_a_crash_is_tried_again_and_costs_no_packing(folder):
    folder.order("a.csv", lamps(2))
    folder.run()
    folder.configure(memory_limit_mb=1)
    with open_pool(workers=1) as folder.pool:  # so that the shared worker stays warm
        assert "memory cap" in folder.packer().repack(["a"]).given_up["a"]
        folder.order("b.csv", lamps(2))
        assert folder.run() == folder.run() == ["b"]
    assert folder.column("status") == {"a": "optimal", "b": "error"}
    folder.assert_consistent()


def test_a_failed_order_is_tried_again_when_the_bins_or_settings_are_mended(folder):
    folder.order("piano.csv", PIANO)
    folder.order("lamps.csv", lamps(2))
    folder.order("odd.csv", "name,how big\nvase,3\n")
    folder.run()
    folder.write("bins.csv", BINS.format(7) + "1,crate,100,30,50,\n")
    assert folder.run() == ["odd", "piano"]
    folder.configure({"columns": {"how big": "size"}})
    assert folder.run() == ["odd"]
    assert folder.column("cost") == {"lamps": 101, "odd": 107, "piano": 150}


def test_a_broken_bins_table_blames_no_order(folder):
    folder.order("a.csv", lamps(2))
    folder.price("dear")
    with pytest.raises(InputError, match=r"bins\.csv.*dear"):
        folder.run()
    assert not folder.data.exists()
    folder.price(1)
    folder.run()
    folder.order("b.csv", lamps(2))
    for damage, cause in (
        (lambda: folder.price("dear"), "dear"),
        ((folder.path / "bins.csv").unlink, "no file"),
    ):
        damage()
        with pytest.raises(InputError, match=cause):
            folder.run()
        assert folder.column("cost") == {"a": 101}
        assert cause in (page := folder.report.read_text()) and "orders/b.csv" in page
    folder.price(7)
    assert folder.run() == ["b"] and "bins table" not in folder.report.read_text()


def test_removing_a_failed_file_ends_the_alarm(folder):
    paths = [folder.order("junk.csv", JUNK), folder.order("piano.csv", PIANO)]
    folder.run()
    assert "2 orders need attention" in folder.report.read_text()
    for path in paths:
        path.unlink()
    folder.run()
    assert folder.rows("order_name, status, archived") == [("piano", "infeasible", True)]
    assert "No order needs attention" in folder.report.read_text()


def test_a_second_file_with_an_orders_stem_is_refused_unless_it_is_a_copy(folder):
    folder.configure({"files": "orders/**/*"})
    first = folder.order("a.csv", lamps(2))
    folder.run()
    folder.price(7)
    folder.order("done/a.csv", lamps(2), age=DAY)
    other = folder.order("a.txt", lamps(4), age=2 * DAY)
    assert folder.run() == ["orders/a.txt"]
    assert "orders/a.txt and orders/a.csv differ" in folder.column("message")["orders/a.txt"]
    first.unlink()
    folder.run()
    assert folder.rows("order_name, cost, file")[0] == ("a", 101, "orders/done/a.csv")
    other.rename(other.with_stem("b"))
    folder.run()
    assert folder.column("cost") == {"a": 101, "b": 114}


def test_own_bins_count_unless_the_experiment_names_a_table(folder):
    write_workbook(folder, "own.xlsx", items=lamps(2), bins=BINS.format(5))
    folder.order("plain.inst", "1  1 1  3  5  5  7")
    folder.run()
    assert folder.column("cost") == {"own": 101, "plain": 7}
    folder.configure({"bins": None})
    assert folder.run() == []
    write_workbook(folder, "own.xlsx", items=lamps(2), bins=BINS.format(6))
    assert folder.run() == ["own"] and folder.column("cost")["own"] == 106
    write_workbook(folder, "own.xlsx", author="another", items=lamps(2), bins=BINS.format(6))
    assert folder.run() == []


def test_lock_files_the_bins_table_and_our_own_output_are_no_orders(folder):
    folder.data = folder.path
    folder.configure({"files": "**/*"})
    for name in ("~$a.xlsx", ".~lock.a.csv#", "b.csv.part", "a.csv~", "Thumbs.db", "a.csv"):
        folder.order(name, lamps(1))
    assert folder.run() == ["a"]
    assert folder.run() == []


def test_odd_names_get_their_own_folders(folder):
    names = ["A", "a", "a b", "a_b", "Größe\u3000#1?", "=1+1", "x" * 240]
    for name in names:
        folder.order(f"{name}.csv", lamps(1))
    folder.order("line\nbreak.csv", lamps(1))
    assert folder.run() == sorted([*names, "line\\nbreak"])
    assert len({page.lower() for page in folder.column("page").values()}) == 8
    folder.assert_consistent()


def test_packing_again_never_gives_a_dearer_plan(folder):
    """Each triple fills a bin exactly, which a search with no time cannot find."""
    folder.write("bins.csv", "name,capacity,cost\nbin,1000,1\n")
    dice = random.Random(1)
    pairs = [(dice.randint(380, 490), dice.randint(250, 255)) for _ in range(12)]
    sizes = [size for pair in pairs for size in (*pair, 1000 - sum(pair))]
    text = "name,size\n" + "".join(f"item{number},{size}\n" for number, size in enumerate(sizes))
    folder.order("a.csv", text)
    folder.run()
    assert folder.column("cost") == {"a": 12}
    folder.write("bins.csv", "name,capacity,cost\nbin,1000,2\n")
    folder.packer(time_limit=1e-4).repack(["a"])
    assert folder.rows("cost, time_limit") == [(24, 1e-4)]
    folder.assert_consistent()


def test_a_function_that_does_worse_leaves_the_last_plan_while_that_is_valid(folder):
    folder.write("bins.csv", "name,capacity,cost\nbox,10,1\n")
    folder.order("a.csv", lamps(4))
    folder.run()
    folder.write(
        "mine.py",
        "from ccmlbp_linopy import Placement\n"
        "def one_each(instance, time_limit, seed):\n"
        "    for copy in range(instance.n_items):\n"
        "        yield Placement(0, 'lamp', copy, 'box', copy)\n"
        "        yield Placement(1, 'box', copy, None, None)\n",
    )
    folder.configure(models=[{"name": "mine", "python": "mine.py:one_each"}])
    for bins, cost in (("box,10,3", 6), ("box,7,3", 12)):
        folder.write("bins.csv", f"name,capacity,cost\n{bins}\n")
        folder.packer().repack(["a"])
        assert folder.column("cost") == {"a": cost}
        folder.assert_consistent()


def test_a_last_plan_without_positions_never_stands_for_one_with_shapes():
    instance = Instance(
        [Item("cube", length=6, width=6, height=6, quantity=2)],
        [Bin(1, "box", length=10, width=10, height=10)],
    )
    packing = (
        *(Placement(0, "cube", copy, "box", 0) for copy in range(2)),
        Placement(1, "box", 0, None, None),
    )
    last = StoredPacking("solve", packing, (None,) * 3, (), {})
    result = Result(status=Status.FEASIBLE, objective=2, packing=())
    for shapes, cost in ((False, 1), (True, 2)):
        job = SimpleNamespace(case=Case.of(replace(instance, shapes=shapes)), pack_what_fits=False)
        assert no_worse_than(last, job, result).objective == cost


def test_a_changed_order_starts_from_its_last_plan_and_its_bins_keep_their_numbers(folder):
    folder.write("bins.csv", "name,capacity\nbox,10\n")
    folder.order("a.csv", "name,size,quantity\nclock,9,2\nvase,7,1\n")
    folder.run()
    assert (3, "vase") in folder.rows("number, item", "contents")
    folder.order("a.csv", "name,size,quantity\nbowl,8,1\nvase,7,1\n")
    folder.run()
    assert (3, "vase") in (rows := folder.rows("number, item", "contents"))
    shutil.rmtree(folder.data / "contents")
    folder.run()
    assert folder.rows("number, item", "contents") == rows


def test_a_folder_of_release_1_1_opens_whole_and_its_orders_stay(tmp_path, pool):
    folder = Folder(tmp_path, pool)
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format_2", tmp_path, dirs_exist_ok=True)
    kept = "order_name, day, status, cost, solve_id, packed_at"
    before = folder.rows(kept), folder.rows("order_name, item, quantity, location", "contents")
    for path in (tmp_path / "orders").iterdir():
        path.write_text(path.read_text() + "\n")
    assert "a" not in folder.run()
    assert folder.rows(kept)[0] == before[0][0] and before[0][0][2] == "optimal"
    assert folder.rows("order_name, item, quantity, location", "contents") == before[1]
    assert folder.rows("*", "left") == [] and set(folder.column("format_version").values()) == {3}
    folder.assert_consistent()
