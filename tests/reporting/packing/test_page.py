from collections import Counter
from dataclasses import replace
from datetime import date

import pytest
from playwright.sync_api import expect

from ccmlbp_linopy import Bin, Instance, Item
from tests.first_fit import AWKWARD_NAMES, awkward_order, large_order, packed, weighed_order
from tests.reporting.packing.stacking import short_order

LEFT = [("4 of 8", "bolts"), ("2 of 2", "lamp"), ("2 of 2", "ladder")]
TIMES = "\N{MULTIPLICATION SIGN}"
ORDER = Instance(
    [Item("mug", "2.5", "kitchen", 16), Item("lamp", 4, "light")],
    [Bin(1, "box", 10, 12, max_classes=1), Bin(2, "pallet", 30, 30)],
)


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


def test_every_item_is_named_in_full_on_paper_whatever_is_searched_for(show, sheets):
    names = [f"{'Stainless' * 9}{number:03}end" for number in range(40)]
    items = [Item(name, 1, f"c{index % 7}", group="G" * 70) for index, name in enumerate(names)]
    page = show(Instance(items, [Bin(1, "box", 2, 2), Bin(2, "pallet", 2, 2)]))
    page.fill("#search", "007")
    text = "".join(sheets(page)).replace(" ", "")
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


def test_on_paper_every_carton_has_a_tick_and_the_quantities_add_up(show):
    page = show(order := large_order(12, 20))
    page.emulate_media(media="print")
    rows = page.locator("tr:has(> .in-all)").evaluate_all(
        "rows => rows.map(row => row.innerText.split('\\t'))"
    )
    picked = Counter()
    for _, in_all, name, *_ in rows:
        picked[name] += int(in_all)
    assert picked == {item.name: 20 for item in order.items}
    assert page.locator(".totals .tick").all_inner_texts() == ["20"] * 12
    ticks = "".join(page.locator(".ticks").all_inner_texts())
    assert ticks.count("\N{BALLOT BOX}") == sum(row.level > 0 for row in packed(order).packing)


def test_every_sheet_has_the_order_the_date_and_its_bin(show, sheets):
    items = [Item(f"part {number}", 1) for number in range(70)]
    printed = sheets(show(Instance(items, [Bin(1, "box", 2, 2), Bin(2, "pallet", 70, 70)], "SO-17")))
    assert all("SO-17" in sheet and date.today().isoformat() in sheet for sheet in printed)
    places = [
        "All bins" if "All bins" in sheet else "pallet #1" in sheet and "pallet #1" for sheet in printed
    ]
    assert places[:4] == ["All bins", "All bins", "pallet #1", "pallet #1"]
    assert all(places)


def test_what_is_left_is_at_the_top_and_in_the_totals(show):
    page = show(*short_order())
    expect(page.locator(".left li")).to_have_text([f"{n} {TIMES} {name}" for n, name in LEFT])
    expect(page.locator("header")).to_contain_text("4 of 12 items")
    assert page.locator(".totals .list tbody tr").first.locator("td").all_text_contents()[:3] == [
        "4",
        "4",
        "8",
    ]


def test_a_search_lights_up_the_carton_of_a_tiny_item_and_leaves_it_readable(show):
    items = [Item("vase", 9000, quantity=3), Item("Écrou Ø3", 1, group="Müller")]
    page = show(Instance(items, [Bin(1, "box", 10_000, 10), Bin(2, "pallet", 30, 30)]))
    for word in ("ecrou o3", "ÉCROU", "muller"):
        page.fill("#search", word)
        lit = page.locator(".card .bin:has(> .lit)")
        expect(lit).to_have_count(1)
        expect(lit.locator(".faded")).to_have_count(0)
        expect(page.locator(".card .faded")).to_have_count(2)
    page.get_by_role("button", name=f"1 {TIMES} Écrou Ø3 in box #3").click()
    expect(page.locator(".card h2")).to_have_text("box #3")


def test_a_search_finds_a_bin_by_its_number_also_a_kept_one(show):
    page = show(ORDER, replace(packed(ORDER), numbers={(1, "box", 3): 17}))
    for word, places in [
        ("#17", ["box #17"]),
        ("box 2", ["box #2"]),
        ("3", ["box #3", "pallet #3"]),
        ("#9", []),
    ]:
        page.fill("#search", word)
        expect(page.locator(".places button")).to_have_text(places)
    page.fill("#search", "17")
    expect(page.locator(".card input")).to_have_value("2")
    expect(page.locator(".card .bin:has(> .lit) > title")).to_contain_text(["box #17"])
