import datetime
import re
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from ccmlbp_linopy import InputError, Item, read_instance
from tests.first_fit import EXAMPLES


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.create_sheet("Items ").append(["name", "size", "class", "quantity"])
    book["Items "].append(["a", 1, "x", 2])
    book.create_sheet("BINS").append(["name", "capacity"])
    book["BINS"].append(["box", 10])
    return book


@pytest.fixture
def read(book, tmp_path):
    def read(old=b"", new=b"", part="sheet2.xml"):
        """Save the workbook, with a change to the XML of its items that openpyxl cannot make."""
        book.save(tmp_path / "saved.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "saved.xlsx") as saved,
            zipfile.ZipFile(tmp_path / "order.XLSX", "w", zipfile.ZIP_DEFLATED) as changed,
        ):
            for name in saved.namelist():
                data = saved.read(name)
                if name.endswith(part):
                    assert old in data
                    data = data.replace(old, new)
                changed.writestr(name, data)
        return read_instance(tmp_path / "order.XLSX")

    return read


def test_cells_are_read_as_the_spreadsheet_shows_them(book, read):
    book["Items "].insert_rows(1, 2)
    book["Items "]["A1"] = "Order of May"
    book["Items "].append([1001, 0.3, "nan", "3", "#REF!"])
    book["Items "].append([datetime.date(2024, 5, 1), "2,5", True])
    assert read(b"<v>0.3</v>", b"<f>0.1+0.2</f><v>0.30000000000000004</v>").items[1:] == (
        Item("1001", Decimal("0.3"), "nan", 3),
        Item("2024-05-01", Decimal("2.5"), "TRUE"),
    )


def test_a_class_merged_over_rows_holds_for_each(book, read):
    book["Items "].append(["b", 1])
    book["Items "].append(["c", 1])
    book["Items "].merge_cells("C2:C3")
    assert [item.item_class for item in read().items] == ["x", "x", None]


def test_hidden_rows_count_and_are_pointed_out(book, read, caplog):
    book["Items "].row_dimensions[2].hidden = True
    assert read().n_items == 2
    assert "hidden rows" in caplog.text


@pytest.mark.parametrize(
    ("cell", "value", "cause"),
    [
        ("D2", "=1+1", "quantity is a formula with no stored result"),
        ("C2", "#N/A", "class is the spreadsheet error '#N/A'"),
        ("B2", datetime.date(2024, 5, 1), "size must be a number, but is the date"),
        ("D2", True, "quantity must be a number"),
    ],
)
def test_a_cell_with_no_usable_value_is_refused(book, read, cell, value, cause):
    book["Items "][cell] = value
    with pytest.raises(InputError, match=f"order.XLSX, sheet 'Items ', row 2: {cause}"):
        read()


def test_a_formula_that_awaits_calculation_is_refused_despite_its_stored_zero(book, read):
    formula = (b"<v>2</v>", b"<f>1+1</f><v>0</v>")
    with pytest.raises(InputError, match="row 2: quantity is a formula with no stored result"):
        read(*formula)
    book.calculation.fullCalcOnLoad = False
    order = read(*formula)
    assert order.n_items == 0 and "row 2: quantity is a formula whose stored result is 0" in order.notes[0]


def test_sizes_that_are_all_formulas_of_zero_are_refused(book, read):
    book.calculation.fullCalcOnLoad = False
    book["Items "].append(["b", 1, "x", 2])
    for calculated in (False, True):
        with pytest.raises(InputError, match=r"row 2: size is a formula .* \(Ctrl\+Shift\+F9\)"):
            other = b'</c><c r="F2"><f>7</f><v>7</v>' if calculated else b""
            read(b"<v>1</v>", b"<f>C2*D2</f><v>0</v>" + other)
    with pytest.raises(InputError, match="row 2: quantity is a formula whose stored result is 0"):
        read(b"<v>2</v>", b"<f>C2*D2</f><v>0</v>")
    assert read(b"<v>2</v>", b'<f>C2*D2</f><v>0</v></c><c r="F2"><f>7</f><v>7</v>').n_items == 0


def test_a_strict_workbook_is_read(book, tmp_path):
    book.save(tmp_path / "saved.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "saved.xlsx") as saved,
        zipfile.ZipFile(tmp_path / "a.xlsx", "w") as strict,
    ):
        for name in saved.namelist():
            xml = re.sub(
                rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/",
                rb"purl.oclc.org/ooxml/\1/",
                saved.read(name),
            )
            strict.writestr(name, xml)
    assert read_instance(tmp_path / "a.xlsx").items == (Item("a", 1, "x", 2),)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"<fill>", b"<fill/><fill>"), (b'<color theme="1"', b'<color rgb="red"'), (b"<font>", b"<font><odd/>")],
)
def test_a_flaw_in_a_style_does_not_matter(read, old, new):
    assert read(old, new, "styles.xml").n_items == 2


def test_rich_text_cells_without_places_and_dates_from_1904_are_read(book, read):
    runs = "<r><t>Big </t></r><r><rPr><b/></rPr><t>mug</t></r><rPh><t>x</t></rPh>"
    row = f'<row><c t="inlineStr"><is>{runs}</is></c><c><v>3</v></c><c/><c><v>4</v></c></row></sheetData>'
    assert read(b"</sheetData>", row.encode()).items[1] == Item("Big mug", 3, None, 4)
    book.epoch = datetime.datetime(1904, 1, 1)
    book["Items "]["A2"] = datetime.date(2024, 5, 1)
    assert read().items[0].name == "2024-05-01"


@pytest.mark.parametrize(
    ("stored", "name"),
    [("shelf_x1200_b", "shelf_x1200_b"), ("a_x005F_x0041_", "a_x0041_"), ("a_x000A_b", "a\nb")],
)
def test_escapes_in_names_are_undone_once(book, read, stored, name):
    book["Items "]["A2"] = stored
    assert read().items[0].name == name


def test_the_stated_size_of_a_sheet_does_not_matter(book, read):
    assert read(b'ref="A1:D2"', b'ref="A1"').n_items == 2
    book["Items "]["XFD1048576"] = "stray"
    assert read(b"1048576", b"2000000000").n_items == 2


def test_a_zip_bomb_is_refused(read):
    with pytest.raises(InputError, match="unpacks to 20 MB"):
        read(b"<sheetData>", b"<sheetData>" + b" " * 20 * 2**20)


def test_an_xml_bomb_is_refused(read):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    with pytest.raises(InputError, match="damaged"):
        read(b"<worksheet ", f'<!DOCTYPE x [<!ENTITY e0 "ha">{entities}]><worksheet a="&e12;" '.encode())


def test_the_bins_may_come_from_another_file(book, read, tmp_path):
    del book["BINS"]
    with pytest.raises(InputError, match="no sheet 'bins' among 'Sheet', 'Items '"):
        read()
    instance = read_instance(tmp_path / "order.XLSX", EXAMPLES / "order.xlsx")
    assert (instance.n_items, instance.n_levels) == (2, 3)


def test_columns_far_to_the_right_are_found_up_to_the_limit(book, read):
    sheet = book["Items "]
    sheet["Z1"], sheet["Z2"], sheet["AA1"], sheet["AA2"] = "lot", "z", "shelf", "aa"
    sheet["ALL1"], sheet["ALL2"], sheet["ALM1"], sheet["ALM2"] = "last", "in", "beyond", "out"
    assert read().items[0].data == {"lot": "z", "shelf": "aa", "last": "in"}


def test_a_formula_that_gives_empty_text_is_an_empty_cell(book, read):
    book.calculation.fullCalcOnLoad = False
    cell = b'<c r="C3" t="str"><f>""</f><v></v></c>'
    row = b'<row r="3"><c r="A3"><v>7</v></c><c r="B3"><v>1</v></c>' + cell + b"</row></sheetData>"
    assert read(b"</sheetData>", row).items[1] == Item("7", 1)


def test_a_percentage_lends_no_unit_and_a_unit_that_is_an_error_is_refused(book, read):
    book["Items "]["B2"].number_format = '0% "kg"'
    assert read().units == {}
    sheet = book["Items "]
    sheet["E1"], sheet["E2"] = "size unit", "#N/A"
    sheet.append(["b", 1, None, 1, "l"])
    with pytest.raises(InputError, match="row 2: size has a unit that is the spreadsheet error"):
        read()
