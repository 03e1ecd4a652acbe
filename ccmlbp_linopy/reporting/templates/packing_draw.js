// Drawing one pattern as nested boxes. Users' text only ever goes into text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const SMALLEST = 4; // pixels; thinner things are drawn together, as shares of their classes
const LABEL = 15;
const MIXED = "#8d97a5";

const amount = (text) => Number(text.replaceAll(",", ""));
const times = (count, pattern) => `${count.toLocaleString("en")} × ${pattern.name}`;
const length = (box, across) => (across ? box.width : box.height);

const patterns = [];
for (const [level, name, size, ...rest] of data.patterns) {
  const pattern = { level, name, size, share: amount(size) };
  if (level === 0) {
    pattern.classIndex = rest[0];
  } else {
    const [capacity, load, fill, nClasses, maxClasses, contents] = rest;
    Object.assign(pattern, { capacity, load, fill, nClasses, maxClasses, room: amount(capacity) });
    pattern.contents = contents.map(([index, count]) => [patterns[index], count]);
  }
  patterns.push(pattern);
}

function facts(pattern) {
  if (pattern.level === 0) return `size ${pattern.size}, ${data.classes[pattern.classIndex] ?? "no class"}`;
  const { fill, load, capacity, nClasses, maxClasses } = pattern;
  const classes = `, ${nClasses} ${nClasses === 1 ? "class" : "classes"}`;
  const limit = maxClasses === null ? "" : ` (limit ${maxClasses})`;
  return `${fill} full: ${load} of ${capacity}${nClasses ? classes + limit : ""}`;
}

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

function label(parent, box, y, name, suffix = "") {
  const letters = Math.floor((box.width - 8) / 6.4) - suffix.length;
  const cut = letters >= name.length ? name : letters >= 4 ? `${name.slice(0, letters - 1)}…` : "";
  if (letters >= -1) shape(parent, "text", { x: box.x + 4, y }, (cut + suffix).trim());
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
      shares.set(index, (shares.get(index) ?? 0) + (share * child.share * count) / (room || 1));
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
  const name = count > 1 ? times(count, item) : item.name;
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

// `path` is the bins that lead here from the top, this one included; `open` is told of a click.
function drawBin(parent, path, box, across, open, outermost = false) {
  const bin = path.at(-1);
  const group = shape(parent, "g", { class: outermost ? "" : "bin" });
  shape(group, "title", {}, `${bin.name}\n${facts(bin)}`);
  group.addEventListener("click", (event) => {
    event.stopPropagation();
    if (!outermost) open(path);
  });
  const least = Math.min(box.width, box.height);
  const wall = inset(box, least > 20 ? 1.5 : 0.5);
  shape(group, "rect", { ...wall, rx: least > 20 ? 3 : 0, class: `wall level-${Math.min(bin.level, 3)}` });
  const named = !outermost && box.height >= 2.4 * LABEL && box.width >= 40;
  if (named) label(group, wall, wall.y + 11.5, bin.name, ` (${bin.fill})`);
  const side = outermost ? 4 : least > 20 ? 2 : 0.5;
  const inside = inset(wall, side, named ? LABEL : side);
  shape(group, "rect", { ...inside, class: "room" });
  if (least < 2 * SMALLEST) drawShares(group, inside, inside.width > inside.height, classShares(bin), !bin.wanted);
  else drawContents(group, path, inside, across, open);
}

function drawContents(parent, path, box, across, open) {
  const bin = path.at(-1);
  const small = [];
  let from = 0;
  for (const [child, count] of bin.contents) {
    const share = bin.room ? child.share / bin.room : 0;
    if (child.level === 0 && count * share * length(box, across) >= SMALLEST) {
      drawItems(parent, child, count, slice(box, across, from, count * share), across);
      from += count * share;
    } else if (share * length(box, across) >= SMALLEST) {
      for (let copy = 0; copy < count; copy++, from += share) {
        const part = slice(box, across, from, share);
        const turned = child.level === 1 ? part.width > part.height : !across;
        drawBin(parent, [...path, child], part, turned, open);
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
