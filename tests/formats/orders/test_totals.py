import os
import random

import pytest

from ccmlbp_linopy import InputError
from ccmlbp_linopy.files.notes import collecting_notes
from ccmlbp_linopy.formats.orders.columns import name_columns
from ccmlbp_linopy.formats.orders.headers import BINS, ITEMS
from ccmlbp_linopy.formats.orders.order import OrderReader
from ccmlbp_linopy.formats.tables.table import find_table

N_PLAIN_ORDERS = int(os.environ.get("CCMLBP_PLAIN_ORDERS", "1000"))
HEADER = "name,size,class,quantity"
MUG, PLATE, LAMP = "Mug,2,Home,10", "Plate,1,Home,4", "Lamp,9,Light,3"
WORDS = "Mug Lamp Vase Plate Kettle Duvet Pillow Towel Pan Knife Chair Desk Sofa Rug Clock".split()  # noqa: SIM905


def table(*rows):
    return "\n".join([HEADER, *rows, ""])


@pytest.mark.parametrize(
    "rows",
    [
        *(
            [MUG, PLATE, LAMP, f"{label},51,,17"]
            for label in (
                "Total:",
                "Razem",
                "Total général",
                "I alt",
                "ИТОГО",
                "合計",
                "Total order 4711",
                "",
            )
        ),
        [MUG, PLATE, LAMP, "Sum,12,,17"],
        [MUG, PLATE, LAMP, "Summe,,,17"],
        [MUG, PLATE, LAMP, "Celkem,51,,"],
        [MUG, PLATE, LAMP, ",51,Total,17"],
        ["Total,51,,17", MUG, PLATE, LAMP],
        [MUG, PLATE, "Home Total,24,,14", LAMP, "Light Total,27,,3", "Grand Total,51,,17"],
        ["Subtotal,24,Home,14", MUG, PLATE, "Subtotal,27,Light,3", LAMP],
        [MUG, PLATE, "Zwischensumme,24,,14", LAMP],
        [MUG, PLATE, "Übertrag,24,,14", HEADER, "Übertrag,24,,14", LAMP, "Summe,51,,17"],
    ],
    ids=lambda rows: "/".join(row for row in rows if row not in (MUG, PLATE, LAMP)),
)
def test_totals_are_left_out_with_a_note(read, rows):
    order = read(table(*rows))
    assert [(item.name, item.quantity) for item in order.items] == [("Mug", 10), ("Plate", 4), ("Lamp", 3)]
    assert "left out as totals" in order.notes[-1]


def test_totals_of_one_line_of_rounded_sizes_and_of_bins_are_found_too(read):
    assert read(table(MUG, "Total,20,,10")).n_items == 10
    assert read("name,size\nMug,0.333\nLamp,0.333\nTotal,0.667\n").n_items == 2
    assert len(read(bins="name,capacity,available\nS,10,3\nM,20,4\nTotal,110,7\n").bins) == 2
    assert len(read(bins="name,capacity,available\nS,10,3\nM,20,\nTotal,30,3\n").bins) == 2


def test_a_bad_cell_is_named_before_the_total_that_it_spoils(read):
    with pytest.raises(InputError, match="row 2: size must be a number"):
        read(table("Mug,n/a,Home,10", LAMP, "Total,47,,13"))


@pytest.mark.parametrize(
    ("rows", "row"),
    [
        ([MUG, PLATE, LAMP, "Jumla,51,,17"], 5),
        (["Jumla,51,,17", MUG, PLATE, LAMP], 2),
        ([MUG, PLATE, "Jumla Home,24,,14", LAMP, "Jumla Light,27,,3"], 4),
        ([MUG, LAMP, "Total,5.5,,13"], 4),
    ],
)
def test_a_likely_total_in_an_unknown_language_is_refused_by_its_row(read, rows, row):
    with pytest.raises(InputError, match=f"row {row}: .* looks like a totals row"):
        read(table(*rows))


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        (table(MUG, LAMP, "Total Care,4,Home,1"), None),
        ("name,size\na,2\nb,3\nc,5\n", None),
        ("name,size,quantity\nMug,2,1\nLamp,3,1\nVase,5,1\n", None),
        ("name,size\nMug,2\nLamp,3\nVase,5\n", None),
        ("name,size\nMug,2\nLamp,3\nTotal Care,5\n", None),
        ("name,size,quantity\nBowl,1,3\nBasket,3,3\nCandle,3,3\n", None),
        (table(MUG, LAMP, "Total,4,Home,1"), "row 4: 'Total' is not the total"),
        ("name,size\nMug,4\nTotal,4\nLamp,3\n", "row 3: 'Total' is not the total"),
    ],
)
def test_a_row_that_may_be_an_item_is_kept_and_any_doubt_is_noted(read, text, noted):
    order = read(text)
    assert len(order.items) == text.count("\n") - 1
    assert [noted in note for note in order.notes] == ([True] if noted else [])


def test_the_chance_sums_of_a_long_order_neither_lose_nor_refuse_a_row(read):
    rng = random.Random(0)
    names = {"".join(rng.choices("abcdefgh", k=9)): None for _ in range(2000)}
    rows = [f"{name},{rng.randint(1, 6)},{rng.choice(['a', 'b', ''])},{rng.randint(1, 3)}" for name in names]
    assert len(read(table(*rows)).items) == len(names)


def test_a_series_of_bins_is_no_sum(read):
    assert len(read(bins="name,capacity,available\nS,10,1\nM,20,1\nL,30,1\nXL,60,\n").bins) == 4


def test_subtotals_named_after_headings_are_left_out_with_the_grand_total(read):
    rows = ["Kitchen,,,", MUG, PLATE, "Total Kitchen,24,,14", "Hall,,,", LAMP, "Total Hall,27,,3"]
    for grand_total in ("Grand total,51,,17", "Total for Ann,51,,17"):
        assert [item.name for item in read(table(*rows, grand_total)).items] == ["Mug", "Plate", "Lamp"]


def test_a_total_that_ignores_the_quantities_shows_that_amounts_are_for_whole_lines(read):
    rows = "Mug,10,0.6,120\nLamp,3,0.45,30\nTotal,13,{},{}\n"
    bins = "name,capacity (m3),max_weight (kg)\nVan,6,1000\n"
    export = "Item,Qty,Volume (m3),Weight (kg)\n" + rows
    with pytest.raises(InputError, match=r"row 4: the total of 'Volume \(m3\)' .* for a whole line"):
        read(export.format(1.05, 150), bins)
    with pytest.raises(InputError, match=r"row 4: the total of 'Weight \(kg\)' .* for a whole line"):
        read(export.format(7.35, 150), bins)
    assert read(export.format(7.35, 1290), bins).n_items == 13
    assert read(export.format(7.35, 150), "name,capacity (m3)\nVan,6\n").n_items == 13
    assert read("Item,Qty,Unit volume,Unit weight\n" + rows.format(1.05, 150), bins).n_items == 13
    own = read("name,quantity,size,weight\n" + rows.format(1.05, 150), bins)
    assert "each is still read as the size of one piece" in "".join(own.notes)


def test_an_order_with_sides_has_totals_too(read):
    items = "name,length,width,height,quantity,weight\nMug,1,2,3,10,2\nLamp,2,2,2,3,1\nTotal,,,,13,23\n"
    bins = "name,length,width,height,max_weight\nBox,9,9,9,20\n"
    assert read(items, bins).n_items == 13
    every_column = items.replace("name", "SKU").replace(",,,,13,23", ",3,4,5,13,3")
    assert read(every_column, bins).n_items == 13


@pytest.mark.parametrize(
    "remark",
    ["Page 1 of 1", "Kitchen,,,", ",,,Seite 2 von 3", "Printed on,2024-05-01,,Page 1/2", ",,Thank you,"],
)
def test_headings_and_footers_are_left_out_with_a_note(read, remark):
    order = read(table(MUG, "", remark, LAMP))
    assert order.n_items == 13
    assert "left out as headings, footers or remarks: row 4" in order.notes[0]


def test_a_row_that_may_be_an_unfinished_item_is_no_heading(read):
    assert read("name,size\nKitchen:,\nMug,2\nPage 1 of 1\n").n_items == 1
    for text in ("name,size\nMug,2\nLamp,\n", table(MUG, "Lamp,,Light,"), table(MUG, "Lamp,,,3")):
        with pytest.raises(InputError, match="row 3: size is empty"):
            read(text)


def plain_order(rng):
    """Small whole numbers make chance sums likeliest; others are round, skewed or decimal."""
    size = rng.choice(
        [
            lambda: rng.randint(1, 5),
            lambda: rng.randint(1, 30),
            lambda: 10 * rng.randint(1, 9),
            lambda: rng.randint(1, 40) / 4,
            lambda: round(rng.lognormvariate(1, 1.2)) + 1,
            lambda: round(rng.lognormvariate(0, 1) + 0.01, 2),
        ]
    )
    count = rng.choice(
        [None, lambda: rng.randint(1, 4), lambda: rng.choice([1, 1, 1, 2, 2, 3, 4, 6, 10, 12, 24])]
    )
    classes = rng.choice([None, ["a", "b"], ["a", "b", ""]])
    header = ["name", "size", *(["quantity"] if count else []), *(["class"] if classes else [])]
    rows = [
        [name, size(), *([count()] if count else []), *([rng.choice(classes)] if classes else [])]
        for name in rng.sample(WORDS, rng.choice([2, 3, 3, 4, 4, 5, 6, 8, 12]))
    ]
    return header, rows


def read_rows(header, rows):
    items = find_table("items", enumerate([header, *rows], start=1), ITEMS)
    bins = find_table("bins", enumerate([["name", "capacity"], ["box", 1000]], start=1), BINS)
    with collecting_notes(quietly=True) as notes:
        return OrderReader(name_columns(items, bins)).read_whole("order"), notes


def test_plain_orders_are_neither_refused_nor_doubted():
    for seed in range(N_PLAIN_ORDERS):
        header, rows = plain_order(random.Random(seed))
        order, notes = read_rows(header, rows)
        assert (len(order.items), notes) == (len(rows), []), seed


def test_a_labelled_total_of_any_plain_order_is_left_out():
    for seed in range(N_PLAIN_ORDERS // 5):
        header, rows = plain_order(rng := random.Random(seed))
        counts = [row[2] if "quantity" in header else 1 for row in rows]
        size = round(sum(row[1] * count for row, count in zip(rows, counts, strict=True)), 2)
        total = ["Total", size, sum(counts)] if "quantity" in header else ["Total", size]
        order, _ = read_rows(header, rng.choice([[*rows, total], [total, *rows]]))
        assert [item.name for item in order.items] == [row[0] for row in rows], seed


def test_a_total_of_bins_that_adds_up_in_part_is_refused(read):
    with pytest.raises(InputError, match=r"bins\.csv, row 4: 'Total' looks like a totals row"):
        read(bins="name,capacity,available\nS,10,3\nM,20,4\nTotal,99,7\n")


@pytest.mark.parametrize(
    ("text", "n_lines"),
    [
        ("name,size,quantity,weight\nMug,2,10,1\nLamp,9,3,1\nTotal,47,13,38\n", 2),  # with the packaging
        (table(LAMP, MUG, PLATE, "Home Total,24,,14"), 3),
        ("name,size\nMug,500 ml\nLamp,2 l\nTotal,2.5 l\n", 2),
        (table(MUG, PLATE, LAMP, "Jumla 2,51,,17"), 4),
        ("name,size\nMug,10000\nLamp,20000\nVase,30000\nSofa,60000\n", 4),
    ],
)
def test_which_rows_are_items(read, text, n_lines):
    assert len(read(text, "name,capacity (l)\nbox,10\n").items) == n_lines
