import re
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from ccmlbp_linopy import Bin, InputError, Item, read_instance
from ccmlbp_linopy.formats.reading import check_bins

ITEMS = {
    "name": ["Acid", "Lye", "Bicycle"],
    "size": [2, 3, 300],
    "class": ["Sour", "Base", None],
    "weight": [1.5, 2.0, 14.0],
    "value": [10, 0, 500],
    "into_level": [None, 1, 2],
    "allowed_bins": ["Tank | Truck", None, None],
    "apart_from": ["Base|Bicycle", None, None],
    "group": ["Ann", "Ann", None],
}
BINS = {
    "level": [1, 2],
    "name": ["Tank", "Truck"],
    "capacity": [10, 1000],
    "weight": [0.5, None],
    "max_weight": [20, 900],
    "max_value": [None, 5000],
    "max_items": [4, None],
    "cost_per_group": [None, 0.1],
}


def as_csv(columns, path):
    pl.DataFrame(columns).write_csv(path)
    return path


@pytest.mark.parametrize("form", ["csv", "pandas", "polars with lists"])
def test_every_rule_is_read(tmp_path, form):
    if form == "csv":
        order = read_instance(as_csv(ITEMS, tmp_path / "i.csv"), as_csv(BINS, tmp_path / "b.csv"))
    elif form == "pandas":
        order = read_instance(pd.DataFrame(ITEMS), pd.DataFrame(BINS))
    else:
        lists = pl.col("allowed_bins", "apart_from").str.split("|")
        order = read_instance(pl.DataFrame(ITEMS).with_columns(lists), pl.DataFrame(BINS))
    acid = {"allowed_bins": ["Tank", "Truck"], "apart_from": ["Base", "Bicycle"], "group": "Ann"}
    assert order.items == (
        Item("Acid", 2, "Sour", measures={"weight": 1.5, "value": 10}, **acid),
        Item("Lye", 3, "Base", measures={"weight": 2, "value": 0}, group="Ann"),
        Item("Bicycle", 300, measures={"weight": 14, "value": 500}, into_level=2),
    )
    assert order.bins == (
        Bin(1, "Tank", 10, 10, measures={"weight": 0.5}, max_measures={"weight": 20}, max_items=4),
        Bin(
            2, "Truck", 1000, 1000, max_measures={"weight": 900, "value": 5000}, cost_per_group=Decimal("0.1")
        ),
    )
    assert order.notes == ()


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("allowed_bins", "Truk", "names 'Truk', which is no bin type; did you mean 'Truck'"),
        ("allowed_bins", "Tank, Truck", "separate the names of a list with |"),
        ("allowed_bins", "Tank", "names 'Tank', which is below its into_level of 2"),
        ("apart_from", "Lye|acid", "names 'acid', which is neither an item nor a class; did you mean 'Acid'"),
        ("into_level", 3, "into_level is 3, but the highest level is 2"),
        ("into_level", 0, "into_level must be from 1"),
        ("weight", "heavy", "weight must be a number, not 'heavy'"),
        ("value", -1, "value must not be negative"),
    ],
)
def test_a_bad_rule_is_refused_with_its_row(column, cell, cause):
    with pytest.raises(InputError, match=r"^the items data frame, row 3: ") as refusal:
        read_instance(pd.DataFrame(ITEMS | {column: [*ITEMS[column][:2], cell]}), pd.DataFrame(BINS))
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("item_cells", "bin_cells", "note"),
    [
        ({}, {"max_weight": 5}, "the limit 'max_weight' has nothing to measure"),
        ({"weight": ""}, {"max_weight": 5}, "no item has a weight"),
        ({"cost": 1}, {"max_cost": 5}, "cost cannot be a measure"),
        ({"weight": 1}, {}, "'weight' limits nothing: the bins have no column 'max_weight'"),
        ({"weight": "n/a"}, {}, "'weight'"),
        ({"power": 1}, {"max_power": ""}, "'power' limits nothing: 'max_power' is empty"),
        ({"power": 1}, {}, "ignored 'power'"),
        ({"group": "Ann"}, {}, "no bin has a 'cost_per_group'"),
        ({}, {"cost_per_group": 1}, "no item has a 'group'"),
        ({}, {"max_classes": 1}, "no item has a 'class'"),
        ({"length": 9, "Width": 1}, {}, "nothing checks 'length', 'Width'"),
        ({"height": 9}, {"max_height": 5}, "nothing checks 'max_height'"),
    ],
)
def test_half_a_rule_gets_a_note(read, item_cells, bin_cells, note):
    def text(cells):
        return f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n"

    order = read(text({"name": "a", "size": 1} | item_cells), text({"name": "b", "capacity": 9} | bin_cells))
    assert note in "\n".join(order.notes)


def test_weights_have_synonyms(read):
    order = read("SKU,Volume,Net weight,Gross weight\na,1,2,3\n", "Box,Volume,Tare,Payload\nb,9,1,20\n")
    weights = order.items[0].measures, order.bins[0].measures, order.bins[0].max_measures
    assert weights == ({"weight": 3}, {"weight": 1}, {"weight": 20})


@pytest.mark.parametrize(
    "header",
    ["name,capacity,max_weight", "Truck,Payload (kg),Price", "Bar,Length,Cost", "name,max_memory,max_cpu"],
)
def test_bins_can_be_checked_alone_and_quietly(tmp_path, caplog, header):
    path = tmp_path / "bins.csv"
    path.write_text(f"{header}\nA,10,5\n")
    check_bins(path)
    assert not caplog.text
    path.write_text(f"{header}\nA,10,5\nB,-10,5\n")
    with pytest.raises(InputError, match=r"row 3: .* must not be negative"):
        check_bins(path)


@pytest.mark.parametrize(
    "header",
    ["Max gross weight (kg)", "max_weight (kg, incl. tare)", "GVW (kg)", "Zulässiges Gesamtgewicht (kg)"],
)
def test_a_gross_limit_includes_the_tare(read, header):
    items = "name,size,quantity,weight (kg)\nCase,1,4,5\n"
    order = read(items, f'name,capacity,Tare (g),"{header}"\nBox,10,3000,20\nBag,10,,9\n')
    assert [bin_.max_measures["weight"] for bin_ in order.bins] == [17, 9]
    assert "its tare is taken off" in "".join(order.notes) and "row 3" in order.notes[-1]
    with pytest.raises(InputError, match="row 2: the empty bin weighs 21, which is more than"):
        read(items, f'name,capacity,Tare (kg),"{header}"\nBox,10,21,20\n')


def test_a_gross_limit_loses_its_tare_where_weight_is_the_size_or_has_another_name(read):
    van = read("SKU,Weight (kg)\nSack,25\n", "Truck,Tare (t),Max gross weight (t)\nVan,2,3.5\n")
    assert (van.items[0].size, van.bins[0].capacity) == (25, 1500)
    box = read("name,size,gross_weight\na,1,5\n", "name,capacity,tare,max_gross_weight\nBox,10,3,20\n")
    assert box.bins[0].max_measures == {"gross_weight": 17}
    net = read("name,size,weight\na,1,5\n", "name,capacity,tare,Payload,Max gross weight\nBox,10,3,16,20\n")
    assert net.bins[0].max_measures == {"weight": 16}


@pytest.mark.parametrize("header", ["G.W. (KG)", "GW", "N.W."])
def test_the_weights_of_a_packing_list_are_read(read, header):
    order = read(
        f"Description,QTY,{header},CBM\nMug,10,12,0.06\n", "name,capacity (m3),max_weight (kg)\nBox,1,30\n"
    )
    assert (order.items[0].measures, order.bins[0].max_measures) == ({"weight": 12}, {"weight": 30})


@pytest.mark.parametrize(
    ("column", "limit", "option"),
    [
        ("Heft (lb)", "max_weight", "Heft (lb)=weight"),
        ("Total weight", "Payload", "Total weight=weight"),
        ("wieght", "max_weight,tare", "wieght=weight"),
        ("Brutto", "max_weight", "Brutto=weight"),
        ("weight", "max_wieght", "max_wieght=max_weight"),
        ("Goods value", "max_value", "Goods value=value"),
        ("RAM (GB)", "max_memory (GB)", "RAM (GB)=memory"),
    ],
)
def test_a_limit_is_not_dropped_because_its_column_is_unrecognised(read, column, limit, option):
    tables = f"name,size,{column}\na,1,5\n", f"name,capacity,{limit}\nBox,10,20\n"
    with pytest.raises(InputError, match=re.escape(f"--column {option!r}")):
        read(*tables)
    order = read(*tables, columns=dict([option.split("=")]))
    assert list(order.bins[0].max_measures.values()) == [20] and order.items[0].measures
    assert read(*tables, columns={limit.split(",")[0]: ""}).bins[0].max_measures == {}


def test_a_limit_with_no_likely_column_names_the_unknown_one(read):
    order = read("name,size,Heft\na,1,5\n", "name,capacity,max_weight\nBox,10,20\n")
    assert "If 'Heft' is that, give --column 'Heft=weight'" in order.notes[-1]


def test_an_order_may_have_nothing_but_measures(read):
    order = read("name,cpu,memory_mb\na,16,512\n", "name,max_cpu,max_memory_gb\nHost,,8\nTiny,2,1\n")
    assert order.items == (Item("a", 512, measures={"cpu": 16, "memory": 512}),)
    assert order.bins[1] == Bin(1, "Tiny", 1000, 0, max_measures={"cpu": 2, "memory": 1000})


def test_cost_if_left_makes_a_line_optional_and_a_value_does_not(read):
    order = read("name,size,cost_if_left,value\na,1,2.5,9\nb,1,,9\na,1,0,9\n")
    assert [item.cost_if_left for item in order.items] == [Decimal("2.5"), None, 0]
    with pytest.raises(InputError, match="row 2: cost_if_left is in 'USD'"):
        read("name,size,cost_if_left\na,1,2 USD\n", "name,capacity,cost (EUR)\nBox,10,1\n")
    with pytest.raises(InputError, match="meant to be 'cost_if_left'"):
        read("name,size,cost_if_lefft\na,1,2\n")


def test_gross_limits_that_are_capacities_share_one_unit_on_all_levels(read):
    items = "SKU,Weight,into_level\nSack,25 kg,1\nCoil,0.5 t,2\n"
    order = read(items, "Level,Name,Tare,GVW\n1,Pallet,20 kg,500 kg\n2,Van,2 t,3.5 t\n")
    assert ([item.size for item in order.items], [bin_.capacity for bin_ in order.bins]) == (
        [25, 500],
        [480, 1500],
    )
    assert order.units["capacity 2"] == "kg"


def test_a_gross_load_is_that_of_the_contents(read):
    order = read("name,size,weight\na,1,5\n", "name,capacity,tare,Max gross load weight\nBox,10,3,20\n")
    assert order.bins[0].max_measures == {"weight": 20}
