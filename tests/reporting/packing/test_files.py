import csv
import json

import openpyxl
import pytest

from ccmlbp_linopy import Result, Status
from ccmlbp_linopy.reporting.packing.files import write_files
from ccmlbp_linopy.reporting.packing.json_object import result_json
from tests.first_fit import awkward_order, packed, weighed_order

DOCK_LISTS = ("pick_list", "loads", "bins_to_fetch")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, order = tmp_path_factory.mktemp("out"), weighed_order()
    write_files(order, packed(order), folder)
    return folder


def lines(path):
    return path.read_text("utf-8-sig").splitlines()


def cells(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_pick_list_says_what_goes_into_each_bin(out):
    assert lines(out / "pick_list.csv") == [
        "level,bin,number,item,quantity,class,group,size,size_unit,weight (kg),level_2_bin,level_2_number",
        "1,box,1,bolts,2,hardware,Ames,2,l,24,pallet,1",
        "1,box,2,bolts,2,hardware,Ames,2,l,24,pallet,1",
        "1,box,3,bolts,2,hardware,Ames,2,l,24,pallet,2",
        "1,box,4,bolts,2,hardware,Ames,2,l,24,pallet,2",
        "2,pallet,3,ladder,2,tools,,14,dm3,18,pallet,3",
        "1,box,5,lamp,2,lights,Boyd,9,l,1,pallet,3",
    ]


def test_each_load_has_its_weight_and_the_limit_that_fills_it(out):
    header, *rows = lines(out / "loads.csv")
    assert header == (
        "level,bin,number,copy,parent_bin,parent_number,items,classes,size,capacity,size_unit,fill,filled_by,"
        "weight (kg),gross_weight (kg),cost (EUR)"
    )
    assert len(rows) == 8
    assert rows[-3:] == [
        "1,box,4,3,pallet,2,2,1,2,10,l,0.2,weight,24,25,1.20",
        "2,pallet,3,2,,,4,2,26,30,dm3,0.8666,size,20,20,14.50",
        "1,box,5,4,pallet,3,2,1,9,10,l,0.9,size,1,2,1.20",
    ]


def test_the_bins_to_fetch_are_counted_and_priced(out):
    assert lines(out / "bins_to_fetch.csv") == [
        "level,bin,quantity,numbers,available,fill,cost (EUR)",
        "1,box,5,#1-5,9,0.34,6.00",
        "2,pallet,3,#1-3,,0.8222,43.50",
    ]


def test_the_workbook_has_the_released_list_first_and_then_the_docks(out):
    book = openpyxl.load_workbook(out / "packing.xlsx")
    assert book.sheetnames == ["packing", "pick list", "loads", "bins to fetch"]
    for sheet, name in zip(book, ("packing", *DOCK_LISTS), strict=True):
        header, *rows = cells(out / f"{name}.csv")
        assert ([cell.value for cell in sheet[1]], sheet.max_row) == (header, len(rows) + 1)
    assert lines(out / "packing.csv")[0] == "level,name,copy,parent,parent_copy,number"
    cost = book["bins to fetch"]["G3"]
    assert (cost.value, cost.number_format) == (43.5, "0.00")


def test_the_json_has_the_same_numbers_and_says_how_the_order_was_read(out):
    result = json.loads(result_json(order := weighed_order(), packed(order)))
    header, *rows = cells(out / "loads.csv")
    for key in ("level", "bin", "number", "copy", "items", "size", "filled_by"):
        assert [str(load[key]) for load in result["loads"]] == [row[header.index(key)] for row in rows]
    assert result["loads"][1]["measures"] == {"weight": 24}
    assert result["rules"] == ["classes", "measures", "max_items", "into_level", "groups"]
    assert (result["notes"], result["units"]["weight"]) == (list(order.notes), "kg")


def test_no_name_in_the_docks_lists_becomes_a_formula(tmp_path):
    write_files(order := awkward_order(), packed(order), tmp_path)
    for name in DOCK_LISTS:
        assert not [c for row in cells(tmp_path / f"{name}.csv") for c in row if c.startswith(tuple("=+-@"))]
    book = openpyxl.load_workbook(tmp_path / "packing.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_an_earlier_runs_files_do_not_pass_for_this_ones(tmp_path):
    for name in ("packing.csv", "solver.log"):
        (tmp_path / name).write_text("earlier")
    said = write_files(weighed_order(), Result(status=Status.NO_SOLUTION), tmp_path)
    assert "the packing there is from an earlier run" in said
    assert [path.name for path in tmp_path.iterdir()] == ["packing.csv"]
