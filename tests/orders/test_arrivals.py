"""Files that other programs are writing or have open, with real writers and readers beside the run."""

import sys
import threading
import time

import pytest

from ccmlbp_linopy.orders import packer, reading, staging
from ccmlbp_linopy.problem.errors import InputError
from tests.orders.folder import BINS, DAY, JUNK, held_open, lamps


@pytest.mark.parametrize("changed", [lamps(5), JUNK])
def test_an_open_pick_list_holds_up_only_its_order_and_leaves_it_wholly_old(folder, changed):
    folder.order("a.csv", lamps(2))
    folder.run()
    lists = folder.data / "reports/daily/orders/a"
    before = {path: path.read_bytes() for path in lists.iterdir()}
    folder.order("a.csv", changed)
    folder.order("b.csv", lamps(1))
    with held_open(lists / "pick_list.csv"):
        assert folder.run() == ["b"] and folder.run() == []
        assert "close it" in folder.packer().repack(["a"]).given_up["a"]
    assert {path: path.read_bytes() for path in lists.iterdir()} == before
    assert "pick_list.csv open; close it" in folder.page and len(folder.rows("solve_id", "results")) == 2
    folder.assert_consistent()
    assert folder.run() == ["a"] and "close it" not in folder.page
    folder.assert_consistent()


def test_a_list_that_is_opened_during_the_solve_holds_up_only_its_order(folder, monkeypatch):
    folder.order("a.csv", lamps(2))
    folder.run()
    folder.order("a.csv", lamps(5))
    folder.order("b.csv", lamps(1))
    run = folder.pool.run

    def run_and_open(jobs):
        batches = list(run(jobs))
        with held_open(folder.data / "reports/daily/orders/a/packing.xlsx"):
            yield from batches

    monkeypatch.setattr(folder.pool, "run", run_and_open)
    assert folder.run() == ["b"]
    folder.assert_consistent()


def test_an_open_table_is_an_alarm_that_changes_nothing(folder, monkeypatch):
    monkeypatch.setattr(staging, "_SECONDS_TO_WAIT_FOR_READERS", 0)
    folder.order("a.csv", lamps(2))
    folder.run()
    before = folder.stored()
    folder.order("a.csv", lamps(5))
    with (
        held_open(folder.data / "orders/daily/part-000001.parquet"),
        pytest.raises(InputError, match="close"),
    ):
        folder.run()
    assert folder.stored() == before and "another program has it open" in folder.page
    assert folder.run() == ["a"]
    folder.assert_consistent()


@pytest.mark.parametrize("clock_error", [-DAY, DAY])
@pytest.mark.parametrize("name", ["orders/a.csv", "bins.csv"])
def test_an_upload_waits_whatever_its_servers_clock_says(folder, name, clock_error):
    """The writer closes the file after each line, so only watching it tells that it is not whole."""
    whole = {"orders/a.csv": lamps(2) + "vase,2,1,1,\n", "bins.csv": BINS.format(1)}
    for other, text in whole.items():
        folder.write(other, text)
    first = whole[name].splitlines(keepends=True)[:-1]
    folder.write(name, "".join(first), age=-clock_error)
    finishing = threading.Timer(0.1, folder.write, (name, whole[name], -clock_error))

    def finish_during_the_wait(said):
        if said.startswith("Waiting") and finishing.ident is None:
            finishing.start()
            finishing.join()

    folder.run(quiet_seconds=0.5, say=finish_during_the_wait)
    assert folder.rows("n_items, objective", "results") == [(3, 101)]


def test_a_file_that_the_sensor_has_watched_does_not_wait_again(folder):
    folder.order("a.csv", lamps(2))
    folder.packer().refresh()
    time.sleep(0.2)
    said = []
    assert folder.run(quiet_seconds=0.2, say=said.append) == ["a"] and "Waiting" not in "".join(said)


@pytest.mark.parametrize("name", ["orders/a.csv", "bins.csv"])
def test_a_file_that_goes_on_growing_is_left_to_the_next_run(folder, name):
    folder.order("a.csv", lamps(2))

    def grow(_):
        with (folder.path / name).open("a") as file:
            file.write("\n")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packer.time, "sleep", lambda seconds: seconds > 1 and grow(seconds))
        tally = folder.packer(quiet_seconds=500).take_in()
    assert (tally.tried, tally.waiting) == ([], ["orders/a.csv"])
    assert "Still being written" in folder.page and "No order" not in folder.page.partition("<script>")[0]
    assert folder.run() == ["a"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_file_whose_writer_has_paused_waits(folder):
    with folder.order("a.csv", lamps(2), age=DAY).open("a"):
        assert folder.run() == []
    assert folder.run() == ["a"]


@pytest.mark.parametrize(
    ("name", "text", "cost"),
    [
        ("orders/a.csv", "name,quantity\nlamp,4\n", 102),
        ("bins.csv", BINS.format(7), 107),
        ("products.csv", "name,size\nlamp,6\n", 102),
    ],
)
def test_a_file_that_changes_while_it_is_read_is_read_again(folder, monkeypatch, name, text, cost):
    folder.configure({"products": "products.csv"})
    folder.write("products.csv", "name,size\nlamp,4\n")
    folder.order("a.csv", "name,quantity\nlamp,2\n")
    read = reading.read_instance

    def read_and_edit(*arguments, **keys):
        instance = read(*arguments, **keys)
        if (folder.path / name).read_text() != text:
            folder.write(name, text)
        return instance

    monkeypatch.setattr(reading, "read_instance", read_and_edit)
    assert folder.run() == ["a"] and folder.column("cost") == {"a": cost}
