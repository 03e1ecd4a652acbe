from decimal import Decimal

import pytest

from ccmlbp_linopy import InputError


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
