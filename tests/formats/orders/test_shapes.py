from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, read_instance
from ccmlbp_linopy.formats.reading import check_bins
from ccmlbp_linopy.formats.stored.parquet import write_instance

SIDES = "name,length,width,height"
ITEMS, BINS = f"{SIDES}\nCase,60,40,35\n", f"{SIDES}\nBox,120,80,100\n"
ITEMS_IN_CM = "name,L (cm),W (cm),H (cm)\nCase,60,40,35\n"
BINS_IN_CM = "name,L (cm),W (cm),H (cm)\nBox,120,80,100\n"


def with_columns(table, **cells):
    header, row = table.splitlines()
    return f"{header},{','.join(cells)}\n{row},{','.join(map(str, cells.values()))}\n"


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_every_column_is_read(frame):
    items = {
        "name": ["Case", "Rod"],
        "length": [6.0, 9.5],
        "width": [4, 1],
        "height": [3, 1],
        "weight": [2, 1],
    }
    items |= {"rotation": ["height|width", None], "top_load": [0, None]}
    bins = {
        "level": [1, 2],
        "name": ["Pallet", "Van"],
        "length": [12, 30],
        "width": [8, 18],
        "height": [10, 19],
    }
    bins |= {"outer_height": [11.5, None], "open": [True, None], "support": [None, 0.5]}
    bins |= {"rotation": ["none", None], "top_load": [90, None]}
    order = read_instance(frame(items), frame(bins))
    case = {"length": 6, "width": 4, "height": 3, "rotation": "width|height", "top_load": 0}
    pallet = {"outer_height": 11.5, "open": True, "rotation": "none", "top_load": 90}
    assert order == Instance(
        [
            Item("Case", measures={"weight": 2}, **case),
            Item("Rod", length=9.5, width=1, height=1, measures={"weight": 1}),
        ],
        [
            Bin(1, "Pallet", length=12, width=8, height=10, **pallet),
            Bin(2, "Van", length=30, width=18, height=19, support=0.5),
        ],
    )
    assert order.has_shapes and not order.notes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("L_cm;W_cm;H_cm", "60;40;35"),
        ("H;B;L;Unit", "35;40;60;cm"),
        ("lengthCm;widthCm;heightCm", "60;40;35"),
        ("Item length [cm];Item width [cm];Item depth [cm]", "60;40;35"),
        ("Breite (cm);Höhe (cm);Tiefe (cm)", "40;35;60"),
        ("Longueur;Largeur;Hauteur", "60 cm;0,4 m;350 mm"),
        ("Length;Width;Height;Lot;Dimension unit", "60;40;35;7;CMT"),
        ("Dimensions (cm)", "60x40x35"),
        ("Size", "60 \u00d7 40 \u00d7 35,0 cm"),
        ("LxWxH (cm)", "60*40*35"),
        ("Maße (B x H x T) in cm", "40 X 35 X 60"),
        ("Item length;Carton length (cm);Carton width (cm);Carton height (cm)", "5;60;40;35"),
        ("Size;L (cm);W (cm);H (cm)", "XL;60;40;35"),
    ],
)
def test_sides_are_read_under_the_headers_that_people_use(read, header, cells):
    bins = "Box;Inner length (mm);Inner width (mm);Inner height (mm)\nBig;1205;800;1000\n"
    order = read(f"SKU;{header}\nCase;{cells}\n", bins)
    assert (order.items[0].sides, order.items[0].size) == ((60, 40, 35), 84_000)
    assert (order.bins[0].room, order.bins[0].capacity) == ((Decimal("120.5"), 80, 100), 964_000)
    assert order.has_shapes and (order.units["length"], order.units["size"]) == ("cm", "cm3")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Int. L;Int. W;Int. H;Ext. L;Ext. W;Ext. H", "29;19;14;30;20;15"),
        ("Length;Width;Height;Inner length;Inner width;Inner height", "30;20;15;29;19;14"),
        ("Außenmaße;Innenmaße", "30x20x15;29x19x14"),
        ("Length;Width;Max height;Outer dimensions", "29;19;14;30x20x15"),
    ],
)
def test_inner_and_outer_sides_are_told_apart(read, header, cells):
    (carton,) = read(ITEMS, f"Carton;{header}\n30x20x15;{cells}\n").bins
    assert (carton.name, carton.room, carton.sides) == ("30x20x15", (29, 19, 14), (30, 20, 15))
    assert (carton.capacity, carton.size) == (29 * 19 * 14, 9000)


@pytest.mark.parametrize(
    ("cells", "rotation", "top_load"),
    [
        ({"This way up": "Yes", "Stackable": "no"}, "upright", 0),
        ({"This_Way_Up": "False", "Stackable": "TRUE"}, "any", None),
        ({"can_rotate": 0, "Keep upright": "x", "Do not stack": "x"}, "none", 0),
        ({"can_rotate": 1, "Can tilt": "N", "Non-stackable": ""}, "upright", None),
        ({"Rotation": "Length", "can_rotate": 0, "Max stack weight (kg)": 1.5}, "length", 1500),
        ({"rotation": "no", "top_load": "unlimited"}, "none", None),
        ({"top_load": 7}, "any", 7),
    ],
)
def test_turning_and_stacking_are_read(read, cells, rotation, top_load):
    items, bins = with_columns(ITEMS, weight_g=500, **cells), with_columns(BINS, max_weight_g=9000)
    (item,) = read(items, bins).items
    assert (item.rotation, item.top_load, item.measures, item.data) == (
        rotation,
        top_load,
        {"weight": 500},
        {},
    )


@pytest.mark.parametrize("cells", [{"support": "80%"}, {"support": 0.8}, {"Support (%)": 80}])
def test_support_may_be_a_percentage(read, cells):
    (bin_,) = read(ITEMS, with_columns(BINS, open="no", **cells)).bins
    assert (bin_.support, bin_.open) == (Decimal("0.8"), False)


def test_a_stated_volume_is_a_limit_too_and_a_capacity_in_kilograms_limits_the_weight(read):
    assert read(ITEMS_IN_CM, with_columns(BINS_IN_CM, **{"Volume (m3)": 0.9})).bins[0].capacity == 900_000
    order = read(with_columns(ITEMS, weight=5), with_columns(BINS, **{"Capacity (kg)": 20}))
    assert (order.has_shapes, order.bins[0].capacity, order.bins[0].max_measures) == (
        True,
        960_000,
        {"weight": 20},
    )


def test_shapes_may_be_on_some_levels_only(read):
    bins = "level,name,L (cm),W (cm),H (cm),capacity (m3)\n1,Box,120,80,100,\n2,Van,,,,6\n"
    box, van = read(ITEMS_IN_CM, bins).bins
    assert (box.room, van.room) == ((120, 80, 100), None)
    assert van.capacity / box.size == 6.25


def test_inches_stay_inches_where_the_room_can_be_rounded_without_loss(read):
    items = 'SKU,Dimensions\nCase,"12.125"" x 10"" x 8"""\n'
    order = read(items, BINS_IN_CM)
    assert order.bins[0].room == (Decimal("47.244"), Decimal("31.496"), Decimal("39.37"))
    nested = read(items, "level,name,L (cm),W (cm),H (cm)\n1,Box,120,80,100\n2,Van,300,200,200\n")
    assert (order.units["length"], nested.units["length"]) == ("in", "cm")
    assert nested.items[0].sides == (Decimal("30.7975"), Decimal("25.4"), Decimal("20.32"))


def test_a_table_with_a_size_keeps_its_answer_and_carries_its_sides(read):
    items = with_columns(ITEMS, size=84, rotation="upright", weight_kg=2)
    bins = with_columns(BINS, capacity=900, max_weight_kg=9)
    order = read(items, bins)
    (item,), (box,) = order.items, order.bins
    assert (order.shapes, item.size, box.capacity, box.size) == (False, 84, 900, 900)
    assert (item.sides, item.rotation, box.room) == ((60, 40, 35), "upright", (120, 80, 100))
    assert item.data == {"length": "60", "width": "40", "height": "35", "rotation": "upright"}
    assert item.measures == {"weight_kg": 2} and "give --shapes" in order.notes[-1]
    forced = read(items, bins, shapes=True)
    assert (forced.has_shapes, forced.items[0].size, forced.bins[0].capacity) == (True, 84, 900)
    assert "--shapes" not in "".join(forced.notes + read(items, bins, shapes=False).notes)


@pytest.mark.parametrize(
    ("item", "bin_", "cause"),
    [
        ("60,,35,,", "120,80,100,,", r"items.csv, row 3: it has only length and height"),
        ("60,0,35,,", "120,80,100,,", r"items.csv, row 3: width must be more than 0"),
        ("60,wide,35,,", "120,80,100,,", r"items.csv, row 3: width must be a number"),
        ("60 kg,40,35,,", "120 cm,80,100,,", r"cannot be converted"),
        ("60,40,35,sideways,", "120,80,100,,", r"items.csv, row 3: rotation must be any, upright"),
        ("60,40,35,,3", "120,80,100,,", r"items.csv, row 3: stackable must be yes or no, not '3'"),
        (",,,,", "120,80,100,,", r"items.csv, row 3: item 'Case' has no length"),
        (
            "60,40,35,,",
            "120,80,100,99,",
            r"bins.csv, row 2: outer_height is 99, but the height inside is 100",
        ),
        ("60,40,35,,", "120,80,100,,70", r"bins.csv, row 2: support is a share from 0 to 1"),
    ],
)
def test_a_flaw_in_the_shapes_is_refused_with_its_row_only_where_they_are_obeyed(read, item, bin_, cause):
    items = f"{SIDES},rotation,stackable,size\nMug,1,1,1,,,1\nCase,{item},84000\n"
    bins = f"{SIDES},outer_height,support,capacity\nBox,{bin_},900000\n"
    assert not read(items, bins).has_shapes
    with pytest.raises(InputError, match=cause):
        read(items, bins, shapes=True)


def test_no_shapes_packs_by_volume(read):
    order = read(ITEMS, BINS, shapes=False)
    assert (order.has_shapes, order.items[0].size, order.bins[0].capacity) == (False, 84_000, 960_000)


def test_shapes_are_obeyed_where_only_some_items_have_a_size(read):
    order = read(f"{SIDES},size\nMug,2,2,2,7\nCase,6,4,3,\n", BINS)
    assert order.has_shapes and [item.size for item in order.items] == [7, 72]


def test_where_only_the_items_have_sides_their_size_is_their_volume(read):
    order = read(ITEMS_IN_CM, "name,capacity (l)\nBox,100\n")
    assert (order.has_shapes, order.items[0].size, order.bins[0].capacity) == (False, 84_000, 100_000)
    assert "the size is the volume of the sides" in "".join(order.notes)
    by_weight = read(with_columns(ITEMS, weight=5), "name,max_weight\nBox,100\n")
    assert (
        by_weight.items[0].size == 5 and "nothing checks 'length', 'width', 'height'" in by_weight.notes[-1]
    )


def test_where_only_the_bins_have_sides_their_capacity_is_their_volume(read):
    order = read("name,size (l)\nCase,84\n", BINS_IN_CM)
    assert (order.has_shapes, order.bins[0].capacity) == (False, 960)


@pytest.mark.parametrize(
    ("items", "bins", "options", "cause"),
    [
        (ITEMS, "name,capacity (l)\nBox,100\n", {}, "row 2: capacity is in l, but the sides have no unit"),
        (
            ITEMS_IN_CM,
            with_columns(BINS_IN_CM, capacity=960),
            {},
            "row 2: capacity has no unit, and is far from",
        ),
        (ITEMS, "name,max_weight (kg)\nBox,100\n", {}, "no column 'size'"),
        (ITEMS, "name,capacity\nBox,100\n", {"shapes": True}, "bins.csv: shapes cannot be obeyed"),
        (
            ITEMS + "Mug,,,\nCase,40,60,35\n",
            BINS,
            {},
            "row 4: the name 'Case' is also on row 2, with other sides",
        ),
        (with_columns(ITEMS, quantity=1) + "Mug,,,,2\n", BINS, {}, "items.csv, row 3: it has no length"),
        (
            "SKU,Dimensions\nA,1x2x3\nB,1x2\n",
            BINS,
            {},
            "row 3: .* must be three sides, as in 60x40x35, not '1x2'",
        ),
        ("SKU,L,W,Hh,Weight\nA,1,2,3,4\n", with_columns(BINS, max_weight=9), {}, "two sides, but no height"),
        (ITEMS, BINS, {"shapes": "yes"}, "shapes must be True, False or None"),
    ],
)
def test_sides_that_cannot_be_used_are_refused(read, items, bins, options, cause):
    with pytest.raises(InputError, match=cause):
        read(items, bins, **options)


def test_rows_of_one_item_that_are_handled_differently_stay_apart(read):
    order = read(f"{SIDES},rotation\nA,1,2,3,none\nA,1,2,3,any\nA,1,2,3,none\n", BINS)
    assert [(item.rotation, item.quantity) for item in order.items] == [("none", 2), ("any", 1)]


def test_bins_with_only_sides_can_be_checked_alone(tmp_path):
    (path := tmp_path / "bins.csv").write_text(BINS)
    check_bins(path)
    path.write_text(BINS + "Bag,1,2,\n")
    with pytest.raises(InputError, match="row 3: it has only length and width"):
        check_bins(path)


@pytest.mark.parametrize(
    ("items", "bins", "cause"),
    [
        (
            with_columns(ITEMS, weight="2 kg", top_load="3 l"),
            BINS,
            "top_load is in 'l', which cannot be converted",
        ),
        (with_columns(ITEMS, weight="2 or 3", top_load=3), BINS, "row 2: weight must be a number"),
        (
            ITEMS,
            f"{SIDES},outer_height,capacity\nBox,,,,5,9\nBag,1,1,1,,\n",
            "row 2: it has only outer_height",
        ),
    ],
)
def test_what_stacking_depends_on_must_be_sound(read, items, bins, cause):
    with pytest.raises(InputError, match=cause):
        read(items, bins)


def test_a_percentage_that_a_spreadsheet_stores_as_a_share_stays_one():
    sides = {"name": ["a"], "length": [1], "width": [1], "height": [1]}
    order = read_instance(pd.DataFrame(sides), pd.DataFrame(sides | {"Support (%)": [0.8]}))
    assert order.bins[0].support == Decimal("0.8")


def test_a_bin_with_a_smaller_capacity_still_takes_its_whole_volume(read):
    (box,) = read(ITEMS, with_columns(BINS, capacity=500_000, max_height=7)).bins
    assert (box.capacity, box.size, box.height) == (500_000, 960_000, 100)


def test_shapes_can_be_switched_for_a_stored_instance(read, tmp_path):
    write_instance(read(ITEMS, BINS), path := tmp_path / "a.parquet")
    assert [read_instance(path, shapes=shapes).has_shapes for shapes in (None, False)] == [True, False]
    with pytest.raises(InputError, match="--products and --each are for tables"):
        read_instance(path, each="order")
