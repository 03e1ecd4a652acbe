"""Files that are not ours, with their right values."""

from decimal import Decimal
from pathlib import Path

import pytest

from ccmlbp_linopy import InputError, read_instance

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases" / "files"
MUGS_AND_LAMPS = [("Mug", 2, 10), ("Lamp", 9, 3)]

pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the cases are not in ../shared/cases")


def read_case(name, **options):
    files = [CASES / name / file for file in ("items.csv", "order.xlsx", "bins.csv")]
    return read_instance(*filter(Path.exists, files), **options)


@pytest.mark.parametrize(
    ("name", "lines", "capacity"),
    [
        *((name, MUGS_AND_LAMPS, 100) for name in ("order-qty", "total-in-polish")),
        *((name, MUGS_AND_LAMPS, 100) for name in ("unnamed-sheets", "empty-sheets")),
        ("export-headers", [("A-1", 2, 10), ("A-2", 9, 3)], 100),
        ("subtotals", [("Mug", 2, 10), ("Plate", 1, 4), ("Lamp", 9, 3)], 100),
        ("total-of-one-line", [("Mug", 2, 10)], 100),
        ("three-decimals", [("Mug", 2.5, 10), ("Lamp", 9.25, 3)], 100),
        ("kg-and-g", [("Sack", 25, 40)], 30),
        ("underscore-x", [("shelf_x1200_b", 6, 1)], 10),
        ("one-sixth", [("Case (1/6 pallet)", Decimal("0.1666666666"), 6)], 1),
        ("czech", [("Hrneček", 2, 3), ("Talíř", 2, 3)], 100),
    ],
)
def test_a_case_is_read_rightly(name, lines, capacity):
    order = read_case(name, encoding="cp1250")
    assert [(item.name, item.size, item.quantity) for item in order.items] == lines
    assert order.bins[0].capacity == capacity


@pytest.mark.parametrize(("name", "fix"), [("uncalculated", "open .* and save it"), ("czech", "--encoding")])
def test_a_case_is_refused_with_its_fix(name, fix):
    with pytest.raises(InputError, match=fix):
        read_case(name)


def test_every_shared_order_with_sides_is_read_with_shapes_and_without_doubt():
    folders = [*CASES.parent.glob("shapes/*"), *CASES.parents[1].glob("shapes/*/*/")]
    assert folders
    for folder in folders:
        order = read_instance(folder / "items.csv", folder / "bins.csv")
        assert order.has_shapes and (not order.notes or folder.name.startswith("export")), folder


@pytest.mark.parametrize(("name", "count"), [("parcels", 1107), ("shop", 100)])
def test_a_shared_day_is_split_into_its_orders(name, count):
    folder = CASES.parents[1] / "shapes" / name
    orders = read_instance(
        folder / "lines.csv", folder / "bins.csv", products=folder / "products.csv", each="order"
    )
    assert sum(order.has_shapes and not order.notes for order in orders.values()) == count
