import csv
import json
import pickle
from dataclasses import replace

import openpyxl
import pytest
from playwright.sync_api import expect

from ccmlbp_linopy import InputError, Result, Status
from ccmlbp_linopy.formats.packing_list import read_packing_list, read_packing_lists
from ccmlbp_linopy.reporting.packing.day import (
    day_text,
    order_folders,
    report_order,
    report_refusal,
    write_day,
)
from ccmlbp_linopy.reporting.packing.json_object import refusal_json, result_json
from tests.first_fit import AWKWARD_NAMES, packed, weighed_order
from tests.reporting.packing.stacking import short_order

WEIGHED = weighed_order()
NO_GROUPS = replace(WEIGHED, items=[replace(WEIGHED.items[0], group=None)], notes=[*WEIGHED.notes, "row 3"])
SHORT, SHORT_RESULT = short_order()
PACKED = {"A-1": (NO_GROUPS, packed(NO_GROUPS)), "=<b>/é": (SHORT, SHORT_RESULT)}
ORDERS = {name: order for name, (order, _) in PACKED.items()}


def reports_in(out):
    folders = order_folders([*PACKED, "heavy", "unread"], out)
    return [
        *(report_order(name, *PACKED[name], folders[name]) for name in PACKED),
        report_order(
            "heavy", WEIGHED, Result(status=Status.INFEASIBLE, message="too heavy"), folders["heavy"]
        ),
        report_refusal("unread", "row 7: no product 'x'", folders["unread"]),
    ]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("day")
    write_day("monday", pickle.loads(pickle.dumps(reports_in(out))), out)
    return out


def records(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_every_order_gets_a_safe_folder_of_its_own(tmp_path):
    names = [
        *AWKWARD_NAMES,
        "SO-1",
        "a",
        "A",
        "..",
        "../x",
        "a/b",
        "a_b",
        "nul",
        "日本",
        "中国",
        "x" * 300,
        "é",
        "e",
    ]
    folders = order_folders(names, tmp_path)
    assert {folder.resolve().parent for folder in folders.values()} == {tmp_path.resolve() / "orders"}
    assert len({folder.name.lower() for folder in folders.values()}) == len(names)
    assert all(folder.name.isascii() and len(folder.name) < 80 for folder in folders.values())
    assert (folders["SO-1"].name, folders["nul"].name[:4]) == ("SO-1", "nul+")


def test_the_combined_lists_are_the_orders_own_under_their_headers(out):
    folders = order_folders(PACKED, out)
    for file in ("packing.csv", "pick_list.csv", "loads.csv", "bins_to_fetch.csv", "left.csv"):
        combined = records(out / file)
        own = [
            dict.fromkeys(combined[0], "") | row | {"order": name.replace("=", "'=")}
            for name, folder in folders.items()
            if (folder / file).exists()
            for row in records(folder / file)
        ]
        assert (combined, next(iter(combined[0]))) == (own, "order")
    assert list(records(out / "pick_list.csv")[0])[6:8] == ["class", "group"]
    assert openpyxl.load_workbook(out / "packing.xlsx").sheetnames[-2:] == ["left", "day"]


def test_the_days_list_has_every_order_packed_or_not(out):
    keys = ("status", "cost (EUR)", "bound (EUR)", "items", "left", "bins", "message")
    assert [tuple(map(row.get, keys)) for row in records(out / "day.csv")] == [
        ("feasible", "32.80", "0.00", "8", "0", "6", ""),
        ("feasible", "24.40", "0.00", "12", "8", "3", ""),
        ("infeasible", "", "", "12", "", "", "too heavy"),
        ("invalid", "", "", "", "", "", "row 7: no product 'x'"),
    ]


def test_the_summary_names_what_failed_and_what_is_left(tmp_path):
    reports = reports_in(tmp_path)
    assert day_text(reports, 2).splitlines() == [
        "Cost 57.20 EUR: 2 of 4 orders packed, 0 proven optimal.",
        "12 items in 9 bins. Took 2.0 s.",
        "",
        "Not packed: 2 orders.",
        "  heavy: no packing (infeasible): too heavy",
        "  unread: no packing (invalid): row 7: no product 'x'",
        "",
        "Left behind: 8 items of 1 order.",
        "  =<b>/é: cost 24.40 EUR, gap 100.00%, 2 x box, 1 x pallet, 8 items left behind",
        "",
        "Level  Bin     Use       Cost",
        "    1  box       6   7.20 EUR",
        "    2  pallet    3  42.50 EUR",
    ]
    assert "needs 12 of 'box', but the stock is 9" in day_text(reports * 2, 2)


def test_an_order_that_fails_loses_its_earlier_files_and_others_are_told_of(tmp_path):
    reports_in(tmp_path)
    (tmp_path / "packing.html").write_text("of one order")
    said = write_day("monday", [report_refusal("A-1", "bad", tmp_path / "orders/A-1")], tmp_path)
    assert not list((tmp_path / "orders/A-1").iterdir())
    assert not (tmp_path / "packing.html").exists()
    assert "still in 1 other folder" in said
    assert read_packing_lists(tmp_path / "packing.parquet", ORDERS) == {}


def test_the_days_packing_list_is_read_back_order_by_order(out, tmp_path, caplog):
    own = {
        name: read_packing_list(path / "packing.csv", ORDERS[name])
        for name, path in order_folders(PACKED, out).items()
    }
    lines = [refusal_json("unread", "bad"), *(result_json(*PACKED[name], order=name) for name in PACKED)]
    assert list(json.loads(lines[0])) == list(json.loads(lines[1]))
    (tmp_path / "day.json").write_text("\n".join(lines))
    for path in (out / "packing.csv", out / "packing.xlsx", out / "packing.parquet", tmp_path / "day.json"):
        assert read_packing_lists(path, ORDERS) == own
    (path := tmp_path / "a.csv").write_text(
        (out / "packing.csv").read_text("utf-8") + "A-1,0,a,x\nZ,0,a,0\n", "utf-8"
    )
    lists = read_packing_lists(path, ORDERS)
    assert isinstance(lists["A-1"], InputError)
    assert (lists["=<b>/é"], len(lists)) == (own["=<b>/é"], 2)
    assert "not being packed: 'Z'" in caplog.text


def test_the_days_page_shows_failures_and_leads_to_each_order(out, browser):
    page = browser.new_page()
    page.goto((out / "day.html").as_uri())
    expect(page.locator(".failed li")).to_contain_text(["too heavy", "no product 'x'"])
    expect(page.locator(".notes li")).to_have_text([*WEIGHED.notes, "A-1: row 3"])
    page.locator(".short").get_by_role("link", name="=<b>/é").click()
    expect(page.locator("h1")).to_contain_text("Packing of =<b>/é")
    expect(page.locator(".left")).to_contain_text("Left behind: 8 items, weight 67 kg")
    page.close()
