import csv
import json
from dataclasses import replace

import openpyxl
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Result, Status
from ccmlbp_linopy.reporting.packing.files import check_folder, write_files
from ccmlbp_linopy.reporting.packing.frames import result_tables
from ccmlbp_linopy.reporting.packing.json_object import result_json
from ccmlbp_linopy.reporting.packing.plan import Plan
from ccmlbp_linopy.reporting.packing.words import bin_numbers
from tests.first_fit import awkward_order, packed, weighed_order
from tests.reporting.packing.stacking import mixed_pallets, short_order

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


def test_an_item_that_is_loose_on_level_3_has_its_bins_under_their_headers(tmp_path):
    items = [Item("mug", 1), Item("sofa", 2, into_level=3), Item("beam", 3, into_level=4)]
    order = Instance(
        items, [Bin(level, name, 9, 1) for level, name in enumerate(["box", "cage", "van", "ship"], 1)]
    )
    write_files(order, packed(order), tmp_path)
    assert lines(tmp_path / "pick_list.csv") == [
        "level,bin,number,item,quantity,class,size,"
        "level_2_bin,level_2_number,level_3_bin,level_3_number,level_4_bin,level_4_number",
        "4,ship,1,beam,1,,3,,,,,ship,1",
        "3,van,1,sofa,1,,2,,,van,1,ship,1",
        "1,box,1,mug,1,,1,cage,1,van,1,ship,1",
    ]


def test_with_shapes_the_lists_are_in_loading_order_and_give_the_loaded_height(tmp_path):
    order, result = mixed_pallets()
    write_files(order, result, tmp_path)
    assert lines(tmp_path / "pick_list.csv")[:4] == [
        "level,bin,number,item,quantity,class,size,level_2_bin,level_2_number,first_step",
        "1,carton,1,jar,1,,8,pallet,1,1",
        "2,pallet,1,rod,2,,8,pallet,1,2",
        "1,carton,2,cup,1,,1,pallet,1,1",
    ]
    assert [row[1:4] + row[-3:] for row in cells(tmp_path / "loads.csv")[:4]] == [
        ["bin", "number", "copy", "loaded_height (dm)", "gross_height (dm)", "step"],
        ["pallet", "1", "0", "3", "4.5", ""],
        ["carton", "1", "1", "2", "", "1"],
        ["carton", "2", "0", "1", "", "4"],
    ]
    loads = json.loads(result_json(order, result))["loads"]
    assert [(load["loaded_height"], load["gross_height"], load["step"]) for load in loads[:2]] == [
        (3, 4.5, None),
        (2, None, 1),
    ]


def test_what_is_left_has_a_list_of_its_own_until_nothing_is(tmp_path):
    order, result = short_order()
    assert "left.csv" in write_files(order, result, tmp_path)
    assert lines(tmp_path / "left.csv") == [
        "item,quantity,class,group,size,size_unit,weight (kg),ordered,cost (EUR)",
        "bolts,4,hardware,Ames,4,l,48,8,0.00",
        "lamp,2,lights,Boyd,9,l,1,2,0.00",
        "ladder,2,tools,,14,dm3,18,2,7.50",
    ]
    assert json.loads(result_json(order, result))["left"][0] == {"name": "bolts", "quantity": 4}
    write_files(order, packed(order), tmp_path)
    assert not (tmp_path / "left.csv").exists()


def test_python_gets_the_lists_as_data_frames(out):
    tables = result_tables(order := weighed_order(), packed(order))
    assert list(tables["loads"]) == cells(out / "loads.csv")[0]
    assert tables["loads"]["cost (EUR)"].sum() == pytest.approx(49.5)
    assert str(tables["loads"]["parent_number"].dtype) == "Int64"
    assert tables["pick_list"].groupby("item")["quantity"].sum().to_dict() == {
        "bolts": 8,
        "lamp": 2,
        "ladder": 2,
    }
    assert (len(tables["left"]), len(tables["packing"])) == (0, 20)
    with pytest.raises(InputError, match="no packing"):
        result_tables(order, Result(status=Status.INFEASIBLE))


def test_kept_numbers_and_warnings_reach_the_lists_and_the_json(tmp_path):
    order = Instance([Item("mug", 1, quantity=3)], [Bin(1, "box", 1, 1), Bin(2, "pallet", 3, 3)])
    numbers = {(2, "pallet", 0): 62, (1, "box", 0): 9}
    write_files(order, result := replace(packed(order), numbers=numbers, notes=("dropped",)), tmp_path)
    assert [(row[2], row[5]) for row in cells(tmp_path / "loads.csv")[1:3]] == [("62", ""), ("9", "62")]
    assert cells(tmp_path / "bins_to_fetch.csv")[1][3] == "#1-2, #9"
    assert [row[-1] for row in cells(tmp_path / "packing.csv")[1:]] == ["", "", "", "9", "1", "2", "62"]
    assert json.loads(result_json(order, result))["notes"] == ["dropped"]
    assert bin_numbers(Plan.of(order, result).loads, most_ranges=2) == "#1-2, ..., #62"


def test_an_input_is_not_overwritten(tmp_path):
    (tmp_path / "day.csv").write_text("name,size")
    with pytest.raises(InputError, match="would overwrite this input"):
        check_folder(tmp_path, [tmp_path / "day.csv"])


def test_lists_that_are_too_long_for_a_sheet_get_no_workbook(tmp_path, monkeypatch):
    (tmp_path / "packing.xlsx").write_text("earlier")
    monkeypatch.setattr("ccmlbp_linopy.formats.workbooks.sheets.MAX_SHEET_ROWS", 20)
    order = weighed_order()
    assert "too long for a workbook" in write_files(order, packed(order), tmp_path)
    assert not (tmp_path / "packing.xlsx").exists()
