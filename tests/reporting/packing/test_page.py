import pytest
from playwright.sync_api import expect

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.reporting.packing.page import write_page
from tests.first_fit import AWKWARD_NAMES, awkward_order, large_order, packed

ORDER = Instance(
    [Item("mug", "2.5", "kitchen", 16), Item("lamp", 4, "light")],
    [Bin(1, "box", 10, 12, max_classes=1), Bin(2, "pallet", 30, 30)],
)


@pytest.fixture
def show(browser, tmp_path):
    """Open an order's page; it may log no error and ask for no other file."""
    page, path, events = browser.new_page(), tmp_path / "packing.html", []
    page.on("pageerror", lambda error: events.append(error))
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: events.append(request.url))

    def show(instance):
        write_page(instance, packed(instance), path)
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert events == [path.as_uri()]


def test_patterns_are_grouped_and_drawn_to_scale(show):
    page = show(ORDER)
    expect(page.locator("h2")).to_have_text([f"{count} \N{MULTIPLICATION SIGN} pallet" for count in (2, 1)])
    card = page.locator(".card").last
    expect(card).to_contain_text("40% full: 12 of 30")
    pallet_room, box_room = (float(room.get_attribute("width")) for room in card.locator(".room").all())
    assert box_room / pallet_room == pytest.approx(12 / 30, abs=0.01)
    assert float(card.locator(".item").get_attribute("width")) / box_room == pytest.approx(4 / 10)
    assert len({item.get_attribute("fill") for item in page.locator(".item").all()}) == 2


def test_a_bin_opens_and_closes(show):
    card = show(ORDER).locator(".card").first
    card.locator(".item").first.click()
    expect(card.locator("h2")).to_have_text("box")
    card.locator("summary").click()
    expect(card.locator(".line")).to_contain_text("mug size 2.5, kitchen")
    card.get_by_role("button", name="pallet").click()
    expect(card.locator("h2")).to_contain_text("pallet")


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
    page = show(large_order(2000))
    first = page.locator(".card").count()
    assert page.locator("*").count() < 15_000
    page.click("#more")
    assert page.locator(".card").count() > first
    page.fill("#search", "part 1999")
    expect(page.locator(".card").first).to_contain_text("part 1999")


@pytest.mark.parametrize(
    ("items", "capacity", "text"),
    [
        ([], 1, "nothing to pack"),
        ([Item("air", 0)], 0, "100% full: 0 of 0"),
        ([Item(f"pin {i}", 1, f"c{i}") for i in range(3000)], 4000, "3000 classes"),
    ],
)
def test_extreme_orders_are_drawn(show, items, capacity, text):
    expect(show(Instance(items, [Bin(1, "box", capacity, 0)])).locator("main")).to_contain_text(text)
