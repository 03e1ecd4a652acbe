// The cards, their lists of contents, and the search box.

const CARDS_AT_ONCE = hasLayouts ? 12 : 40;
const SHAPES_AT_ONCE = 6000;
const LINES_AT_ONCE = 200;
const PLACES_AT_ONCE = 6;

const [cards, more, shown, search] = ["cards", "more", "shown", "search"].map((id) => document.getElementById(id));
let chosenColour = null;
let found = NO_SEARCH;
let matching = [];

// Filled only when it is unfolded.
function addContents(parent, loads, heading, note = "") {
  const details = add(parent, "details");
  add(add(details, "summary", heading), "span", note, "quiet");
  const isFound = (entry) => entry.loads?.some(found.leadsTo) ?? loads.some((load) => found.shows(entry.pattern, load));
  const fill = () => {
    const entries = loads[0].pattern.layout ? runsIn(loads) : entriesIn(loads);
    addInParts(details, entries.filter(isFound), LINES_AT_ONCE, (entry) => addLine(details, loads[0].pattern, entry));
  };
  details.addEventListener("toggle", fill, { once: true });
}

function addLine(parent, bin, entry) {
  const text = (entry.steps ? `${entry.steps}: ` : "") + title(entry);
  if (entry.loads) return addContents(parent, entry.loads, text, ` ${facts(entry.pattern)}`);
  const line = add(parent, "div", "", "line");
  addSwatch(line, entry.pattern);
  line.append(text);
  add(line, "span", ` ${facts(entry.pattern)}${bin.level > 1 ? ", loose" : ""}`, "quiet");
}

function addInParts(parent, values, atOnce, addOne) {
  values.slice(0, atOnce).forEach(addOne);
  if (values.length <= atOnce) return;
  const button = addButton(parent, `Show more of ${marked(values.length - atOnce)}`, () => {
    button.remove();
    addInParts(parent, values.slice(atOnce), LINES_AT_ONCE, addOne);
  });
}

// In words, because an item or its carton can be too small to see.
function addPlaces(card, top, open) {
  const places = add(card, "div", "", "places");
  card.prepend(places);
  const lit = top.loads.filter(found.leadsTo).flatMap((load) => [...litLoads(load, found)]);
  addInParts(places, lit, PLACES_AT_ONCE, (load) => {
    const button = addButton(places, "", () => open(load));
    const items = found.itemsIn(load).map(([pattern, count]) => title({ pattern, count }));
    if (items.length) add(button, "b", `${items.slice(0, 3).join(", ")}${items.length > 3 ? ", …" : ""} in `);
    button.append(pathTo(load).slice(load.parent ? 1 : 0).map(nameOf).join(" › "));
  });
}

// Bins that are alike share a card, but the bins inside them have numbers of their own.
function addChooser(heading, top, chosen, open) {
  const chooser = add(add(heading, "label", "Drawn: #", "quiet"), "input", "", "number");
  const numbers = numbersOf(top.loads);
  Object.assign(chooser, { type: "number", min: numbers[0], max: numbers.at(-1), value: chosen.number });
  chooser.onchange = () => {
    const load = top.loads.find(({ number }) => number === chooser.valueAsNumber);
    if (load) open(load);
  };
}

// One bin, with its heading, its drawing and its contents.
function addPane(panes, top, load, open) {
  const { pattern, parent } = load;
  const pane = add(panes, "div", "", "pane");
  const isWide = !pattern.layout || Math.max(pattern.room[0], pattern.room[1]) > 1.4 * pattern.room[2];
  if (isWide && !parent && pattern.level > 1) pane.classList.add("wide");
  const heading = add(pane, "div", "", "heading");
  for (const outer of hasLayouts ? [] : pathTo(parent)) addButton(heading, `‹ ${nameOf(outer)}`, () => open(outer));
  const entry = parent ? { pattern, count: 1, loads: [load] } : top;
  add(heading, "h2", title(entry));
  if (entry.count > 1 && pattern.level > 1) addChooser(heading, top, load, open);
  const viewer = pattern.layout ? addViewer(pane, load, found, open) : null;
  add(viewer ? pane : heading, "div", facts(pattern), "quiet facts");
  if (!viewer) {
    pane.classList.add("flat");
    drawFlat(pane, load, Math.max(280, cards.clientWidth - 30), found, open);
  }
  const list = pattern.layout ? "Loading order" : "Contents";
  addContents(pane, entry.loads, found.isActive ? "Contents that match" : list);
  return { load, pane, viewer };
}

// Of the three bins that are nearest to the viewer, the one with the most in it.
function boxToShow({ layout = [] }) {
  const nearness = ({ low, high }) => low[0] + low[1] + 2 * high[2];
  const nThings = ({ thing }) => thing.layout?.length ?? 0;
  const nearest = layout.filter(({ thing }) => thing.level).sort((a, b) => nearness(b) - nearness(a));
  return nearest.slice(0, 3).sort((a, b) => nThings(b) - nThings(a))[0];
}

// A bin opens all the way down, to a bin that is in sight or to the first that a search leads to.
function innermost(load) {
  const box = found.isActive ? null : boxToShow(load.pattern);
  const inner = box ? load.inner[box.slot] : load.inner.find(found.leadsTo);
  return inner && (inner.pattern.layout || load.pattern.layout) ? innermost(inner) : load;
}

// With layouts, a bin opens beside those around it. Without, it takes their place.
function addCard(top) {
  const card = add(cards, "section", "", "card panel");
  if (hasLayouts && top.pattern.level === 1) card.classList.add("small");
  const panes = add(card, "div", "", "panes");
  let opened = [];
  function open(load) {
    const path = hasLayouts ? pathTo(innermost(load)) : [load];
    const kept = opened.filter((one, depth) => one.load === path[depth]);
    for (const { pane } of opened.slice(kept.length)) pane.remove();
    opened = [...kept, ...path.slice(kept.length).map((one) => addPane(panes, top, one, open))];
    opened.slice(0, -1).forEach(({ viewer }, depth) => viewer?.choose(path[depth + 1]));
  }
  open(top.loads.find(found.leadsTo));
  if (found.isActive) addPlaces(card, top, open);
  return card;
}

function showMore() {
  const first = cards.childElementCount;
  let shapes = 0;
  for (const top of matching.slice(first, first + CARDS_AT_ONCE)) {
    shapes += addCard(top).getElementsByTagName("*").length;
    if (shapes > SHAPES_AT_ONCE) break;
  }
  more.hidden = cards.childElementCount === matching.length;
  shown.textContent = more.hidden ? "" : `${cards.childElementCount} of ${matching.length} patterns are shown.`;
  if (!matching.length) shown.textContent = tops.length ? "Nothing that is packed matches." : "There is nothing to pack.";
}

function filter() {
  found = findMatches(search.value, chosenColour);
  matching = tops.filter(({ loads }) => loads.some(found.leadsTo));
  cards.replaceChildren();
  showMore();
}

const legend = document.querySelectorAll(".legend button");
legend.forEach((button, index) => {
  button.onclick = () => {
    chosenColour = chosenColour === index ? null : index;
    legend.forEach((other) => other.setAttribute("aria-pressed", other === button && chosenColour !== null));
    filter();
  };
});
search.oninput = filter;
more.onclick = showMore;
filter();
