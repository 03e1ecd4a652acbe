"""A file with many orders, and a product master."""

import pytest

from ccmlbp_linopy.problem.errors import InputError
from tests.orders.folder import JUNK

PRODUCTS = "name,size\nlamp,4\nvase,7\npiano,99\n"


def export(**lines):
    return "order,name,quantity\n" + "".join(f"{order},{line}\n" for order, line in lines.items())


@pytest.fixture
def day(folder):
    folder.configure({"each": "order", "products": "products.csv"})
    folder.write("products.csv", PRODUCTS)
    folder.order("mon.csv", export(A="lamp,2", B="vase,2"))
    assert folder.run() == ["mon/A", "mon/B"]
    return folder


def copies(folder):
    return len(list(folder.data.glob("order_files/daily/*")))


def test_each_order_has_its_rows_and_fails_alone(day):
    day.order("tue.csv", export(A="lamp,1", B="sofa,1", C="piano,1", D="lamp,many"))
    day.run()
    assert day.rows("order_name, order_key, status, cost") == [
        ("mon/A", "A", "optimal", 101),
        ("mon/B", "B", "optimal", 102),
        ("tue/A", "A", "optimal", 101),
        ("tue/B", "B", "invalid", None),
        ("tue/C", "C", "infeasible", None),
        ("tue/D", "D", "invalid", None),
    ]
    assert (message := day.column("message")["tue/B"]).startswith(
        "orders/tue.csv, row 3"
    ) and "sofa" in message
    assert copies(day) == 2 and day.run() == [] and not any(day.column("warning").values())
    day.assert_consistent()


def test_a_changed_file_packs_again_only_the_orders_that_changed(day):
    lines = {"A": "lamp,2", "B": "vase,2", "C": "piano,1", "D": "sofa,1"}
    day.order("mon.csv", export(**lines))
    assert day.run() == ["mon/C", "mon/D"]
    day.order("mon.csv", export(**lines | {"B": "vase,3", "E": "lamp,1"}))
    assert day.run() == ["mon/B", "mon/E"] and copies(day) == 1
    day.price(7)
    assert day.run() == ["mon/C", "mon/D"] and day.column("cost")["mon/A"] == 101
    day.assert_consistent()


def test_an_order_that_leaves_its_file_is_archived_and_can_be_packed_by_hand(day):
    day.order("mon.csv", export(B="vase,2"))
    assert day.run() == [] and copies(day) == 2
    day.price(7)
    day.packer().repack(["mon/A"])
    assert day.rows("order_name, cost, archived") == [("mon/A", 107, True), ("mon/B", 102, False)]
    day.order("mon.csv", export(A="lamp,2", B="vase,2"))
    assert day.run() == [] and copies(day) == 1 and not any(day.column("archived").values())
    day.packer().repack(["mon/B"])
    assert day.rows("cost, by_hand") == [(107, True), (114, True)]
    (day.path / "orders/mon.csv").unlink()
    assert day.run() == [] and all(day.column("archived").values())
    day.assert_consistent()


@pytest.mark.parametrize("text", [JUNK, export()])
def test_a_file_that_cannot_be_read_at_all_loses_no_order(day, text):
    day.order("mon.csv", text)
    assert day.run() == ["mon"] and "1 order needs attention" in day.page
    day.order("mon.csv", text, age=99)
    assert day.run() == []
    day.order("mon.csv", export(A="lamp,2", B="vase,2"))
    assert day.run() == [] and day.rows("order_name, archived") == [("mon/A", False), ("mon/B", False)]
    day.assert_consistent()


def test_a_changed_master_packs_again_only_the_orders_that_it_touches(day):
    gone = day.order("sun.csv", export(A="vase,1"))
    day.order("tue.csv", export(A="sofa,1"))
    day.run()
    gone.unlink()
    day.write("products.csv", PRODUCTS.replace("vase,7", "vase,5") + "sofa,9\n")
    assert day.run() == ["mon/B", "tue/A"] and day.run() == []
    assert day.column("cost") == {"mon/A": 101, "mon/B": 101, "sun/A": 101, "tue/A": 101}


def test_a_product_that_leaves_the_master_undoes_no_packing(day):
    day.write("products.csv", "name,size\nlamp,4\n")
    assert day.run() == [] and day.column("cost") == {"mon/A": 101, "mon/B": 102}
    assert "vase" in day.column("warning")["mon/B"] and "1 order needs attention" in day.page
    day.write("products.csv", PRODUCTS)
    assert day.run() == [] and "No order needs attention" in day.page


def test_a_broken_master_blames_no_order(day):
    day.order("tue.csv", export(A="lamp,1"))
    for damage in (lambda: day.write("products.csv", JUNK), (day.path / "products.csv").unlink):
        damage()
        with pytest.raises(InputError, match=r"products\.csv.*until the product master is mended"):
            day.run()
        assert set(day.column("status")) == {"mon/A", "mon/B"} and "orders/tue.csv" in day.page


def test_a_run_that_is_stopped_within_a_file_is_finished_by_the_next(day):
    day.order("mon.csv", export(A="lamp,2", B="vase,2", C="lamp,1"))

    def stop(jobs):
        list(jobs)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(day.pool, "run", stop)
        day.run()
    assert "Not yet packed when this page was written: orders/mon.csv" in day.page
    assert day.run() == ["mon/C"]


def test_an_order_that_is_in_two_exports_gets_a_warning(day):
    day.order("tue.csv", export(A="lamp,2", B="vase,1", C="vase,2"))
    day.run()
    assert [(name, text) for name, text in day.column("warning").items() if text] == [
        ("tue/A", "orders/mon.csv has this order too, with the same items, so it counts twice")
    ]


def test_giving_each_later_splits_the_files_in_the_folder_and_counts_nothing_twice(folder):
    folder.order("mon.csv", "order,name,size\nA,lamp,4\nB,vase,4\n")
    assert folder.run() == ["mon"]
    folder.configure({"each": "no such column"})
    assert folder.run() == [] and "no such column" in folder.column("warning")["mon"]
    folder.configure({"each": "order"})
    assert folder.run() == list(folder.column("cost")) == ["mon/A", "mon/B"] and copies(folder) == 1
    folder.assert_consistent()
