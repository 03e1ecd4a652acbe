import csv

import openpyxl
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item
from ccmlbp_linopy.formats.packing_list import read_packing, write_csv, write_parquet, write_xlsx
from ccmlbp_linopy.reporting.packing.json_object import result_json
from tests.first_fit import awkward_order, packed

WRITERS = {"csv": write_csv, "xlsx": write_xlsx, "parquet": write_parquet}
UNTIDY = Instance([Item(" a ", 1), Item("\t=b", 1), Item("e\u0301\r\nx", 1)], [Bin(1, " =box", 9, 9)])
EMPTY = Instance([], [Bin(1, "box", 9, 9)])


@pytest.mark.parametrize("ending", [*WRITERS, "json"])
@pytest.mark.parametrize("instance", [awkward_order(), UNTIDY, EMPTY])
def test_a_list_comes_back_unchanged(tmp_path, instance, ending):
    result, path = packed(instance), tmp_path / f"packing.{ending}"
    if ending == "json":
        path.write_text(result_json(instance, result))
    else:
        WRITERS[ending](result.packing, path)
    assert read_packing(path, instance) == result.packing


def test_no_name_becomes_a_formula_or_a_number(tmp_path):
    packing = packed(awkward_order()).packing
    write_xlsx(packing, tmp_path / "a.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["packing"]["B"]} == {"s"}
    write_csv(packing, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "level,name,copy\n", "no column 'parent'"),
        ("a.csv", "level,name,copy,parent,parent_copy\n0,a,x,box,0\n", "row 2: copy must be a number"),
        ("a.json", '{"packing": null}', "it has no `packing`"),
        ("a.json", '{"packing": [{"level": 0, "name": [], "copy": 0}]}', "row 1: name must be text"),
        pytest.param("a.json", "[" * 100_000, "not valid JSON", id="deep"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_packing(tmp_path / name, EMPTY)
