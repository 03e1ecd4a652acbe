import pytest

from ccmlbp_linopy import Bin, InputError, Item


@pytest.mark.parametrize(
    ("items", "bins"),
    [
        ("SKU;Order Qty;Volume", "Box;Capacity;Price;Stock"),
        ("Item No.;Pcs;Unit Cube", "Container type;Inner volume;Unit cost;Qty available"),
        ("productCode;quantity-purchased;item_volume", "cartonName;maxVolume;Rate;On hand"),
        ("Artikelnummer;Bestellmenge;Volumen", "Verpackung;Fassungsvermögen;Preis;Lagerbestand"),
        ("Référence;Qté commandée;Volume unitaire", "Emballage;Contenance;Prix HT;Disponible"),
        ("Código;Cantidad;Volumen", "Caja;Capacidad;Precio;Existencias"),
        ("Codice articolo;Q.tà;Volume", "Imballo;Capacità;Costo;Giacenza"),
        ("Artigo;Quantidade;Tamanho", "Caixa;Capacidade;Preço;Estoque"),
        ("Artikelnr.;Aantal;Inhoud", "Doos;Inhoud;Prijs;Voorraad"),
        ("Indeks;Ilość;Objętość", "Opakowanie;Pojemność;Cena netto;Stan"),
        ("Název;Počet kusů;Objem", "Krabice;Kapacita;Cena;Skladem"),
        ("Artikel;Antal;Volym", "Kartong;Kapacitet;Pris;Lager"),
        ("Артикул;Кол-во;Объем", "Коробка;Вместимость;Цена;Остаток"),
    ],
)
def test_common_headers_are_read_and_the_reading_is_noted(read, items, bins):
    order = read(f"Order 17\n\n{items}\nMug;10;2\n", f"{bins}\nS;100;3;7\n")
    assert (order.items, order.bins) == ((Item("Mug", 2, None, 10),), (Bin(1, "S", 100, 100, 3, 7),))
    assert f"{items.split(';')[1]!r} as quantity" in order.notes[0]
    assert f"{bins.split(';')[2]!r} as cost" in order.notes[1]


@pytest.mark.parametrize(
    ("header", "ignored"),
    [
        ("SKU,Volume,Qty,name,size,quantity", "'SKU', 'Volume', 'Qty'"),
        (
            "Description,Volume,Qty shipped,SKU,Unit volume,Qty ordered",
            "'Description', 'Volume', 'Qty shipped'",
        ),
        ("Line,Total volume,Qty per box,Item,Volume,Pcs", "'Line', 'Total volume', 'Qty per box'"),
    ],
)
def test_the_likeliest_column_wins_and_the_others_are_named(read, header, ignored):
    order = read(f"{header}\nx,20,8,Mug,2,10\n")
    assert [(item.name, item.size, item.quantity) for item in order.items] == [("Mug", 2, 10)]
    assert any(f"ignored {ignored}" in note for note in order.notes)


@pytest.mark.parametrize("header", ["cost_per_km", "Price (EUR/kg)", "cost_per_drop", "cost_per_route"])
def test_a_rate_is_neither_the_cost_nor_a_misspelling(read, header):
    order = read(bins=f"name,capacity,{header}\nVan,10,7\n")
    assert (order.bins[0].cost, order.bins[0].cost_per_group) == (1, 0)
    assert f"ignored {header!r}" in order.notes[0]


def test_a_column_that_may_be_the_quantity_gets_its_option(read):
    text = "name,size,Units due\nMug,2,10\n"
    assert "give --column 'Units due=quantity'" in read(text).notes[0]
    assert read(text, columns={"units DUE": "quantity"}).n_items == 10


@pytest.mark.parametrize(
    ("items", "bins", "columns"),
    [
        ("Co,Místo,size", "Obal,Místo", {"Co": "name", "items.Místo": "size", "bins.Místo": "capacity"}),
        ("name,Room (l),size", "name,Room (l)", {"Room": "size"}),
        ("name,Volume,Qty", "name,capacity", {"Qty": ""}),
    ],
)
def test_the_option_wins_over_every_header(read, items, bins, columns):
    order = read(f"{items}\nMug,2,10\n", f"{bins}\nS,100\n", columns=columns)
    assert (order.items[0].size, order.n_items, order.bins[0].capacity) == (2, 1, 100)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("name,Volume,Cube", None, "both 'Volume' and 'Cube' could be 'size'; .* --column 'Volume=size'"),
        ("name,size,apart_form", None, "'apart_form' meant to be 'apart_from'"),
        ("name,size,Units due", {"Unit due": "quantity"}, "did you mean 'Units due'"),
        ("name,A,B", {"A": "size", "B": "size"}, "'A' and 'B' are both to be read as 'size'"),
        ("SKU,Length,Width", None, "no column 'size'.* A length, a width and a height in both"),
        ("name,size,x", ["x"], "columns must map each header"),
    ],
)
def test_a_doubtful_header_is_refused_with_the_fix(read, header, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{header}\nMug,2,3\n", columns=columns)


def test_a_clothing_size_points_to_the_volume(read):
    with pytest.raises(InputError, match=r"'Size' has no numbers; .* --column 'Volume=size'"):
        read("SKU,Size,Volume\nShirt,XL,2\n")


def test_one_message_lists_all_that_is_missing_in_the_real_header_rows(read):
    with pytest.raises(InputError) as refusal:
        read("Export\nDate,2024-05-01\nThing,How big\nMug,2\n", "Box,Holds\nS,100\n")
    message = str(refusal.value)
    assert "row 3: there is no column 'name' and no column 'size' among 'Thing', 'How big'" in message
    assert "row 1: there is no column 'capacity' among 'Box', 'Holds'" in message
    assert "--column HEADER=NAME" in message


def test_a_weight_or_a_length_is_the_size_where_the_bins_have_no_other(read):
    cut = read("Part,Length (mm),Pcs\nRail,1200,4\n", "Bar,Length (m),Price\nTube,6,30\n")
    assert (cut.items, cut.bins) == ((Item("Rail", 1200, None, 4),), (Bin(1, "Tube", 6000, 6000, 30),))
    load = read("SKU,Weight (kg)\nSack,25\n", "Truck,Payload (t)\nVan,1.2\n")
    assert (load.items[0].size, load.bins[0].capacity) == (25, 1200)


def test_weights_that_are_sizes_add_up_through_the_levels(read):
    pallet, van = read("SKU,Weight\nSack,25\n", "Level,Name,Max weight,Tare\n1,P,500,20\n2,V,900,\n").bins
    assert (pallet.size, pallet.measures, van.max_measures) == (0, {"weight": 20}, {"weight": 900})


def test_one_sku_may_have_several_classes(read):
    order = read("SKU,Volume,Class,Qty,apart_from\nA,2,x,1,\nA,2,y,2,\nA,2,x,4,\nB,1,,1,A\n")
    assert order.items == (
        Item("A (x)", 2, "x", 5),
        Item("A (y)", 2, "y", 2),
        Item("B", 1, apart_from=["A (x)", "A (y)"]),
    )


def test_further_columns_are_kept_as_text_for_specs(read):
    item = read("name;size;Due day;Lot\nMug;2;1,5;007\n").items[0]
    assert item.data == {"due_day": "1.5", "lot": "007"}


def test_a_shoe_size_beside_a_volume_is_pointed_out(read):
    text = "SKU,Size,Qty,Volume (l)\nShoe,42,2,6\n"
    assert any("'Size' is read as" in note and "'Volume (l)=size'" in note for note in read(text).notes)
    order = read(text, columns={"Volume (l)": "size"})
    assert order.items[0].size == 6 and "is read as the room" not in "".join(order.notes)


@pytest.mark.parametrize(
    ("header", "cells", "warns"),
    [
        *((header, "12", True) for header in ("order", "Order No.", "Sales order", "Auftragsnummer", "PO")),
        ("order", "11", False),
        *((header, "12", False) for header in ("Line", "Order line", "Order date", "Lot")),
    ],
)
def test_an_ignored_order_number_warns_that_orders_are_mixed(read, header, cells, warns):
    order = read(f"name,size,{header}\na,1,{cells[0]}\nb,2,{cells[1]}\n")
    assert any("will be mixed" in note and f"--each {header!r}" in note for note in order.notes) == warns
    assert order.n_items == 2


@pytest.mark.parametrize(
    ("header", "count"), [("Qty_Cartons", 7), ("CTNS", 7), ("Qty/Carton", 1), ("Box qty", 1)]
)
def test_a_count_of_cartons_is_the_quantity_but_a_count_in_each_is_not(read, header, count):
    assert read(f"SKU,Volume,{header}\na,1,7\n").n_items == count
