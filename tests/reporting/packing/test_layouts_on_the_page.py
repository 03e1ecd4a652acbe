import json

import numpy as np
import pytest
from playwright.sync_api import expect

from ccmlbp_linopy import Bin, Instance, Item
from tests.reporting.packing.stacking import mixed_pallets, result_of, shaped_order, stacked

TIMES = "\N{MULTIPLICATION SIGN}"
# No plane parts the first five, and the long ones defeat an order by centres. The last two share a face.
BOXES = [
    *((0, 0, 0, 9, 2, 3), (9, 0, 0, 2, 5, 6), (2, 5, 0, 9, 2, 2), (0, 2, 0, 2, 5, 5), (2, 2, 0, 7, 3, 1)),
    *((3, 2, 1, 1, 3, 6), (6, 2, 1, 2, 3, 2), (6, 2, 3, 2, 3, 2)),
]
PAINT = """([angles, steps]) => {
  const canvas = document.createElement("canvas"), load = allLoads[0];
  paintSolid(canvas, [600, 600], load, { angles, steps, sharpness: 1 });
  const { data: pixels } = canvas.getContext("2d").getImageData(0, 0, 600, 600), samples = [];
  for (let y = 0; y < 600; y += 6) for (let x = 0; x < 600; x += 6) {
    samples.push([...pixels.slice(2400 * y + 4 * x, 2400 * y + 4 * x + 3)]);
  }
  const camera = cameraFor({ low: [0, 0, 0], high: load.pattern.room }, angles, 600, 600);
  return JSON.stringify([camera, samples, data.colours]);
}"""


def nearest_boxes(boxes, camera):
    """For each sample of the screen, the box that a ray meets first, or -1."""
    screen = np.stack(np.meshgrid(np.arange(0.5, 600, 6), np.arange(0.5, 600, 6)), axis=-1).reshape(-1, 2)
    starts = (screen - camera["origin"]) @ np.linalg.pinv(np.array(camera["axes"]))
    low = np.array(boxes)[:, None, :3]
    ends = (np.stack([low, low + np.array(boxes)[:, None, 3:]]) - starts) / camera["toward"]
    far, near = ends.min(axis=0).max(axis=-1), ends.max(axis=0).min(axis=-1)
    depth = np.where(near > far, near, -np.inf)
    return np.where(np.isfinite(depth.max(axis=0)), depth.argmax(axis=0), -1)


def share_painted_right(page, boxes, angles, steps):
    camera, samples, colours = json.loads(page.evaluate(PAINT, [angles, steps]))
    expected = nearest_boxes(boxes, camera)
    palette = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    # Shading darkens a colour, but keeps its direction.
    painted = (np.array(samples) @ (palette / np.linalg.norm(palette, axis=1, keepdims=True)).T).argmax(
        axis=1
    )
    return (painted == expected % len(BOXES))[expected >= 0].mean()


def order_of_boxes(quantity, *bins):
    sides = [dict(zip(("length", "width", "height"), box[3:], strict=True)) for box in BOXES]
    items = [Item(name, None, None, quantity, **side) for name, side in zip("abcdefgh", sides, strict=True)]
    return Instance(items, bins)


def rows_of_boxes(parent, copy):
    return [(0, "abcdefgh"[step], copy, parent, copy, *box, step) for step, box in enumerate(BOXES)]


def test_from_every_side_each_point_shows_the_nearest_box(show):
    order = order_of_boxes(1, Bin(1, "box", length=11, width=7, height=7))
    page = show(order, result_of(order, [*rows_of_boxes("box", 0), (1, "box", 0, None, None)]))
    for turn, steps in [(0.4, 8), (1.1, 7), (2.2, 8), (3.6, 8), (4.4, 5), (5.5, 8)]:
        assert share_painted_right(page, BOXES[:steps], {"turn": turn, "tilt": 0.5}, steps) > 0.97


def test_a_pallet_shows_its_load_in_the_truck_also_when_it_is_turned(show):
    pallet = Bin(1, "pallet", length=11, width=7, height=7, outer_height=8, open=True)
    order = order_of_boxes(3, pallet, Bin(2, "truck", length=18, width=14, height=8))
    places = [(0, 0, 0, 11, 7, 8), (0, 7, 0, 11, 7, 8), (11, 0, 0, 7, 11, 8)]
    rows = [(1, "pallet", copy, "truck", 0, *place, copy) for copy, place in enumerate(places)]
    rows += [row for copy in range(3) for row in rows_of_boxes("pallet", copy)]
    page = show(order, result_of(order, [*rows, (2, "truck", 0, None, None)]))
    boxes = [(x, y + shift, z + 1, *extent) for shift in (0, 7) for x, y, z, *extent in BOXES]
    boxes += [(18 - y - dy, x, z + 1, dy, dx, dz) for x, y, z, dx, dy, dz in BOXES]
    for turn in (0.7, 4.0):
        assert share_painted_right(page, boxes, {"turn": turn, "tilt": 0.6}, 3) > 0.93


def picture(pane):
    pane.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return pane.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def test_a_truck_opens_to_its_pallet_and_carton_step_by_step(show):
    page = show(order := shaped_order(), stacked(order))
    truck, pallet, carton = (page.locator(".pane").nth(depth) for depth in range(3))
    truck.get_by_label("Next step").click()
    expect(page.locator("h2")).to_have_text(["truck #1", "pallet #1", "carton #4"])
    expect(pallet).to_contain_text("loaded height 32 of 40 cm (47 cm with the deck)")
    pallet.get_by_label("Previous step").click()
    expect(carton.locator("h2")).to_have_text("carton #3")
    whole = picture(carton)
    carton.get_by_role("slider").fill("6")
    expect(carton.locator(".caption")).to_have_text(
        f"Step 6 of 8: mug10 {TIMES} 10 {TIMES} 7.5 cm at x 0, y 10, z 7.5"
    )
    assert picture(carton) != whole
    expect(page.locator(".legend button")).to_contain_text(["mug", "lámp"])
    page.fill("#search", "light")
    expect(page.locator("h2")).to_have_text(["truck #1", "pallet #2", "carton #6"])
    expect(page.locator(".places")).to_contain_text(f"2 {TIMES} lámp in pallet #2")


def test_a_finger_turns_a_bin_and_a_tap_opens_what_is_in_it(show):
    page = show(order := shaped_order(), stacked(order))
    page.set_viewport_size({"width": 820, "height": 1180})
    truck = page.locator(".pane").first
    area, before = truck.locator("canvas").bounding_box(), picture(truck)
    x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] / 2
    expect(page.locator("h2").nth(1)).to_have_text("pallet #1")
    page.touchscreen.tap(x, y + 40)
    expect(page.locator("h2").nth(1)).to_have_text("pallet #2")
    tapped, touch = picture(truck), page.context.new_cdp_session(page)
    for kind, right in [("touchStart", 0), ("touchMove", 40), ("touchMove", 120), ("touchEnd", None)]:
        points = [] if right is None else [{"x": x + right, "y": y}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert len({before, tapped, picture(truck)}) == 3
    expect(page.locator("h2").nth(1)).to_have_text("pallet #2")
    assert page.locator("html").evaluate("node => node.scrollWidth - node.clientWidth") == 0


def test_paper_has_a_plan_for_each_layer_and_lists_in_loading_order(show, sheets):
    page = show(*mixed_pallets())
    printed = sheets(page)[1].replace("☐ ", "")
    assert f"1 carton #1, #3 2-3 2 4 rod (loose) 4 {TIMES} 1 {TIMES} 1 dm 4 carton #2, #4" in printed
    layers = page.locator(".sheet.outer").first.locator(".layer")
    expect(layers.locator("figcaption")).to_have_text(["Layer 1, on the floor", "Layer 2, at 1 dm"])
    assert [layer.locator(".step").all_text_contents() for layer in layers.all()] == [["1", "2", "3"], ["4"]]
    rod = [
        float(layers.locator(".placed").nth(1).get_attribute(key)) for key in ("x", "y", "width", "height")
    ]
    assert rod == pytest.approx([0, rod[2] / 4, rod[2], rod[2] / 4])
    assert layers.last.locator(".earlier").count() == 3


def test_things_at_several_heights_share_a_layer_unless_one_is_above_another(show):
    order = order_of_boxes(1, Bin(1, "box", length=11, width=7, height=7))
    rows = rows_of_boxes("box", 0)
    rows[5] = (0, "f", 0, "box", 0, 2, 5, 2, 6, 1, 3, 5)
    page = show(order, result_of(order, [*rows, (1, "box", 0, None, None)]))
    page.emulate_media(media="print")
    expect(page.locator("figcaption")).to_have_text(
        ["Layer 1, on the floor", "Layer 2, at 1 to 2", "Layer 3, at 3"]
    )


def test_a_level_without_shapes_keeps_its_flat_drawing(show):
    items = [Item("sand", 3, quantity=2)]
    sack = Bin(1, "sack", 5, outer_length=2, outer_width=2, outer_height=1)
    order = Instance(items, [sack, Bin(2, "cage", length=4, width=2, height=2), Bin(3, "van", 20, 20)])
    rows = [(0, "sand", copy, "sack", copy) for copy in range(2)]
    rows += [(1, "sack", copy, "cage", 0, 2 * copy, 0, 0, 2, 2, 1, copy) for copy in range(2)]
    page = show(order, result_of(order, [*rows, (2, "cage", 0, "van", 0), (3, "van", 0, None, None)]))
    expect(page.locator("h2")).to_have_text(["van #1", "cage #1", "sack #2"])
    drawings = page.locator(".pane > canvas, .pane > svg").evaluate_all(
        "all => all.map(one => one.localName)"
    )
    assert drawings == ["svg", "canvas", "svg"]
    page.emulate_media(media="print")
    expect(page.locator(".in-all")).to_have_text(["2"])
