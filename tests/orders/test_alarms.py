"""What must stop a run and change nothing, and what needs a word to the user."""

import os
import shutil

import pytest

from ccmlbp_linopy.problem.errors import InputError
from tests.orders.folder import lamps


def assert_alarm(folder, cause):
    before = folder.stored()
    with pytest.raises(InputError, match=cause):
        folder.run()
    assert folder.stored() == before
    assert cause in folder.page and "No order needs attention" not in folder.page


@pytest.fixture
def packed(folder):
    folder.configure({"files": "orders/*.csv"})
    folder.order("a.csv", lamps(2))
    folder.run()
    return folder


def test_an_empty_folder_is_fine_but_a_misspelt_one_is_not(folder):
    for pattern, message in (("ordres/*.csv", "no folder .*ordres"), ("orders", "names a folder")):
        folder.configure({"files": pattern})
        with pytest.raises(InputError, match=message):
            folder.run()
    assert not folder.data.exists()
    folder.configure()
    assert folder.run() == folder.rows("*") == folder.rows("*", "loads") == folder.rows("*", "left") == []
    assert "No order has arrived" in folder.page


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ("ordres/*.csv", "there is no folder"),
        ("orders", "names a folder"),
        ("orders/*.cvs", "the order orders/a.csv is still there"),
        (["ordres/*.csv", "more/*.csv"], "there is no folder"),
    ],
)
def test_a_mistyped_pattern_archives_nothing(packed, files, cause):
    packed.write("more/b.csv", lamps(1))
    packed.configure({"files": files})
    assert_alarm(packed, cause)
    packed.configure({"files": "orders/*.csv"})
    assert packed.run() == [] and "No order needs attention" in packed.page


def test_a_folder_that_is_gone_archives_nothing(packed):
    shutil.rmtree(packed.path / "orders")
    assert_alarm(packed, "there is no folder")


def test_an_unmounted_disk_leaves_an_empty_folder_that_archives_nothing(packed, monkeypatch):
    mount, is_mount = (packed.path / "orders").resolve(), os.path.ismount
    with monkeypatch.context() as mounted:
        mounted.setattr(os.path, "ismount", lambda path: str(path) == str(mount) or is_mount(path))
        packed.run()
    (mount / "a.csv").unlink()
    assert_alarm(packed, "is no longer mounted")
    monkeypatch.setattr(os.path, "ismount", lambda path: str(path) == str(mount) or is_mount(path))
    packed.run()
    assert packed.column("archived") == {"a": True}


@pytest.mark.skipif(os.name == "nt", reason="Windows refuses such a name")
def test_a_file_that_is_named_like_the_pattern_archives_nothing(packed):
    packed.order("*.csv", lamps(1))
    assert_alarm(packed, "is named like the pattern")


def test_a_missing_folder_that_had_no_orders_is_only_a_warning(packed):
    packed.configure({"files": ["orders/*.csv", "later/*.csv"]})
    packed.order("b.csv", lamps(1))
    assert packed.run() == ["b"] and "no file matches later/*.csv" in packed.page


@pytest.mark.skipif(os.name == "nt", reason="Windows matches such a name")
def test_a_file_in_capitals_gets_a_warning(packed):
    packed.order("UPPER.CSV", lamps(1))
    packed.order("~$UPPER.CSV", "")
    (warning,) = packed.packer().take_in().warnings
    assert warning.startswith("orders/UPPER.CSV is not packed") and warning in packed.page
    assert "No order needs attention" not in packed.page


@pytest.mark.parametrize("is_away_for_a_run", [False, True])
def test_a_renamed_file_gets_a_warning_but_an_equal_order_does_not(packed, is_away_for_a_run):
    packed.order("equal.csv", lamps(2))
    packed.run()
    path = (packed.path / "orders/a.csv").rename(packed.path / "a.csv")
    if is_away_for_a_run:
        packed.run()
    else:
        packed.backdate(path, age=99)
    path.rename(packed.path / "orders/b.csv")
    packed.run()
    assert "looks like orders/a.csv renamed" in packed.page
    packed.order("next_week.csv", lamps(2))
    packed.run()
    assert [name for name, warning in packed.column("warning").items() if warning] == ["b"]


def test_a_file_with_only_a_header_needs_attention(packed):
    packed.order("cut.csv", "name,size,quantity\n")
    packed.run()
    assert packed.column("status")["cut"] == "invalid" and "1 order needs attention" in packed.page


def test_stock_is_said_to_count_for_each_order(packed):
    assert "counts for each order" not in packed.page
    packed.write("bins.csv", "name,capacity,available\nbox,10,1\n")
    packed.order("b.csv", lamps(2))
    packed.run()
    assert "b: bins.csv: `available` counts for each order" in packed.page


def test_plans_that_are_probably_wrong_need_attention_and_name_the_key_that_helps(folder):
    folder.write("bins.csv", "name,capacity,length,width,height,available\nbox,1000,10,10,10,1\n")
    header = "name,size,length,width,height,order no\n"
    texts = {
        "mixed": f"{header}mug,1,1,1,1,A\ncup,1,1,1,1,B\n",
        "rod": f"{header}rod,50,50,1,1,A\n",
        "many": f"{header}mug,600,1,1,1,A\ncup,600,1,1,1,A\n",
    }
    for ending in ("", "\n"):  # Saving a file again ends no warning.
        for name, text in texts.items():
            folder.order(f"{name}.csv", text + ending)
        folder.run()
        warnings = folder.column("warning")
        assert "`each: 'order no'`" in warnings["mixed"] and "`shapes: true`" in warnings["rod"]
    assert "`pack_what_fits: true`" in folder.column("message")["many"]
    assert "3 orders need attention" in folder.page
