"""A product master, and many orders in one table."""

from decimal import Decimal

import pandas as pd
import pytest

from ccmlbp_linopy import InputError, Item, read_instance
from ccmlbp_linopy.formats.reading import check_products

BINS = "name,capacity (l),max_weight (kg)\nBox,100,20\n"
MASTER = "SKU;Volume (l);Weight (kg);Qty;class\nMug;1,5;0,4;500;Home\nLamp;9;2,250;7;Light\n"


@pytest.fixture
def read_with(read, tmp_path):
    def read_with(lines, master=MASTER, bins=BINS, **options):
        (tmp_path / "products.csv").write_text(master, encoding="utf-8")
        return read(lines, bins, products=tmp_path / "products.csv", **options)

    return read_with


def summary(order):
    return [
        (item.name, float(item.size), item.quantity, float(item.measures["weight"])) for item in order.items
    ]


def test_the_master_is_joined_by_name_and_keeps_its_own_way_of_writing_numbers(read_with):
    order = read_with("name,quantity\n Lamp ,2\nMug,\n")
    assert summary(order) == [("Lamp", 9, 2, 2.25), ("Mug", 1.5, 1, 0.4)]
    assert order.items[0].item_class == "Light"
    assert read_with("name\nMug\n").n_items == 1
    assert read_with('name,quantity,Price\nMug,"1,000",2.5\n').n_items == 1000


def test_a_cell_of_the_line_wins(read_with):
    order = read_with(
        "SKU,Qty,Gewicht (g),Volume\nMug,1,,2\nLamp,1,1500,\nVase,1,100,3\n", MASTER.replace("class", "x")
    )
    weights = [item.measures["weight"] / order.bins[0].max_measures["weight"] for item in order.items]
    assert [item.size for item in order.items] == [2, 9, 3]
    assert weights == [Decimal("0.02"), Decimal("0.075"), Decimal("0.005")]
    assert "'Volume' has no unit, so it is taken to be in l" in order.notes[0]
    assert "products.csv, row 1: ignored 'Qty'" in order.notes[1]


def test_a_side_of_the_line_wins_under_another_header(read_with):
    master, bins = "name,length,width,height\nMug,1,2,3\n", "name,length,width,height\nBox,9,9,9\n"
    assert read_with("name,H\nMug,4\n", master, bins).items[0].sides == (1, 2, 4)


def test_the_header_that_both_tables_have_joins_them(read_with):
    order = read_with("Description,EAN,Qty\nA mug,007,2\n", "name,SKU,EAN,size\nMug,M-1,007,3\n")
    assert [(item.name, item.size) for item in order.items] == [("007", 3)]


@pytest.mark.parametrize(
    ("lines", "master", "cause"),
    [
        (
            "name,quantity\nMug,1\nVase,2\n",
            MASTER,
            "items.csv, row 3: the product 'Vase' is not in products.csv",
        ),
        (
            "name,quantity\nMug,1\nVase,\n",
            MASTER,
            "items.csv, row 3: the product 'Vase' is not in products.csv",
        ),
        (
            "name\nMug\n",
            MASTER + "Mug;2;1;1;x\n",
            "row 2: the product 'Mug' is on rows 2 and 4 of products.csv",
        ),
        (
            "name\nMug\nVase\n",
            MASTER + "Vase;big;1;1;x\n",
            r"row 3 \(products.csv, row 4\): size .* must be a number",
        ),
        ("name\nMUG\n", MASTER, "row 2: the product 'MUG' is not in products.csv; did you mean 'Mug'"),
        ("name\n123\n", "name,size\n00123,1\n", "'123' is not in products.csv; did you mean '00123'"),
        ("name\nMug\n", "Thing,size\nMug,1\n", "products.csv, row 1: there is no column 'name'"),
    ],
)
def test_a_line_that_cannot_be_joined_is_refused_with_its_row(read_with, lines, master, cause):
    with pytest.raises(InputError, match=cause):
        read_with(lines, master)


def test_flaws_of_products_that_nobody_orders_do_not_matter(read_with):
    master = MASTER + "Vase;big;;;\nVase;2;;;\n" + MASTER.splitlines()[1]
    assert read_with("name,quantity\nMug,2\nTotal,2\n", master).n_items == 2


def test_a_master_can_be_checked_alone(tmp_path):
    (path := tmp_path / "products.csv").write_text(MASTER)
    check_products(path)
    path.write_text("SKU,Volume\n")
    with pytest.raises(InputError, match="there are no products"):
        check_products(path)


def test_each_order_is_read_alone_and_fails_alone(read_with, caplog):
    lines = "Order No.,SKU,Qty\nB,Mug,2\nA,Lamp,\nC,Vase,1\nB,Lamp,1\nD,Mug,many\nC,Mug,1\n,Mug,1\nB,Mug,1\n"
    orders = read_with(lines, each="order no")
    assert list(orders) == ["B", "A", "C", "D", "(no order)"]
    assert (orders["B"].name, summary(orders["B"])) == ("B", [("Mug", 1.5, 3, 0.4), ("Lamp", 9, 1, 2.25)])
    assert orders["A"].items[0].data == {} and orders["A"].bins == orders["B"].bins
    assert "row 4: the product 'Vase' is not in" in str(orders["C"])
    assert "row 6 (products.csv, row 2): quantity ('Qty') must be a number" in str(orders["D"])
    assert "row 8 (products.csv, row 2): 'Order No.' names no order" in str(orders["(no order)"])
    notes = {name: "\n".join(orders[name].notes) for name in "AB"}
    assert ["an empty quantity" in notes[name] for name in "AB"] == [True, False]
    assert all(
        "items.csv, row 1: read 'SKU' as name" in text and "mixed" not in text for text in notes.values()
    )
    assert caplog.text.count("read 'SKU' as name") == caplog.text.count("an empty quantity") == 1


def test_each_order_has_the_bins_in_its_own_unit(read):
    orders = read(
        "order,name,size\n1,a,500 ml\n2,a,2 l\n3,a,2 kg\n", "name,capacity (l)\nBox,3\n", each="order"
    )
    assert [orders[name].bins[0].capacity for name in "12"] == [3000, 3]
    assert isinstance(orders["3"], InputError)


def test_totals_of_orders_and_of_the_day_are_left_out(read):
    rows = (
        "1,Mug,2,10\n1,Lamp,9,3\n1,Total,47,13\n2,Mug,2,1\n,Subtotal,2,1\n,Grand total,49,14\nPage 1 of 1\n"
    )
    orders = read(f"order,name,size,quantity\n{rows}", each="order")
    assert {name: order.n_items for name, order in orders.items()} == {"1": 13, "2": 1}


def test_a_list_may_name_what_the_order_lacks(read, read_with):
    master = "name,size,class,apart_from\nAcid,1,,Base|Salt\nLye,1,Base,\nSalt,1,,\n"
    orders = read_with("order,name\n1,Acid\n2,Acid\n2,Lye\n", master, each="order")
    assert [order.items[0].apart_from for order in orders.values()] == [(), ("Base",)]
    orders = read("order,name,size,apart_from\n1,a,1,b\n2,b,1,c\n", each="order")
    assert orders["1"].items == (Item("a", 1),) and "names 'c'" in str(orders["2"])


@pytest.mark.parametrize(
    ("header", "bins", "cause"),
    [
        ("ordre,name,size", BINS, "no column 'order' to split the orders by .* did you mean 'ordre'"),
        ("order,name,size", BINS + "Bag,big,1\n", "bins.csv, row 3: capacity must be a number"),
        ("order,name,size (kg)", BINS, "bins.csv, row 2: capacity is in 'l', which cannot be converted"),
    ],
)
def test_a_fault_of_the_whole_file_is_raised(read, header, bins, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{header}\n1,a,1\n2,b,1\n", bins, each="order")


def test_a_fault_of_the_bins_is_raised_for_a_single_order_too(read):
    with pytest.raises(InputError, match=r"bins\.csv, row 3: capacity must be a number"):
        read("order,name,size\n1,a,1\n", BINS + "Bag,big,1\n", each="order")


def test_data_frames_are_joined_and_split_too():
    lines = pd.DataFrame({"order": [7, 8], "name": [1001, 1002]})
    products = pd.DataFrame({"name": ["1001"], "size": [2.5]})
    orders = read_instance(
        lines, pd.DataFrame({"name": ["b"], "capacity": [9]}), products=products, each="order"
    )
    assert orders["7"].items == (Item("1001", 2.5),)
    assert "row 2: the product '1002' is not in the products data frame" in str(orders["8"])


def test_the_same_text_is_read_in_the_style_of_the_table_that_has_it(read_with):
    order = read_with(
        'name,quantity,Weight (kg)\nLamp,1,\nMug,1,"2,250"\nMug,1,"2,250"\nPan,1,0.5\n',
        MASTER + "Pan;1;1;1;\n",
    )
    assert [item.measures["weight"] for item in order.items] == [Decimal("2.25"), 2250, Decimal("0.5")]
    master, bins = "name;Dimensions;size\nRod;1,250x1x1;0,5\n", "name,length,width,height\nBox,9,9,9\n"
    assert read_with("name,quantity\nRod,1\n", master, bins).items[0].length == Decimal("1.25")


def test_an_empty_weight_is_told_even_if_the_order_has_no_other(read):
    orders = read("order,name,size,weight\n1,a,1,2\n2,b,1,\n", BINS, each="order")
    assert "row 3: an empty weight counts as 0" in orders["2"].notes[-2]


def test_the_notes_say_which_headers_are_the_masters_and_name_each_once(read_with):
    master = "SKU,Dimensions (cm),Colour,Remark\nMug,9 x 9 x 10,red,new\n"
    notes = read_with(
        "SKU,Qty,Remark\nMug,2,gift\n", master, "name,length,width,height\nBox,20,20,20\n"
    ).notes
    assert "'Dimensions (cm)' of the products as length and width and height, " in notes[0]
    assert "'Qty' as quantity" in notes[0]
    assert "ignored 'Colour' of the products, 'Remark';" in notes[1]


def test_lines_without_their_master_are_told_of_it_and_the_bins_are_not_blamed(read, read_with):
    bins = "name,length,width,height\nBox,20,20,20\n"
    with pytest.raises(InputError, match=r"no column 'size'.*give it with --products") as refusal:
        read("SKU,Qty\nMug,2\n", bins)
    assert "bins.csv" not in str(refusal.value)
    with pytest.raises(InputError, match="no column 'size'") as refusal:
        read_with("SKU,Qty\nMug,2\n", "SKU,Colour\nMug,red\n", bins)
    assert "--products" not in str(refusal.value)
