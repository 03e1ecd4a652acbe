"""What holds for `.xlsx`, `.xls` and `.ods` alike."""

import zipfile
from decimal import Decimal

import pytest

from ccmlbp_linopy import Bin, InputError, Item, read_instance
from tests.first_fit import EXAMPLES
from tests.formats.workbooks.samples import BINS, ERROR, ITEMS, KINDS, Formatted, Formula, Merged, Shown, save

EXPECTED = (Item("Mug", Decimal("0.1"), "Home", 10), Item("Talíř", 9, None, 3))
CARTON = (Bin(1, "Carton", 100, 100, Decimal("2.5")),)


@pytest.fixture(params=KINDS)
def path(request, tmp_path):
    return tmp_path / f"order.{request.param}"


def test_sheets_are_told_apart_by_their_headers(path):
    indented = [[], ["Order 4711"], *([None, *row] for row in ITEMS)]
    sheets = {"Cover": [["For", "Ann"]], "Sheet1": BINS, "Empty": [], "Sheet2": indented, "Old": ITEMS[:2]}
    order = read_instance(save(path, sheets, hidden=["Old"]))
    assert (order.items, order.bins) == (EXPECTED, CARTON)
    assert order.notes == (
        f"{path.name}: read the sheet 'Sheet2' as items, 'Sheet1' as bins; ignored 'Cover', 'Old'",
    )


def test_formats_merged_cells_and_fractions_mean_what_they_show(path):
    items = [["SKU", "Size", "Class"], [1001, Shown(1 / 6, "kg"), Merged("Feed")], ["b", Shown(500, "g")]]
    order = read_instance(save(path, {"items": items, "bins": [BINS[0], ["Sack", Shown(1, "kg"), 2]]}))
    assert [(item.name, item.item_class) for item in order.items] == [("1001", "Feed"), ("b", "Feed")]
    assert Decimal("0.9999") < 6 * order.items[0].size <= order.bins[0].capacity == 1
    assert order.items[1].size == Decimal("0.5")


@pytest.mark.parametrize(
    ("cell", "cause"), [(Formula("5*2"), "open the workbook .* and save it"), (ERROR, "spreadsheet error")]
)
def test_a_cell_with_no_value_does_not_take_the_default(path, cell, cause):
    with pytest.raises(InputError, match=f"sheet 'items', row 4: quantity is .*{cause}"):
        read_instance(save(path, {"items": [*ITEMS, ["Vase", 1, None, cell]], "bins": BINS}))


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"May": ITEMS, "June": ITEMS, "Boxes": BINS}, "'May', 'June' could each be the items"),
        ({"Sheet1": ITEMS, "Sheet2": [["Box", "Colour"]]}, r"'Sheet2' has 'Box', 'Colour'.*\(--bins\)"),
    ],
)
def test_sheets_that_cannot_be_told_apart_are_named(tmp_path, sheets, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(save(tmp_path / "a.ods", sheets))


def test_sheets_with_like_headers_are_told_apart_by_the_rest(tmp_path):
    boxes = [["Code", "Volume", "Price", "Stock"], ["K1", 100, 2, 5]]
    lines = [["Code", "Volume", "Qty"], ["A", 2, 10]]
    order = read_instance(save(tmp_path / "a.ods", {"Tabelle1": boxes, "Tabelle2": lines}))
    assert (order.items, order.bins) == ((Item("A", 2, None, 10),), (Bin(1, "K1", 100, 100, 2, 5),))


@pytest.mark.parametrize(("rows", "columns"), [(2**20, 2), (10**4, 10**9)])
def test_a_few_bytes_that_repeat_cells_without_end_are_refused(tmp_path, rows, columns):
    with zipfile.ZipFile(save(tmp_path / "a.ods", {"items": ITEMS, "bins": BINS})) as saved:
        xml = saved.read("content.xml").decode()
    row = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell '
        f'table:number-columns-repeated="{columns}"><text:p>1</text:p></table:table-cell></table:table-row>'
    )
    with zipfile.ZipFile(tmp_path / "b.ods", "w") as changed:
        changed.writestr("content.xml", xml.replace("</table:table>", f"{row}</table:table>"))
    with pytest.raises(InputError, match="too many filled cells"):
        read_instance(tmp_path / "b.ods")


def test_a_file_is_read_by_its_contents_whatever_its_ending(tmp_path):
    path, bins = tmp_path / "export.xls", EXAMPLES / "bins.csv"
    save(tmp_path / "a.ods", {"Sheet1": ITEMS, "Sheet2": []}).rename(path)
    assert read_instance(path, bins).items == EXPECTED
    path.write_text("name\tsize\tclass\tquantity\nMug\t0.1\tHome\t10\nTalíř\t9\t\t3\n", encoding="utf-16")
    assert read_instance(path, bins).items == EXPECTED
    path.write_text("<html><table><tr><td>name</td></tr></table></html>")
    with pytest.raises(InputError, match="this is a web page or XML, not a workbook"):
        read_instance(path, bins)


def test_leading_zeros_stay_in_a_name_and_a_scaled_format_is_no_unit(path):
    items = [
        ["name", "size", "weight (kg)"],
        [Formatted(123, "000000", "000123"), Formatted(7, "00", "07"), 900],
    ]
    bins = [["name", "capacity", "max_weight (kg)"], ["van", 20, Formatted(3500, '0.0," t"', "3.5 t")]]
    bins.append(["truck", 20, Formatted(7.46, '0.0" t"', "7,5 t")])
    bins.append(["train", 20, Formatted(1200, '#,##0" t"', "1,200 t")])
    order = read_instance(save(path, {"items": items, "bins": bins}))
    assert (order.items[0].name, order.items[0].size) == ("000123", 7)
    assert [bin_.max_measures["weight"] for bin_ in order.bins] == [3500, 7460, 1_200_000]


def test_a_further_sheet_of_items_is_pointed_out(path):
    sheets = {
        "items": ITEMS,
        "bins": BINS,
        "items (2)": [["x"]],
        "Late": ITEMS,
        "Cover": [["For"]],
        "Old": ITEMS,
    }
    notes = read_instance(save(path, sheets, hidden=["Old"])).notes
    assert [note.split("'")[1] for note in notes if "is not read" in note] == ["items (2)", "Late"]


def test_one_workbook_may_hold_the_lines_the_products_and_the_bins(tmp_path):
    lines, products = [["SKU", "Qty"], ["Mug", 3]], [["SKU", "Volume"], ["Mug", 2]]
    path = save(tmp_path / "a.ods", {"products": products, "Orders": lines, "bins": BINS})
    assert read_instance(path, products=path).items == (Item("Mug", 2, None, 3),)


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        (
            [
                'office:value-type="string"><text:p>#10 envelope',
                'office:value-type="float" office:value="1"><text:p>1',
            ],
            "#10 envelope",
        ),
        (['office:value-type="float" office:value="0"><text:p>0'] * 2, None),
    ],
)
def test_the_results_of_formulas_in_an_ods_file(tmp_path, row, outcome):
    with zipfile.ZipFile(
        save(tmp_path / "a.ods", {"items": [["name", "size"], ["a", 1]], "bins": BINS})
    ) as saved:
        xml = saved.read("content.xml").decode()
    cells = "".join(
        f'<table:table-cell table:formula="of:=1" {cell}</text:p></table:table-cell>' for cell in row
    )
    with zipfile.ZipFile(tmp_path / "b.ods", "w") as changed:
        added = f"<table:table-row>{cells}</table:table-row></table:table>"
        changed.writestr("content.xml", xml.replace("</table:table>", added, 1))
    if outcome:
        assert read_instance(tmp_path / "b.ods").items[1].name == outcome
    else:
        with pytest.raises(InputError, match="row 3: size is a formula whose stored result is 0"):
            read_instance(tmp_path / "b.ods")


def test_the_formulas_of_an_xls_file_that_all_store_zero_are_refused(tmp_path):
    path = save(tmp_path / "a.xls", {"items": [["name", "size"], ["a", Formula("1+1")]], "bins": BINS})
    no_result = b"\x03\0\0\0\0\0\xff\xff"
    path.write_bytes(path.read_bytes().replace(no_result, bytes(len(no_result))))
    with pytest.raises(InputError, match="row 2: size is a formula whose stored result is 0"):
        read_instance(path)
