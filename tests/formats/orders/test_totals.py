import random

import pytest

from ccmlbp_linopy import InputError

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
