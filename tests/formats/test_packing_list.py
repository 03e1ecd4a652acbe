import csv
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item
from ccmlbp_linopy.formats.packing_list import read_packing_list
from ccmlbp_linopy.formats.stored_packing import read_stored_packing
from ccmlbp_linopy.reporting.packing.files import write_files
from ccmlbp_linopy.reporting.packing.json_object import result_json
from ccmlbp_linopy.reporting.packing.plan import Plan
from tests.first_fit import awkward_order, packed
from tests.reporting.packing.stacking import shaped_order, stacked

ENDINGS = ("csv", "xlsx", "parquet", "json")
UNTIDY = Instance([Item(" a ", 1), Item("\t=b", 1), Item("e\u0301\r\nx", 1)], [Bin(1, " =box", 9, 9)])
EMPTY = Instance([], [Bin(1, "box", 9, 9)])
HEADER = "level,name,copy,parent,parent_copy,x,y,z,dx,dy,dz,step\n"


def written(instance, result, folder):
    write_files(instance, result, folder)
    (folder / "packing.json").write_text(result_json(instance, result))
    return {ending: folder / f"packing.{ending}" for ending in ENDINGS}


@pytest.mark.parametrize("instance", [awkward_order(), UNTIDY, EMPTY])
def test_a_list_comes_back_unchanged(tmp_path, instance):
    result = packed(instance)
    for path in written(instance, result, tmp_path).values():
        assert read_packing_list(path, instance) == (result.packing, None, Plan.of(instance, result).numbers)


def test_positions_come_back_unchanged_and_only_with_shapes(tmp_path):
    result = stacked(order := shaped_order())
    for path in written(order, result, tmp_path).values():
        assert read_packing_list(path, order)[:2] == (result.packing, result.positions)
        assert read_packing_list(path, replace(order, shapes=False))[:2] == (result.packing, None)
    assert (tmp_path / "packing.csv").read_text("utf-8-sig").startswith(HEADER[:-1] + ",number\n")


def test_lengths_keep_more_digits_than_a_double_has(tmp_path):
    side = Decimal("123456789.123456789")
    bins = [Bin(1, "tube", 9, 9, length=3 * side, width=1, height=1)]
    order = Instance([Item("rod", 1, quantity=2, length=side, width=1, height=1)], bins)
    paths = written(order, result := stacked(order), tmp_path)
    for ending in ("csv", "parquet", "json"):
        assert read_packing_list(paths[ending], order).positions == result.positions


def test_a_stored_packing_has_its_positions(tmp_path):
    result = stacked(order := shaped_order())
    rows = [row._asdict() for row in result.packing]
    positions = [at and {**at._asdict(), "z": Decimal(at.z), "dz": Decimal(at.dz)} for at in result.positions]
    table = pa.table({"instance": ["a"], "solve_id": ["b"], "packing": [rows], "positions": [positions]})
    pq.write_table(table, tmp_path / "stored")
    stored = read_stored_packing(tmp_path / "stored", order)
    assert (stored.packing, stored.positions) == (result.packing, result.positions)


def test_a_position_may_have_a_decimal_comma_and_lie_outside_its_bin(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        HEADER.replace(",", ";") + "0;mug;0;carton;0;-1;0;7,5;1;1;1,125;3"
    )
    assert read_packing_list(path, shaped_order()).positions == ((-1, 0, 7.5, 1, 1, 1.125, 3),)


def test_a_bad_number_or_one_that_is_taken_is_ignored(tmp_path, caplog):
    rows = ["0,a,0,box,0,A-17", "1,box,0,,,7", "1,box,1,,,7", "1,box,2,,,x", "1,box,3,,,", "2,van,0,,,7"]
    (path := tmp_path / "a.csv").write_text("\n".join(["level,name,copy,parent,parent_copy,number", *rows]))
    assert read_packing_list(path, EMPTY).numbers == {(1, "box", 0): 7, (2, "van", 0): 7}
    assert "row 4: ignored this bin's number" in caplog.text


def test_no_name_becomes_a_formula_or_a_number(tmp_path):
    paths = written(order := awkward_order(), packed(order), tmp_path)
    assert {cell.data_type for cell in openpyxl.load_workbook(paths["xlsx"])["packing"]["B"]} == {"s"}
    with paths["csv"].open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "level,name,copy\n", "no column 'parent'"),
        ("a.csv", "level,name,copy,parent,parent_copy\n0,a,x,box,0\n", "row 2: copy must be a number"),
        ("a.csv", HEADER.replace(",step", ""), "a column 'x', but no column 'step'"),
        ("a.csv", HEADER + "0,a,0,box,0,0,0,,1,1,1,0\n", "row 2: z is empty"),
        ("a.csv", HEADER + "0,a,0,box,0,0,0,0,1,1,1,0.5\n", "row 2: step must be a whole number"),
        ("a.json", '{"packing": null}', "it has no `packing`"),
        ("a.json", '{"packing": [{"level": 0, "name": [], "copy": 0}]}', "row 1: name must be text"),
        pytest.param("a.json", "[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_packing_list(tmp_path / name, shaped_order())
