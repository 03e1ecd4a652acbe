"""When an order is packed, when it stays, and what a failure does."""

import os
import sys
from types import SimpleNamespace

import openpyxl
import pytest

from ccmlbp_linopy.orders import archive, inbox, packer
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.workers.pools import open_pool
from tests.orders.folder import BINS, DAY, JUNK, PIANO, lamps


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
    read, write = inbox.read_instance, archive.write_files
    monkeypatch.setattr(
        archive, "write_files", lambda one, *rest: (write(one, *rest), 1 / (one.name != "worse"))
    )
    monkeypatch.setattr(inbox, "read_instance", lambda path, *rest, **keys: (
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
    opened, read = [], packer.read_bytes
    monkeypatch.setattr(packer, "read_bytes", lambda path: opened.append(path.name) or read(path))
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


def test_an_empty_folder_is_fine_but_a_misspelt_one_is_not(folder):
    for pattern, message in (("ordres/*.csv", "no folder .*ordres"), ("orders", "names a folder")):
        folder.configure({"files": pattern})
        with pytest.raises(InputError, match=message):
            folder.run()
    folder.configure()
    assert folder.run() == folder.rows("*") == folder.rows("*", "loads") == folder.rows("*", "contents") == []
    assert "No order has arrived" in folder.report.read_text()


@pytest.mark.parametrize("name", ["orders/a.csv", "bins.csv"])
def test_a_growing_file_waits(folder, name):
    folder.order("a.csv", lamps(2))

    def grow(_):
        with (folder.path / name).open("a") as file:
            file.write("\n")

    grow(None)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packer.time, "sleep", lambda seconds: seconds > 1 and grow(seconds))
        tally = folder.packer(quiet_seconds=500).take_in()
    assert (tally.tried, tally.waiting) == ([], ["orders/a.csv"])
    assert "Still being written" in folder.report.read_text()
    grow(None)
    assert folder.run() == ["a"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_file_whose_writer_has_paused_waits(folder):
    with folder.order("a.csv", lamps(2), age=60).open("a"):
        assert folder.run(quiet_seconds=0.01) == []
    assert folder.run() == ["a"]


def test_a_file_that_changes_while_it_is_read_is_read_again(folder, monkeypatch):
    folder.order("a.csv", lamps(2))
    read, edits = inbox.read_instance, [lamps(4)]

    def read_and_edit(*arguments, **keys):
        instance = read(*arguments, **keys)
        if edits:
            folder.order("a.csv", edits.pop())
        return instance

    monkeypatch.setattr(inbox, "read_instance", read_and_edit)
    assert folder.run() == ["a"] and folder.column("n_items") == {"a": 4}
