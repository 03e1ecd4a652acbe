// The packing's patterns and its numbered bins. Users' text only ever goes into text nodes.

const MOST_RANGES = 8;

const data = JSON.parse(document.getElementById("data").textContent);

// A pattern is an item (level 0) or a bin with its contents.
const patterns = [];
for (const [level, name, size, ...rest] of data.patterns) {
  const pattern = { level, name, size };
  if (level === 0) {
    [pattern.colourIndex, pattern.className, pattern.ordered, pattern.cells] = rest;
  } else {
    const [capacity, fill, facts, contents, shape] = rest;
    Object.assign(pattern, { capacity, fill, facts });
    pattern.contents = contents.map(([index, count]) => [patterns[index], count]);
    if (shape) addLayout(pattern, shape);
  }
  patterns.push(pattern);
}
const hasLayouts = patterns.some((pattern) => pattern.layout);

// A layout has a box for each thing, in loading order. `slot` counts the bins among them.
function addLayout(pattern, [room, outside, isOpen, rows]) {
  let slots = 0;
  const layout = rows.map(([index, ...numbers], row) => {
    const [thing, low, extent] = [patterns[index], numbers.slice(0, 3), numbers.slice(3)];
    // Rounding makes boxes that touch have the very same coordinate.
    const high = low.map((start, axis) => Number((start + extent[axis]).toPrecision(14)));
    return { thing, low, high, extent, step: row + 1, slot: thing.level ? slots++ : null };
  });
  Object.assign(pattern, { room, outside, isOpen, layout });
}

// A load is one used bin. They are made in the order of `data.numbers`.
const allLoads = [];
function makeLoad(pattern, parent) {
  const load = { pattern, parent, number: data.numbers[allLoads.length], inner: [] };
  allLoads.push(load);
  for (const [thing, count] of pattern.layout?.map((box) => [box.thing, 1]) ?? pattern.contents) {
    for (let copy = 0; thing.level && copy < count; copy++) load.inner.push(makeLoad(thing, load));
  }
  return load;
}

// An entry is `count` of one pattern in each of some bins that are alike. An entry of bins has all their loads.
const tops = data.tops.map(([index, count]) => ({
  pattern: patterns[index],
  count,
  loads: Array.from({ length: count }, () => makeLoad(patterns[index], null)),
}));

function entriesIn(loads) {
  const inner = grouped(loads.flatMap((load) => load.inner), (load) => load.pattern);
  return loads[0].pattern.contents.map(([pattern, count]) => ({ pattern, count, loads: inner.get(pattern) }));
}

// The same in loading order: an entry for each run of equal things in a layout, with its steps.
function runsIn(loads) {
  const runs = [];
  for (const box of loads[0].pattern.layout) {
    if (runs.at(-1)?.pattern !== box.thing) runs.push({ pattern: box.thing, count: 0, first: box.step });
    const run = runs.at(-1);
    run.count++;
    run.steps = run.count > 1 ? `${run.first}-${box.step}` : `${box.step}`;
    if (box.thing.level) for (const load of loads) (run.loads ??= []).push(load.inner[box.slot]);
  }
  return runs;
}

function grouped(values, keyOf) {
  const groups = new Map();
  for (const value of values) {
    const key = keyOf(value);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(value);
  }
  return groups;
}

const pathTo = (load) => (load ? [...pathTo(load.parent), load] : []);
const numbersOf = (loads) => loads.map((load) => load.number).sort((a, b) => a - b);
const nameOf = (load) => `${load.pattern.name} #${load.number}`;
const marked = (number) => number.toLocaleString("en", { maximumFractionDigits: 9 });
const lengths = (values) => `${values.map(marked).join(" × ")} ${data.lengthUnit}`.trim();

function ranges(loads) {
  const found = [];
  for (const number of numbersOf(loads)) {
    if (found.at(-1)?.[1] === number - 1) found.at(-1)[1] = number;
    else found.push([number, number]);
  }
  const texts = found.map(([first, last]) => (first === last ? `#${first}` : `#${first}-${last}`));
  if (texts.length > MOST_RANGES) texts.splice(MOST_RANGES - 1, texts.length - MOST_RANGES, "…");
  return texts.join(", ");
}

function title({ pattern, count, loads }) {
  const times = count > 1 || !loads ? `${marked(count)} × ` : "";
  return times + pattern.name + (loads ? ` ${ranges(loads)}` : "");
}

function facts(pattern) {
  if (pattern.level > 0) return pattern.facts;
  const cells = pattern.cells.map((cell, column) => cell && `${data.columns[column]} ${cell}`);
  return [...cells, pattern.className].filter(Boolean).join(", ");
}

// The share of a pattern that each colour fills.
function colourShares(pattern) {
  if (pattern.level === 0) return [[pattern.colourIndex, 1]];
  return (pattern.shares ??= pooledShares(pattern.contents, pattern.capacity));
}

function pooledShares(contents, capacity) {
  const shares = new Map();
  for (const [child, count] of contents) {
    for (const [index, share] of colourShares(child)) {
      shares.set(index, (shares.get(index) ?? 0) + (share * child.size * count) / (capacity || 1));
    }
  }
  return [...shares].sort((a, b) => a[0] - b[0]);
}

// A bin has the colour that fills most of it.
function colourOf(pattern) {
  const [index] = colourShares(pattern).reduce((most, one) => (one[1] > most[1] ? one : most), [null, -1]);
  return data.colours[index] ?? "#b9c0c9";
}

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addButton(parent, text, onclick, label = "") {
  const button = Object.assign(add(parent, "button", text), { onclick, title: label });
  if (label) button.setAttribute("aria-label", label);
  return button;
}

function addSwatch(parent, pattern) {
  add(parent, "i").style.background = colourOf(pattern);
}
