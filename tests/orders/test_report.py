from datetime import date, timedelta

import pytest

from ccmlbp_linopy.orders import trends, words
from tests.orders.folder import DAY, JUNK, PIANO, lamps

FIRST_DAY = date(2026, 1, 5)


def packed(days_later=0, **columns):
    order = {"day": FIRST_DAY + timedelta(days_later), "cost": 1.5, "n_bins": 1, "fill": 1.0, "weight": None}
    return order | {"cost_unit": None, "weight_unit": None, "n_left": None} | columns


def sums_of(*orders):
    return trends.by_period(orders, trends.Units.of(orders))


def test_a_day_sums_its_orders_and_weighs_fill_by_bins():
    _, sums = sums_of(packed(), packed(n_bins=3, fill=0.5, weight=8), packed(9))
    assert sums["2026-01-05"] == trends.Sums(n_orders=2, cost=3, n_bins=4, fill=0.625, weight=8)
    assert [one.n_orders for one in sums.values()] == [2, *[0] * 8, 1]
    cost = trends.charts(sums, trends.Units(None, None))[0]
    assert (cost.ticks, cost.bars[-1]) == (["3", "1.50", "0"], ("2026-01-14", "1.50", 0.5))


@pytest.mark.parametrize(("days", "period"), [(61, "day"), (62, "week"), (500, "month"), (20_000, "year")])
def test_long_spans_get_longer_periods(days, period):
    name, sums = sums_of(packed(), packed(days))
    assert name == period and len(sums) <= trends.MOST_BARS
    assert sum(one.n_orders for one in sums.values()) == 2


def test_different_units_are_not_added():
    orders = [packed(weight=2, weight_unit="kg")] * 2 + [packed(weight=500, weight_unit="g")]
    assert sums_of(*orders)[1]["2026-01-05"].weight == 4


def test_money_has_its_decimals():
    assert [words.money(cost) for cost in (441.6, 1200, 0.1 + 0.2, 0.125)] == [
        "441.60",
        "1,200.00",
        "0.30",
        "0.125",
    ]


def test_the_page_puts_failures_first_and_fits_a_phone(folder, browser):
    markup = "<img src=x onerror=alert(1)>"
    folder.order(f"{markup} #1.csv", lamps(3), age=3 * DAY)
    folder.order("piano.csv", PIANO.replace("piano", markup))
    for number in range(30):
        folder.order(f"junk-{number}-{'x' * 80}.csv", JUNK, age=DAY)
    folder.run()

    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto(folder.report.as_uri())
    assert page.locator("h2").first.inner_text() == "31 orders need attention"
    assert markup in page.locator(".problems p").first.inner_text() and page.locator("img").count() == 0
    assert page.locator("figcaption b").all_inner_texts() == ["Cost", "Bins used", "Mean fill", "Weight"]
    assert page.locator(".totals dd").first.inner_text().strip() == "102.00"
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    shown = page.locator("#orders tbody tr:visible")
    assert shown.count() == 25
    page.get_by_role("searchbox").fill("PROVEN img")
    assert shown.count() == 1
    for link in shown.get_by_role("link").all():
        assert (folder.report.parent / link.get_attribute("href")).is_file()
    shown.get_by_role("link", name="drawing").click()
    page.wait_for_url("**/packing.html")
    assert markup in page.locator("h1").inner_text()
