import subprocess
import sys
from decimal import Decimal

import pytest

from ccmlbp_linopy import Bin, InputError, Item, read_instance
from ccmlbp_linopy.problem.limits import MAX_ITEMS
from tests.first_fit import EXAMPLES

CLEAN = "name,size,class,quantity\nCafé mug,1.25,NA,1200\n007,1234.5,,1\n"
EXPECTED = (Item("Café mug", Decimal("1.25"), "NA", 1200), Item("007", Decimal("1234.5")))


def test_the_example_is_the_same_order_in_both_forms():
    pair = read_instance(EXAMPLES / "items.csv", EXAMPLES / "bins.csv")
    workbook = read_instance(str(EXAMPLES / "order.xlsx"))
    assert pair == workbook
    assert (pair.name, workbook.name, pair.n_items, pair.n_levels) == ("items", "order", 212, 3)


def test_the_example_with_weights_is_the_same_order_in_both_forms():
    pair = read_instance(EXAMPLES / "items-with-weights.csv", EXAMPLES / "bins-with-weights.csv")
    assert pair == read_instance(EXAMPLES / "order-with-weights.xlsx")
    assert [item.name for item in pair.items if item.into_level == 2] == ["Floor lamp"]
    assert (pair.notes, pair.units["weight"], pair.bins[0].max_measures) == ((), "kg", {"weight": 15})


def test_reading_a_csv_imports_no_other_package():
    script = (
        "import sys; before = set(sys.modules); from ccmlbp_linopy import read_instance; "
        "read_instance(*sys.argv[1:]); "
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    files = [EXAMPLES / f"{name}-with-weights.csv" for name in ("items", "bins")]
    assert subprocess.check_output([sys.executable, "-c", script, *files], text=True) == "ccmlbp_linopy\n"


def test_absent_columns_and_empty_cells_take_the_defaults(read, caplog):
    instance = read("name,size\na,0\n", "name,capacity\nbox,2.5\n")
    assert instance.items == (Item("a", 0, None, 1),)
    assert instance.bins == (Bin(1, "box", Decimal("2.5"), Decimal("2.5"), 1, None, None),)
    header = "level,name,capacity,size,cost,available,Max. classes\n"
    assert read(bins=header + ",box,2.5,,,,\n").bins == instance.bins
    assert read(bins=header + "1,box,2.5,2.5,€1,Unlimited,inf\n").bins == instance.bins
    assert read(bins=header + "1,box,0,0,0,0,0\n").bins == (Bin(1, "box", 0, 0, 0, 0, 0),)
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n,,,,\n \n"),
        CLEAN.replace("é m", "e\u0301\xa0m"),
        CLEAN.replace("1200", "1.2E+3"),
        CLEAN.replace("1200", "1200.0"),
        CLEAN.replace("1200", '"1,200"').replace("1234.5", '"1,234.5"'),
        CLEAN.replace("Café mug", '"Café mug" '),
        CLEAN.replace("name,size,class,quantity", 'NAME,"Size\n(each)", Class ,Quantity [pcs]'),
        f'"Order; for 12, May\n\nname\n{CLEAN}',
        f"sep=,\n{CLEAN}",
        f"```csv\n{CLEAN}```\n",
        "quantity;class;size;name\n1.200;NA;1,25;Café mug\n1;;1.234,5;007",
        "name;size;class;quantity\nCafé mug;1,250;NA;1200,000\n007;1234,500;;1,000",
        "name;size;class;quantity\nCafé mug;1,250;NA;1\xa0200\n007;1'234,5;;1",
    ],
)
def test_a_table_is_the_same_however_it_was_typed(read, caplog, text):
    assert read(text).items == EXPECTED
    assert not caplog.text


@pytest.mark.parametrize(
    ("separator", "cell", "neighbour", "size"),
    [
        (",", "1.234", "1", "1.234"),
        (",", "1,234", "1", None),
        (",", "1,234", "2.5", "1234"),
        (",", "1,234", "2,5", "1.234"),
        (";", "1,234", "1", "1.234"),
        (";", "1.234", "1", None),
        (";", "1.234", "2.5", "1.234"),
        (";", "1.234", "2,5", "1234"),
        (";", "1.234", "1.000.000", "1234"),
        (";", "0.234", "1", "0.234"),
        ("\t", "1.234", "1", None),
        ("\t", "1,234", "1", None),
        ("\t", "1.234", "0.5", "1.234"),
    ],
)
def test_a_mark_before_three_digits_is_settled_by_the_other_numbers(read, separator, cell, neighbour, size):
    text = f'name{separator}size\na{separator}"{cell}"\nb{separator}"{neighbour}"\n'
    if size is None:
        with pytest.raises(InputError, match=f"row 2: size '{cell}' is ambiguous"):
            read(text)
    else:
        assert read(text).items[0].size == Decimal(size)


def test_counts_have_decimals_where_all_numbers_do(read):
    items = read("name;size;quantity\nMug;2,500;10,000\nLamp;9,250;3,000\n").items
    assert items == (Item("Mug", Decimal("2.5"), None, 10), Item("Lamp", Decimal("9.25"), None, 3))


def test_the_other_table_can_settle_the_mark(read):
    assert read("name\tsize\na\t1.125\n", "name\tcapacity\nbox\t2.5\n").items[0].size == Decimal("1.125")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("Title\nname,colour\na,1\n", "row 2: there is no column 'size' among 'name', 'colour'"),
        ("name,size,Size\na,1,2\n", "columns 2 and 3 are both 'size'"),
        ("name,size,quantitiy\na,1,2\n", "'quantitiy' meant to be 'quantity'"),
        ("name,size,calss\na,1,x\n", "'calss' meant to be 'class'"),
        ("name,size\na,1,5\n", "row 2: it has 3 cells, but the header has 2"),
        ('name,size\n"a,1\nb,2\n', "row 2: a double quote is not closed"),
        ('name,size\n"a\nb",1\n\nc,\n', "row 5: size is empty"),
        ("name,size\n,1\n", "row 2: name is empty"),
        ("SKU,size\n,1\n", r"row 2: name \('SKU'\) is empty"),
        (f"name,size\n{'a' * 1001},1\n", "row 2: name is over 1,000 characters"),
        *(
            (f"name;size\na;{cell}\n", "row 2: size must be a number")
            for cell in ("NaN", "inf", "12 foo", "M12", "1/0", "1_000", "1.2.3", "1 2", "50%", "1e99999", "-")
        ),
        ("name,size\na,-1\n", "row 2: size must not be negative"),
        ("name,size,quantity\na,1,1.5\n", "row 2: quantity must be a whole number"),
        ("name;size;quantity\na;1;10,000\n", "row 2: quantity '10,000' is ambiguous.*write 10 for the one"),
        ("name;size;quantity\na;2,500;1,000\nb;1,500;7\n", "row 2: quantity '1,000' is ambiguous"),
        ("name;size\na;1,5\nb;2.5\nc;1,250\n", "row 4: size '1,250' is ambiguous"),
        ("name,size\na,1\nb,1\na,2\n", "row 4: the name 'a' is also on row 2"),
        ("name,size,quantity\na,1,1e12\n", "row 2: .* items are over the limit"),
        (f"name,size,quantity\na,1,{MAX_ITEMS}\nb,1,1\n", "items are over the limit"),
        pytest.param("name,size\n" + "a,1\n" * 2 * MAX_ITEMS, "over the limit of 2,000,000 rows", id="rows"),
        pytest.param("name,size" + ",x" * 2**14, "row 1: it has over 16,384 columns", id="columns"),
        pytest.param("name,size\n" + "," * 2**21, "row 2: it is over .* characters long", id="line"),
    ],
)
def test_bad_items_are_refused_with_place_and_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"items\.csv.*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("", "there are no bins"),
        ("0,box,1\n", "row 2: bin 'box': level must be from 1"),
        ("2,box,1\n", "level 1 has no bins"),
        ("1,box,1\n1,box,2\n", "row 3: level 1 already has a bin named 'box', on row 2"),
    ],
)
def test_bad_bins_are_refused_with_place_and_cause(read, rows, cause):
    with pytest.raises(InputError, match=rf"bins\.csv.*{cause}"):
        read(bins=f"level,name,capacity\n{rows}")


@pytest.mark.parametrize(
    ("text", "items", "note"),
    [
        ("name,size\na,1\na,1\n", [Item("a", 1, None, 2)], "quantities added"),
        ("name,size,lot\na,1,\n", [Item("a", 1)], "ignored 'lot'; no column for class, quantity"),
        ("name,size,class\na,1,Toy\nb,1,toy\n", [Item("a", 1, "Toy"), Item("b", 1, "toy")], "two classes"),
        ("name,size,quantity\na,1\n", [Item("a", 1)], "row 2: an empty quantity counts as 1"),
        ("name,size\n", [], "there are no items"),
    ],
)
def test_a_doubtful_reading_is_never_silent(read, caplog, text, items, note):
    assert list(read(text).items) == items
    assert note in caplog.text


def test_a_cost_left_empty_among_others_is_pointed_out(read, caplog):
    assert read(bins="name,capacity,cost\na,1,5\nb,2,\n").bins[1].cost == 1
    assert "bins.csv, row 3: an empty cost counts as 1" in caplog.text


@pytest.mark.parametrize(
    ("source", "bins", "cause"),
    [
        (EXAMPLES / "items.csv", None, "give it with --bins"),
        (EXAMPLES / "bins.csv", EXAMPLES / "items.csv", "no column 'capacity'"),
        ("a.inst", EXAMPLES / "bins.csv", "leave out --bins"),
        ("a.xlsb", None, "save it as .xlsx or CSV"),
        ([1], [2], "must be a path or a data frame, not list"),
    ],
)
def test_the_wrong_kind_of_input_is_explained(source, bins, cause):
    with pytest.raises(InputError, match=cause):
        read_instance(source, bins)


@pytest.mark.parametrize(
    ("items", "amounts", "note"),
    [
        (
            "name;size;quantity;Unit price\nMug;2;1.000;3.50\nLamp;3;12.000;4.10",
            [1, 12],
            "'1.000' is read as 1;",
        ),
        ("name;size;quantity;Unit price\nMug;2;1.000;3,50", [1000], "'1.000' is read as 1000;"),
        ("name;size;quantity\nMug;2;1.000", [1000], "row 2: quantity '1.000' is read as 1000;"),
        ("name,size,weight (g)\nMug,3,850\nPan,2,1.250", [1, 1], "row 3: weight '1.250' is read as 1.25;"),
    ],
)
def test_a_guess_about_three_digits_is_told(read, items, amounts, note):
    order = read(items, "name,capacity,cost,max_weight (kg)\nBox,100,1.40,20\n")
    assert [item.quantity for item in order.items] == amounts
    assert note in "\n".join(order.notes)


def test_a_guess_that_an_unknown_column_speaks_against_is_refused(read):
    with pytest.raises(InputError, match=r"row 2: quantity '1\.000' is ambiguous"):
        read("name;size;quantity;Rebate\nMug;2;1.000;0.5\n")
    assert read("name;size;quantity;Rebate\nMug;2;1.000;0,5\n").n_items == 1000


def test_three_digits_that_a_used_column_settles_are_not_doubted(read):
    order = read("name,size,weight\nMug,2.5,1.250\n", "name,capacity,max_weight\nBox,100,20\n")
    assert (order.items[0].measures["weight"], order.notes) == (Decimal("1.25"), ())


def test_the_numbers_of_a_measure_settle_the_sizes_but_a_table_of_another_kind_does_not(read):
    order = read("name;size;weight\na;1.250;0.5\n", "name;capacity;max_weight\nb;9;9\n")
    assert (order.items[0].size, order.notes) == (Decimal("1.25"), ())
    with pytest.raises(InputError, match="is ambiguous"):
        read("name\tsize\na\t1.125\n", "name;capacity\nbox;2,5\n")
