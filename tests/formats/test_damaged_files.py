"""Whatever is done to a file, it is read, or refused with a short message that names it."""

import io
import random
import zipfile

import pytest

from ccmlbp_linopy import InputError, Instance, read_instance
from ccmlbp_linopy.formats.packing_list import read_packing, write_csv, write_parquet
from ccmlbp_linopy.formats.parquet import write_instance
from ccmlbp_linopy.reporting.packing.json_object import result_json
from tests.first_fit import EXAMPLES, awkward_order, packed

ROUNDS = 150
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


def damage_a_member(data, rng):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(changed, "w") as target:
        victim = rng.choice([name for name in source.namelist() if "sheet" in name or "workbook" in name])
        for name in source.namelist():
            target.writestr(name, damage(source.read(name), rng) if name == victim else source.read(name))
    return changed.getvalue()


def check(path, original, harm, read, expected_type):
    refused = 0
    for seed in range(ROUNDS):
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
    write_csv(result.packing, tmp_path / "a.csv")
    write_parquet(result.packing, tmp_path / "a.parquet")
    (tmp_path / "a.json").write_text(result_json(order, result))
    path = tmp_path / f"a.{ending}"
    check(path, path.read_bytes(), harm, lambda path: read_packing(path, order), tuple)
