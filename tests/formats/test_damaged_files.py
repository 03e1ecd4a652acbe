"""Whatever is done to a file, it is read, or refused with a short message that names it."""

import datetime
import io
import os
import random
import re
import zipfile
from decimal import Decimal
from fractions import Fraction

import pandas as pd
import pytest

from ccmlbp_linopy import InputError, Instance, read_instance
from ccmlbp_linopy.formats.packing_list import (
    packing_sheet,
    read_packing_list,
    write_parquet_sheet,
    write_rows,
)
from ccmlbp_linopy.formats.stored.parquet import write_instance
from ccmlbp_linopy.reporting.packing.json_object import result_json
from tests.first_fit import EXAMPLES, awkward_order, packed
from tests.formats.workbooks.samples import BINS, ITEMS, Formula, Merged, Shown, save

# For a long run: CCMLBP_FUZZ_ROUNDS=5000, under `ulimit -v` and `timeout`.
ROUNDS = int(os.environ.get("CCMLBP_FUZZ_ROUNDS", "50"))
EXPORT = """Order 17
SKU;Bezeichnung;Class;Menge;Volumen (l);Weight;into_level;allowed_bins;apart_from
A-1;Café mug;Home;1.200;2,5;400 g;;Small carton|Van;
A-1;Café mug;Gift;4;2,5;0,4 kg;;;A-2
A-2;Lamp;Light;3;1/6;1,5 kg;2;;Home
Summe;;;1.207;3.010,5;;;;
"""
HEADERS = [
    *("name", "size", "class", "quantity", "capacity", "level", "cost", "available", "max_classes", "weight"),
    *("max_weight", "max_items", "into_level", "allowed_bins", "apart_from", "group", "cost_per_group"),
    *("SKU", "Qty", "Volume (m3)", "size (kg)", "Length", "Payload (t)", "Tare", "Unit", "Currency"),
    *("Amount", "max_", "max_volume", "max_x (lb)", "x", "Box", "Price (€)", "Width", "Gewicht"),
    *("max_gewicht", "", "(kg)", None, "Dimensions", "outer_height", "rotation", "top_load (lb)", "open"),
    *("support", "Stackable", "cost_if_left", "GVW (t)", "WUn", "weight (kg/m)"),
]
SIDES = [["length", "width", "height"], ["L (in)", "W (in)", "H (in)"], ["L_cm", "W_cm", "H_cm"]]
CELLS = [
    *("1x2x3", "1x2", "1,000x2x3 cm", "x", "50%", "yes", "upright", "Page 1"),
    *("", "-", "a", "b", "a|b", "Total", "kg", "EUR", "2 kg", "3 lb", "1 m3", "5 €", "1/3", "1/7 h", "1,000"),
    *("1e18", "1e-18", "1e18 t", "1e-18 mg", "999999999999999999/7", "unlimited", "0", "0/3", "-1", "1e9999"),
    *(None, 0, 2, 0.1, 1 / 3, 1e300, 5e-324, float("inf"), float("nan"), 10**400, True, b"a", ["a", 1], {}),
    *(datetime.date(2024, 5, 1), datetime.timedelta(1), Decimal("NaN"), Decimal("1e-40"), Fraction(1, 3), 1j),
]
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\n\r\t\"',;.-e0<>&\xff\xc3"),
    *(b"9" * 30, b"9" * 5000, b"1e999", b"1e-999", b"nan", b"name", b"size", b"null", b"[]", b"\\ud800"),
    *("²".encode(), "٣".encode(), "\u2028".encode(), b"\xff\xfe"),
]


def damage(data, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 1, 2, 10, len(data)])
        filler = rng.choice(
            [b"", rng.randbytes(1), rng.choice(SPLINTERS), rng.choice(SPLINTERS), data[start:end] * 2]
        )
        data = data[:start] + filler + data[end:]
    return data


def overwrite(data, rng):
    """Keeps the length, so that a binary file's index still leads to the damage."""
    start = rng.randrange(len(data))
    return data[:start] + rng.randbytes(1) + data[start + 1 :]


def overwrite_records(data, rng):
    """Most of an `.xls` file is padding."""
    changed = bytearray(data)
    for position in rng.sample([position for position, byte in enumerate(data) if 0 < byte < 255], 3):
        changed[position] = rng.choice([0, 255, rng.randrange(256)])
    return bytes(changed)


def damage_a_member(data, rng):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(changed, "w") as target:
        victim = rng.choice([name for name in source.namelist() if re.search("sheet|workbook|content", name)])
        for name in source.namelist():
            target.writestr(name, damage(source.read(name), rng) if name == victim else source.read(name))
    return changed.getvalue()


def check(path, original, harm, read, expected_type, rounds=ROUNDS):
    refused = 0
    for seed in range(rounds):
        path.write_bytes(harm(original, random.Random(seed)))
        try:
            assert isinstance(read(path), expected_type)
        except InputError as error:
            assert str(error).startswith(str(path)), seed
            assert len(str(error)) < 1500 and "\n" not in str(error), seed
            refused += 1
    assert refused > 0


@pytest.mark.parametrize(
    ("name", "harm", "read"),
    [
        ("items.csv", damage, lambda path: read_instance(path, EXAMPLES / "bins.csv")),
        ("bins.csv", damage, lambda path: read_instance(EXAMPLES / "items.csv", path)),
        ("order.xlsx", overwrite, read_instance),
        ("order.xlsx", damage_a_member, read_instance),
    ],
)
def test_order_tables(tmp_path, name, harm, read):
    check(tmp_path / name, (EXAMPLES / name).read_bytes(), harm, read, Instance)


@pytest.mark.parametrize("encoding", [None, "cp1250"])
def test_exported_tables(tmp_path, encoding):
    def read(path):
        return read_instance(path, EXAMPLES / "bins-with-weights.csv", encoding=encoding)

    (path := tmp_path / "a.csv").write_text(EXPORT, encoding=encoding or "utf-8")
    assert read(path).n_items == 1207
    check(path, path.read_bytes(), damage, read, Instance)


@pytest.mark.parametrize(
    ("ending", "harm", "rounds"),
    [("ods", overwrite, ROUNDS), ("ods", damage_a_member, ROUNDS), ("xls", overwrite_records, ROUNDS // 6)],
)
def test_other_workbooks(tmp_path, ending, harm, rounds):
    items = [*ITEMS, ["Sack", Shown(2, "kg"), Merged("Feed"), 1, Formula("1+1")], ["Bag", 1]]
    path = save(tmp_path / f"a.{ending}", {"Sheet1": items, "Sheet2": BINS})
    assert read_instance(path).n_items == 15
    check(path, path.read_bytes(), harm, read_instance, Instance, rounds)


def test_tables_of_any_headers_and_cells():
    def frame(rng, required):
        sides = rng.choice(SIDES) if rng.random() < 0.5 else []
        has_amount = rng.random() < (0.3 if sides else 0.9)
        header = [
            *(required if has_amount else required[:1]),
            *sides,
            *rng.sample(HEADERS, rng.randint(0, 4)),
        ]
        odd = rng.choice([0, 0.05, 0.2])
        rows = [
            [rng.choice(CELLS) if rng.random() < odd else rng.choice([1, 1, row + 1]) for _ in header[1:]]
            for row in range(rng.randint(1, 4))
        ]
        names = rng.sample([*"abcdefghijka", "Total", "Mug", None], len(rows))
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
        return pd.DataFrame(rows, columns=header, dtype=object)

    n_read = 0
    for seed in range(4 * ROUNDS):
        rng = random.Random(seed)
        frames = frame(rng, ["name", "size"]), frame(rng, ["name", "capacity"])
        columns = {rng.choice(frames[0].columns): rng.choice(HEADERS) or ""} if seed % 4 == 0 else None
        options = {"columns": columns, "shapes": rng.choice([None, None, True, False])}
        if seed % 5 == 0:
            options["products"] = frame(rng, ["name", "size"])
        if seed % 3 == 0:
            options["each"] = str(rng.choice(frames[0].columns))
        try:
            read = read_instance(*frames, **options)
            outcomes = read.values() if "each" in options else [read]
        except InputError as error:
            outcomes = [error]
        for outcome in outcomes:
            n_read += isinstance(outcome, Instance)
            assert isinstance(outcome, Instance) or re.match(r"the \w+ data frame", str(outcome)), seed
    assert n_read > ROUNDS / 2


def test_inst_files(tmp_path):
    text = b"2\n4 2 1\n3 4 5 6\n12 13\n40\n10 11\n30\n7 8\n9\n3\n2 3\n0 2 2 1\n"
    check(tmp_path / "a.inst", text, damage, read_instance, Instance)


@pytest.mark.parametrize("harm", [damage, overwrite])
def test_stored_instances(tmp_path, harm):
    path = tmp_path / "a.parquet"
    write_instance(awkward_order(), path)
    check(path, path.read_bytes(), harm, read_instance, Instance)


@pytest.mark.parametrize(("ending", "harm"), [("csv", damage), ("json", damage), ("parquet", overwrite)])
def test_packing_lists(tmp_path, ending, harm):
    order = awkward_order()
    result = packed(order)
    write_rows(*packing_sheet(result.packing), tmp_path / "a.csv")
    write_parquet_sheet(packing_sheet(result.packing), tmp_path / "a.parquet")
    (tmp_path / "a.json").write_text(result_json(order, result))
    path = tmp_path / f"a.{ending}"
    check(path, path.read_bytes(), harm, lambda path: read_packing_list(path, order), tuple)
