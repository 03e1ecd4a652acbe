// Drawing a bin with no layout as nested boxes. Each takes the share of its bin that it takes of the capacity.

const SMALLEST = 4; // pixels; thinner things are drawn together, as shares of their classes
const LABEL = 15;
const LETTER = 6.4;
const MIXED = "#8d97a5";

const length = (box, across) => (across ? box.width : box.height);
const largest = tops.reduce((most, { pattern }) => Math.max(most, pattern.capacity), 0);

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
function drawItems(parent, item, count, box, across, look) {
  const group = shape(parent, "g", { class: look });
  const name = count > 1 ? title({ pattern: item, count }) : item.name;
  shape(group, "title", {}, `${name}\n${facts(item)}`);
  shape(group, "rect", { ...box, class: "item", fill: data.colours[item.colourIndex] });
  if (count > 1 && length(box, across) / count >= SMALLEST) {
    const lines = Array.from({ length: count - 1 }, (_, copy) => {
      const { x, y, width, height } = slice(box, across, (copy + 1) / count, 0);
      return `M${x} ${y}l${width} ${height}`;
    });
    shape(group, "path", { d: lines.join(""), class: "divider" });
  }
  if (box.height >= 13) label(group, box, box.y + box.height / 2 + 4, name);
}

// `open` is told of a click on a bin inside.
function drawFlat(parent, load, fullWidth, found, open) {
  const { pattern } = load;
  const width = !load.parent && largest ? Math.max(120, (fullWidth * pattern.capacity) / largest) : fullWidth;
  const height = [52, 190, 350][pattern.level - 1] ?? 400;
  const viewBox = `0 0 ${width} ${height}`;
  const svg = shape(parent, "svg", { width, height, viewBox, role: "img", "aria-label": pattern.name });
  drawBin(svg, load, { x: 0, y: 0, width, height }, true, { found, open, outermost: load });
}

function drawBin(parent, load, box, across, drawing) {
  const { pattern: bin, number } = load;
  const { found, open } = drawing;
  const isOutermost = load === drawing.outermost;
  const group = shape(parent, "g", { class: isOutermost ? "" : "bin" });
  shape(group, "title", {}, `${nameOf(load)}\n${facts(bin)}`);
  group.addEventListener("click", (event) => {
    event.stopPropagation();
    if (!isOutermost) open(load);
  });
  const least = Math.min(box.width, box.height);
  const wall = inset(box, least > 20 ? 1.5 : 0.5);
  shape(group, "rect", { ...wall, rx: least > 20 ? 3 : 0, class: `wall level-${Math.min(bin.level, 3)}` });
  const isNamed = !isOutermost && box.height >= 2.4 * LABEL && box.width >= 24;
  if (isNamed) label(group, wall, wall.y + 11.5, bin.name, `#${number} `, ` (${bin.fill})`);
  const side = isOutermost ? 4 : least > 20 ? 2 : 0.5;
  const inside = inset(wall, side, isNamed ? LABEL : side);
  // A flat bin has its number at its left end.
  const tag = LETTER * `#${number}`.length + 8;
  if (!isOutermost && !isNamed && box.height >= 12 && box.width >= 3 * tag) {
    label(group, wall, wall.y + wall.height / 2 + 4, "", `#${number}`);
    inside.x += tag;
    inside.width -= tag;
  }
  shape(group, "rect", { ...inside, class: "room" });
  const isTiny = least < 2 * SMALLEST;
  if (isTiny) drawShares(group, inside, inside.width > inside.height, colourShares(bin), !found.leadsTo(load));
  else drawContents(group, load, inside, across, drawing);
  if (found.isLit(load) || (isTiny && found.isActive && found.leadsTo(load))) {
    shape(group, "rect", { ...wall, rx: 3, class: "lit" });
  }
}

function drawContents(parent, load, box, across, drawing) {
  const { capacity } = load.pattern;
  const { found } = drawing;
  const small = [];
  let from = 0;
  for (const entry of entriesIn([load])) {
    const { pattern: child, count, loads } = entry;
    const share = capacity ? child.size / capacity : 0;
    if (!loads && count * share * length(box, across) >= SMALLEST) {
      // The other items of a bin that was found stay readable.
      const look = found.shows(child, load) ? "" : found.isLit(load) ? "paler" : "faded";
      drawItems(parent, child, count, slice(box, across, from, count * share), across, look);
      from += count * share;
    } else if (share * length(box, across) >= SMALLEST) {
      for (const inner of loads) {
        const part = slice(box, across, from, share);
        drawBin(parent, inner, part, child.level === 1 ? part.width > part.height : !across, drawing);
        from += share;
      }
    } else {
      small.push(entry);
    }
  }
  if (!small.length) return;
  const isFound = small.some(({ pattern, loads }) => loads?.some(found.leadsTo) ?? found.shows(pattern, load));
  const shares = pooledShares(small.map(({ pattern, count }) => [pattern, count]), capacity);
  const rest = slice(box, across, from, 1);
  drawShares(parent, rest, across, shares, !isFound);
  if (isFound && found.isActive) {
    const share = Math.max(shares.reduce((sum, [, one]) => sum + one, 0), SMALLEST / length(box, across));
    shape(parent, "rect", { ...slice(rest, across, 0, share), class: "lit" });
  }
}
