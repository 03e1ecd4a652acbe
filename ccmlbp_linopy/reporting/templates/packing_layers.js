// The plans of a bin's layers, seen from above.

const PLAN_SIDES = [162, 220, 336, 688]; // pixels, for four, three, two or one side by side
const PLAN_LEAST_WIDTH = 85; // pixels, so that a truck gets the whole page
const PLAN_PIXELS_PER_BOX = 22; // which leaves room for a step's number

// A box is in the layer after the last of those below it. Taking each height as a layer would give a mixed load dozens.
function layersOf(layout) {
  const overlap = (one, other, axis) => one.low[axis] < other.high[axis] && other.low[axis] < one.high[axis];
  const layers = [];
  for (const box of [...layout].sort((a, b) => a.low[2] - b.low[2])) {
    const isBelow = (other) => overlap(box, other, 0) && overlap(box, other, 1);
    const index = box.low[2] ? layers.findLastIndex((layer) => layer.some(isBelow)) + 1 : 0;
    (layers[index] ??= []).push(box);
  }
  return layers;
}

// The smallest plan on which most boxes have room for their numbers. A few thin ones need no page for each layer.
function planScale({ room, layout }) {
  const widths = layout.map(({ extent }) => Math.sqrt(extent[0] * extent[1])).sort((a, b) => a - b);
  const typical = widths[Math.floor(widths.length / 4)];
  const longest = Math.max(room[0], room[1]);
  const least = Math.min(layout.length * 40, (PLAN_LEAST_WIDTH * longest) / Math.min(room[0], room[1]));
  const wanted = Math.max(least, (PLAN_PIXELS_PER_BOX * longest) / typical);
  return (PLAN_SIDES.find((side) => side >= wanted) ?? PLAN_SIDES.at(-1)) / longest;
}

function addLayerPlans(parent, load, withPicture) {
  const { room, layout } = load.pattern;
  const scale = planScale(load.pattern);
  if (withPicture) {
    const size = room[0] > 1.8 * room[2] && layout.length > 3 && !load.parent ? [344, 220] : [170, 150];
    const canvas = add(add(parent, "figure"), "canvas");
    Object.assign(canvas.style, { width: `${size[0]}px`, height: `${size[1]}px` });
    paintSolid(canvas, size, load);
  }
  let earlier = [];
  layersOf(layout).forEach((boxes, index) => {
    const [lowest, highest] = [boxes[0].low[2], boxes.at(-1).low[2]];
    const heights = (lowest < highest ? `${marked(lowest)} to ` : "") + lengths([highest]);
    const figure = add(parent, "figure", "", "layer");
    add(figure, "figcaption", `Layer ${index + 1}, ${highest ? `at ${heights}` : "on the floor"}`);
    earlier = earlier.filter(({ high }) => high[2] >= lowest);
    drawLayer(figure, load, boxes, earlier, scale);
    earlier = earlier.concat(boxes);
  });
}

// The length runs to the right and the width upwards, from the corner with the dot.
function drawLayer(figure, load, boxes, earlier, scale) {
  const [width, depth] = load.pattern.room.map((side) => side * scale);
  const svg = shape(figure, "svg", { width: width + 8, height: depth + 8, viewBox: `-4 -4 ${width + 8} ${depth + 8}` });
  const outline = ({ low, high, extent }) => ({
    x: low[0] * scale,
    y: depth - high[1] * scale,
    width: extent[0] * scale,
    height: extent[1] * scale,
  });
  shape(svg, "rect", { width, height: depth, class: "floor" });
  for (const box of earlier) shape(svg, "rect", { ...outline(box), class: "earlier" });
  for (const box of boxes) {
    const area = outline(box);
    shape(svg, "rect", { ...area, fill: box.thing.level ? CARDBOARD : colourOf(box.thing), class: "placed" });
    const name = box.thing.level ? `#${load.inner[box.slot].number}` : box.thing.name;
    const isNamed = area.height >= 21 && name.length * 5 < area.width;
    const centre = { x: area.x + area.width / 2, y: area.y + area.height / 2 };
    shape(svg, "text", { ...centre, dy: isNamed ? -1 : 3.5, class: "step" }, box.step);
    if (isNamed) shape(svg, "text", { ...centre, dy: 9 }, name);
  }
  shape(svg, "circle", { cy: depth, r: 3.5 });
}
