// Drawing one bin as nested boxes.

const SMALLEST = 4; // pixels; thinner things are drawn together, as shares of their classes
const LABEL = 15;
const LETTER = 6.4;
const MIXED = "#8d97a5";

const length = (box, across) => (across ? box.width : box.height);
const largest = tops.reduce((most, { pattern }) => Math.max(most, pattern.room), 0);

function shape(parent, tag, attributes = {}, text = null) {
  const node = document.createElementNS(document.querySelector("body > svg").namespaceURI, tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== null) node.textContent = text;
  return parent.appendChild(node);
}

// The part of a box from one share of its length to another: left to right, or bottom to top.
function slice(box, across, from, share) {
  return across
    ? { ...box, x: box.x + from * box.width, width: share * box.width }
    : { ...box, y: box.y + (1 - from - share) * box.height, height: share * box.height };
}

function inset(box, side, top = side) {
  return { x: box.x + side, y: box.y + top, width: box.width - 2 * side, height: box.height - side - top };
}

// Where room is short the name is cut first, and the prefix is kept longest.
function label(parent, box, y, name, prefix = "", suffix = "") {
  const room = Math.floor((box.width - 8) / LETTER) + 1;
  const letters = room - 1 - prefix.length - suffix.length;
  const cut = letters >= name.length ? name : letters >= 4 ? `${name.slice(0, letters - 1)}…` : "";
  const text = [prefix + cut + suffix, prefix].map((one) => one.trim()).find((one) => one.length <= room);
  if (text) shape(parent, "text", { x: box.x + 4, y }, text);
}

// The share of a pattern that each class fills.
function classShares(pattern) {
  if (pattern.level === 0) return [[pattern.classIndex, 1]];
  return (pattern.shares ??= pooledShares(pattern.contents, pattern.room));
}

function pooledShares(contents, room) {
  const shares = new Map();
  for (const [child, count] of contents) {
    for (const [index, share] of classShares(child)) {
      shares.set(index, (shares.get(index) ?? 0) + (share * child.size * count) / (room || 1));
    }
  }
  return [...shares].sort((a, b) => a[0] - b[0]);
}

function drawShares(parent, box, across, shares, faded) {
  let from = 0;
  let thin = 0;
  const stripe = (share, fill) => {
    shape(parent, "rect", { ...slice(box, across, from, share), fill, class: faded ? "faded" : "" });
    from += share;
  };
  for (const [index, share] of shares) {
    if (share * length(box, across) < 1) thin += share;
    else stripe(share, data.colours[index]);
  }
  if (thin) stripe(thin, MIXED);
}

// Equal items lie side by side under one label, with a line between them where there is room.
function drawItems(parent, item, count, box, across) {
  const group = shape(parent, "g", { class: item.wanted ? "" : "faded" });
  const name = count > 1 ? title({ pattern: item, count }) : item.name;
  shape(group, "title", {}, `${name}\n${facts(item)}`);
  shape(group, "rect", { ...box, class: "item", fill: data.colours[item.classIndex] });
  if (count > 1 && length(box, across) / count >= SMALLEST) {
    const lines = Array.from({ length: count - 1 }, (_, copy) => {
      const { x, y, width, height } = slice(box, across, (copy + 1) / count, 0);
      return `M${x} ${y}l${width} ${height}`;
    });
    shape(group, "path", { d: lines.join(""), class: "divider" });
  }
  if (box.height >= 13) label(group, box, box.y + box.height / 2 + 4, name);
}

// `path` has the pattern and number of each bin from the top down to the one to draw. `open` is told of a click.
function draw(parent, path, fullWidth, open) {
  const bin = path.at(-1).pattern;
  const width = path.length === 1 && largest ? Math.max(120, (fullWidth * bin.room) / largest) : fullWidth;
  const height = [52, 190, 350][bin.level - 1] ?? 400;
  const viewBox = `0 0 ${width} ${height}`;
  const svg = shape(parent, "svg", { width, height, viewBox, role: "img", "aria-label": bin.name });
  drawBin(svg, path, { x: 0, y: 0, width, height }, true, open, true);
}

function drawBin(parent, path, box, across, open, outermost = false) {
  const { pattern: bin, number } = path.at(-1);
  const group = shape(parent, "g", { class: outermost ? "" : "bin" });
  shape(group, "title", {}, `${bin.name} #${number}\n${facts(bin)}`);
  group.addEventListener("click", (event) => {
    event.stopPropagation();
    if (!outermost) open(path);
  });
  const least = Math.min(box.width, box.height);
  const wall = inset(box, least > 20 ? 1.5 : 0.5);
  shape(group, "rect", { ...wall, rx: least > 20 ? 3 : 0, class: `wall level-${Math.min(bin.level, 3)}` });
  const named = !outermost && box.height >= 2.4 * LABEL && box.width >= 24;
  if (named) label(group, wall, wall.y + 11.5, bin.name, `#${number} `, ` (${bin.fill})`);
  const side = outermost ? 4 : least > 20 ? 2 : 0.5;
  const inside = inset(wall, side, named ? LABEL : side);
  // A flat bin has its number at its left end.
  const tag = LETTER * `#${number}`.length + 8;
  if (!outermost && !named && box.height >= 12 && box.width >= 3 * tag) {
    label(group, wall, wall.y + wall.height / 2 + 4, "", `#${number}`);
    inside.x += tag;
    inside.width -= tag;
  }
  shape(group, "rect", { ...inside, class: "room" });
  if (least < 2 * SMALLEST) drawShares(group, inside, inside.width > inside.height, classShares(bin), !bin.wanted);
  else drawContents(group, path, inside, across, open);
}

function drawContents(parent, path, box, across, open) {
  const { pattern: bin, number } = path.at(-1);
  const small = [];
  let from = 0;
  for (const { pattern: child, count, numbers } of entriesIn(bin, [number])) {
    const share = bin.room ? child.size / bin.room : 0;
    if (child.level === 0 && count * share * length(box, across) >= SMALLEST) {
      drawItems(parent, child, count, slice(box, across, from, count * share), across);
      from += count * share;
    } else if (share * length(box, across) >= SMALLEST) {
      for (let copy = 0; copy < count; copy++, from += share) {
        const part = slice(box, across, from, share);
        const turned = child.level === 1 ? part.width > part.height : !across;
        drawBin(parent, [...path, { pattern: child, number: numbers[copy] }], part, turned, open);
      }
    } else {
      small.push([child, count]);
    }
  }
  if (small.length) {
    const faded = !small.some(([child]) => child.wanted);
    drawShares(parent, slice(box, across, from, 1), across, pooledShares(small, bin.room), faded);
  }
}
