import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.reporting.packing.page import write_page
from ccmlbp_linopy.reporting.packing.plan import Plan
from tests.first_fit import AWKWARD_NAMES, awkward_order, large_order, packed, weighed_order

TIMES = "\N{MULTIPLICATION SIGN}"
ORDER = Instance(
    [Item("mug", "2.5", "kitchen", 16), Item("lamp", 4, "light")],
    [Bin(1, "box", 10, 12, max_classes=1), Bin(2, "pallet", 30, 30)],
)


@pytest.fixture(scope="module")
def context(browser):
    return browser.new_context()


@pytest.fixture
def show(context, tmp_path):
    """Open an order's page; it may log no error and ask for no other file."""
    page, path, events = context.new_page(), tmp_path / "packing.html", []
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: events.append(request.url))

    def show(instance):
        result = packed(instance)
        write_page(Plan(instance, result.packing), result, path)
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert events == [path.as_uri()]


def test_patterns_are_grouped_and_drawn_to_scale(show):
    page = show(ORDER)
    expect(page.locator("h2")).to_have_text([f"2 {TIMES} pallet #1-2", "pallet #3"])
    card = page.locator(".card").last
    expect(card).to_contain_text("40% full: 12 of 30")
    pallet_room, box_room = (float(room.get_attribute("width")) for room in card.locator(".room").all())
    assert box_room / pallet_room == pytest.approx(12 / 30, abs=0.01)
    assert float(card.locator(".item").get_attribute("width")) / box_room == pytest.approx(4 / 10)
    assert len({item.get_attribute("fill") for item in page.locator(".card .item").all()}) == 2


def test_a_bin_opens_and_closes(show):
    card = show(ORDER).locator(".card").first
    card.locator(".item").first.click()
    expect(card.locator("h2")).to_have_text("box #1")
    card.locator("summary").click()
    expect(card.locator(".line")).to_contain_text("mug size 2.5, kitchen")
    card.get_by_role("button", name="pallet").click()
    expect(card.locator("h2")).to_contain_text("pallet")


def test_weights_rules_and_notes_are_shown_and_fit_a_phone(show):
    page = show(weighed_order())
    for text in ("Cost 49.50 EUR", "limits on weight", "read <b>Qty</b> as quantity", "97 kg"):
        expect(page.locator("main")).to_contain_text(text)
    card = page.locator(".card").first
    card.locator("input").fill("2")
    card.locator("input").press("Enter")
    card.locator(".item").first.click()
    expect(card.locator("h2")).to_have_text("box #3")
    expect(card).to_contain_text("96% full by weight: size 2 of 10 l, weight 24 of 25 kg (25 kg gross)")
    page.set_viewport_size({"width": 390, "height": 800})
    for wide in ("html", ".uses"):
        assert page.locator(wide).evaluate("node => node.scrollWidth - node.clientWidth") == 0


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="there is no pdftotext on PATH")
def test_every_item_is_named_in_full_on_paper_whatever_is_searched_for(show):
    names = [f"{'Stainless' * 9}{number:03}end" for number in range(40)]
    items = [Item(name, 1, f"c{index % 7}", group="G" * 70) for index, name in enumerate(names)]
    page = show(Instance(items, [Bin(1, "box", 2, 2), Bin(2, "pallet", 2, 2)]))
    page.fill("#search", "007")
    pdf = page.pdf(format="A4")
    paper = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True)
    text = "".join(paper.stdout.decode().split())
    assert [name for name in [*names, "pallet#20", "box#20", "G" * 70] if name not in text] == []


def test_the_search_and_the_legend_filter(show):
    page = show(ORDER)
    for word, n_cards in [("LAMP", 1), ("sofa", 0), ("", 2)]:
        page.fill("#search", word)
        expect(page.locator(".card")).to_have_count(n_cards)
    page.get_by_role("button", name="kitchen").click()
    expect(page.locator("h2")).to_contain_text(["2"])
    expect(page.locator(".card")).to_have_count(1)


def test_names_stay_text(show):
    page = show(awkward_order())
    assert page.title() == f"Packing of {AWKWARD_NAMES[-2]}"
    drawn = "\n".join(page.locator("svg title").all_text_contents())
    assert [name for name in AWKWARD_NAMES if name not in drawn] == []
    assert page.locator("img").count() == 0


def test_a_large_order_is_drawn_a_part_at_a_time(show):
    page = show(large_order(700))
    first = page.locator(".card").count()
    assert page.locator("*").count() < 15_000
    page.click("#more")
    assert page.locator(".card").count() > first
    page.fill("#search", "part 699")
    expect(page.locator(".card").first).to_contain_text("part 699")


@pytest.mark.parametrize(
    ("items", "capacity", "text"),
    [
        ([], 1, "nothing to pack"),
        ([Item("air", 0)], 0, "100% full: 0 of 0"),
        ([Item(f"pin {i}", 1, f"c{i}") for i in range(900)], 1000, "900 classes"),
    ],
)
def test_extreme_orders_are_drawn(show, items, capacity, text):
    expect(show(Instance(items, [Bin(1, "box", capacity, 0)])).locator("main")).to_contain_text(text)
