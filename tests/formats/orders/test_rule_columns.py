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
    "header", ["name,capacity,max_weight", "Truck,Payload (kg),Price", "Bar,Length,Cost"]
)
def test_bins_can_be_checked_alone_and_quietly(tmp_path, caplog, header):
    path = tmp_path / "bins.csv"
    path.write_text(f"{header}\nA,10,5\n")
    check_bins(path)
    assert not caplog.text
    path.write_text(f"{header}\nA,10,5\nB,-10,5\n")
    with pytest.raises(InputError, match=r"row 3: .* must not be negative"):
        check_bins(path)
