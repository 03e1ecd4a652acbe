from decimal import Decimal
from fractions import Fraction

import pytest

from ccmlbp_linopy import InputError
from ccmlbp_linopy.formats.tables.units import find_unit, unit_of_code


@pytest.mark.parametrize(
    ("items", "bins", "size", "capacity", "unit"),
    [
        ("size (kg)\na;25", "capacity (g)\nb;30000", "25", "30", "kg"),
        ("Volumen m³\na;0,002", "Capacity [litres]\nb;100", "0.002", "0.1", "m³"),
        ("size_cm\na;120", "capacity_m\nb;6", "120", "600", "cm"),
        ("size\na;12 kg", "capacity\nb;0,5t", "12", "500", "kg"),
        ("size (g)\na;2 kg", "capacity (kg)\nb;3", "2", "3", "kg"),
        ("size (lb)\na;10", "capacity (kg)\nb;20", "4.5359237", "20", "kg"),
        ("size;unit\na;500;ml", "capacity (l)\nb;2", "500", "2000", "ml"),
        ("size (l);unit\na;5;kg", "capacity (l)\nb;20", "5", "20", "l"),
        ("Volume\n-;[ml]\n---;---\na;500", "capacity (l)\nb;2", "500", "2000", "ml"),
        ("size (crates)\na;2", "capacity (crate)\nb;8", "2", "8", "crates"),
        ("size (l)\na;2", "capacity\nb;8", "2", "8", "l"),
    ],
)
def test_units_are_converted_exactly(read, items, bins, size, capacity, unit):
    order = read(f"name;{items}\n", f"name;{bins}\n")
    assert (order.items[0].size, order.bins[0].capacity) == (Decimal(size), Decimal(capacity))
    assert (order.bins[0].size, order.units["size"]) == (Decimal(capacity), unit)


def test_each_level_and_each_measure_has_its_own_unit(read):
    order = read(
        "name,size,into_level,weight (g)\nMug,2 l,,400\nBicycle,0.3 m3,2,9000\n",
        "level,name,capacity,size,weight (kg),max_weight (t)\n1,Box,40 l,42 l,0.5,0.02\n2,Pallet,1 m3,,,1\n",
    )
    box = order.bins[0]
    assert (box.capacity, box.size, order.items[1].size) == (40, Decimal("0.042"), Decimal("0.3"))
    assert (box.measures, box.max_measures) == ({"weight": 500}, {"weight": 20_000})
    assert order.units == {"size": "l", "capacity 2": "m3", "weight": "g"}
    assert "bins.csv: max_weight is converted from t to g" in order.notes


@pytest.mark.parametrize("cell", ["12,50 EUR", "€ 12,50", "12,5€", "EUR 12.50"])
def test_money_may_name_its_currency(read, cell):
    order = read(bins=f"name;capacity;cost\nS;10;{cell}\nM;20;3,- €\n")
    assert [bin_.cost for bin_ in order.bins] == [Decimal("12.5"), 3]


@pytest.mark.parametrize(
    ("items", "bins", "cause"),
    [
        ("size (kg)\na;1", "capacity (l)\nb;9", "capacity is in 'l', .* the 'kg' of size"),
        ("size (kg)\na;1", "capacity (tons)\nb;9", "'tons', which cannot be converted to the 'kg'"),
        ("size (bags)\na;1", "capacity (crates)\nb;9", "'crates', which cannot be converted to the 'bags'"),
        ("size\na;1 kg\nb;2 g\nc;3", "capacity (kg)\nb;9", "row 4: size has no unit, but others are in"),
        ("size\na;1", "capacity;cost\nb;9;1 EUR\nc;9;1 USD", "row 3: cost is in 'USD', .* 'EUR'"),
        ("size (kg)\n;g\na;1", "capacity\nb;9", r"row 2: it gives 'size \(kg\)' the unit 'g'"),
        ("size;quantity\na;1;3 kg", "capacity\nb;9", "row 2: quantity must be a number of pieces"),
        (
            "size;Qty (dozen)\na;1;3",
            "capacity\nb;9",
            "quantity must be a number of pieces, but is in 'dozen'",
        ),
    ],
)
def test_units_that_do_not_convert_are_refused_by_name(read, items, bins, cause):
    with pytest.raises(InputError, match=cause):
        read(f"name;{items}\n", f"name;{bins}\n")


@pytest.mark.parametrize(
    ("size", "capacity", "fitting"),
    [
        ("1/6", "1", 6),
        ("⅙", "1", 6),
        ("0.166666666666667", "1", 6),
        ("0.16666666666666666", "1", 6),
        ("1 1/3", "4", 3),
        ("1/9", "0.333333333333333", 3),
        ("20 min", "1 h", 3),
        ("0.1667", "1", 5),
    ],
)
def test_as_many_fit_as_with_the_exact_fraction(read, size, capacity, fitting):
    order = read(f"name,size,quantity\na,{size},10\n", f"name,capacity\nb,{capacity}\n")
    assert order.bins[0].capacity // order.items[0].size == fitting


def test_a_fraction_that_was_rounded_by_hand_is_pointed_out(read):
    assert "write 1/6 if that is meant" in read("name,size\na,0.1667\n").notes[0]


# Each unit in another, from their definitions.
@pytest.mark.parametrize(
    "equation",
    [
        *("1 hl = 100 l", "1 l = 10 dl", "1 l = 100 cl", "1 l = 1000 ml", "1 m3 = 1000 l", "1 ml = 1000 mm3"),
        *(
            "1 in3 = 16.387064 cm3",
            "1 ft3 = 1728 in3",
            "1 yd3 = 27 ft3",
            "1 usgal = 231 in3",
            "1 ukgal = 4546.09 ml",
        ),
        *(
            "1 t = 1000 kg",
            "1 kg = 1000 g",
            "1 g = 1000 mg",
            "1 dag = 10 g",
            "1 lb = 453.59237 g",
            "1 lb = 16 oz",
        ),
        *("1 km = 1000 m", "1 m = 10 dm", "1 m = 100 cm", "1 cm = 10 mm"),
        *("1 in = 25.4 mm", "1 ft = 12 in", "1 yd = 3 ft"),
        *("1 m2 = 100 dm2", "1 dm2 = 100 cm2", "1 cm2 = 100 mm2", "1 ft2 = 929.0304 cm2"),
        *("1 h = 60 min", "1 min = 60 s", "1 s = 1000 ms"),
        *("1 TB = 1000 GB", "4.7 GB = 4700 MB", "1 MB = 1000 kB", "1 kB = 1000 bytes"),
        *("1 TiB = 1024 GiB", "1 GiB = 1024 MiB", "1 MiB = 1024 KiB", "1 KiB = 1024 bytes"),
    ],
)
def test_each_unit_has_its_size(read, equation):
    capacity, size = equation.split(" = ")
    order = read(f"name,size\na,{size}\n", f"name,capacity\nb,{capacity}\n")
    assert order.items[0].size == order.bins[0].capacity == Decimal(size.split()[0])


BOX = "name,capacity (l),max_weight (kg)\nbox,100,2000\n"


@pytest.mark.parametrize(
    "text",
    [
        "Volume;VUn;Gross Weight;WUn\nA;50;L;0,5;KG\nB;0,02;M3;0,9;TO",
        "Weight unit;Volume unit;Volume;Weight\nA;KGM;LTR;50;0,5\nB;TNE;MTQ;0,02;0,9",
        "Volume;Unit;Gross weight;Net weight;Unit\nA;50;l;0,5;0;kg\nB;20000;ml;900000;0;g",
        "Volume;Eh;Weight;Geh\nA;50;l;0,5;kg\nB;0,2;hl;0,9;t",
    ],
)
def test_units_may_be_given_row_by_row(read, text):
    order = read(f"Material;{text}\n", BOX)
    assert [(item.size, item.measures["weight"]) for item in order.items] == [(50, Decimal("0.5")), (20, 900)]


def test_a_column_of_units_is_not_taken_for_the_amounts(read):
    order = read("Material;Volume;Volume unit\nA;0,05;M3\nB;0,02;M3\n", BOX)
    assert [100 * item.size / order.bins[0].capacity for item in order.items] == [50, 20]


@pytest.mark.parametrize("beside", ["Fit\nA;5;L\nB;5;M", "Unit\nA;5;PC\nB;5;BOX", "Colour\nA;5;ml\nB;5;red"])
def test_other_text_beside_an_amount_is_no_unit(read, beside):
    assert [item.size for item in read(f"SKU;Volume;{beside}\n", BOX).items] == [5, 5]


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ("Weight;Weight unit\nA;1;9;XQ\nB;1;500;G", "row 2: weight is in 'XQ', which cannot be converted"),
        ("Weight;Weight unit\nA;1;9;C62\nB;1;500;G", "row 2: weight is in 'C62', which cannot be converted"),
        ("weight (kg/m)\nIPE 200;6;22.4", "cannot be converted to the 'kg/m' of weight"),
    ],
)
def test_an_unknown_code_or_a_rate_is_not_taken_for_kilograms(read, items, cause):
    with pytest.raises(InputError, match=cause):
        read(f"name;size (l);{items}\n", BOX)


def test_guesses_about_bytes_and_counts_are_told(read):
    order = read("name,size (MB),Qty,UoM\na,2300,2,DZ\n", "name,capacity (GB)\nDVD,4.7\n")
    assert "from GB to MB, at 1000 MB each" in order.notes[-1]
    assert "read as single pieces, though 'UoM' says 'DZ'" in order.notes[0]


@pytest.mark.parametrize(
    "pair",
    [
        *("TO t", "TNE t", "LBR lb", "ONZ oz", "MGM mg", "B bytes", "MTQ m3", "DMQ l", "CMQ cm3", "MLT ml"),
        *("HLT hl", "FTQ ft3", "INQ in3", "MTR m", "CMT cm", "MMT mm", "INH in", "FOT ft"),
    ],
)
def test_each_code_is_its_unit(pair):
    code, spelling = pair.split()
    assert unit_of_code(code) == find_unit(spelling) != find_unit(code)


def test_a_unit_in_the_cell_wins_over_its_column_of_units(read):
    order = read("name;size;size unit\na;2;l\nb;500 ml;l\n", BOX)
    assert order.items[1].size == Decimal("0.5")


def test_a_column_of_units_does_not_reach_over_another_amount(read):
    order = read("SKU;Weight;Qty;Volume;Unit\nA;3;1;5;g\n", BOX)
    assert order.bins[0].max_measures["weight"] == 2000


def test_a_column_of_currencies_belongs_to_the_cost(read):
    assert read(bins="Currency,name,capacity,cost\nEUR,S,9,1\n").units["cost"] == "EUR"


def test_a_limit_that_is_a_fraction_is_rounded_up(read):
    order = read("name,size\na,1/6\nb,1/2\n", "name,capacity\nb,2/3\n")
    assert order.items[0].size < Fraction(1, 6) < Fraction(2, 3) < order.bins[0].capacity
    room = read("name,length,width,height\na,1/3,1,1\n", "name,length,width,height\nb,2/3,1,1\n").bins[0].room
    assert room[0] > Fraction(2, 3)
