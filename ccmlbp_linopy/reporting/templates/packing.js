// The cards, their lists of contents, and the search.

const CARDS_AT_ONCE = 40;
const SHAPES_AT_ONCE = 6000;
const LINES_AT_ONCE = 200;

const [cards, more, shown, search] = ["cards", "more", "shown", "search"].map((id) => document.getElementById(id));
let chosenClass = null;
let matching = [];

// Filled only when it is unfolded.
function addContents(parent, bin, numbers, heading, note = "") {
  const details = add(parent, "details");
  add(add(details, "summary", heading), "span", note, "quiet");
  const fill = () => addLines(details, bin, entriesIn(bin, numbers).filter(({ pattern }) => pattern.wanted));
  details.addEventListener("toggle", fill, { once: true });
}

function addLines(parent, bin, entries) {
  for (const entry of entries.slice(0, LINES_AT_ONCE)) {
    const { pattern, numbers } = entry;
    if (pattern.level > 0) {
      addContents(parent, pattern, numbers, title(entry), ` ${facts(pattern)}`);
    } else {
      const line = add(parent, "div", "", "line");
      add(line, "i").style.background = data.colours[pattern.classIndex];
      line.append(title(entry));
      add(line, "span", ` ${facts(pattern)}${bin.level > 1 ? ", loose" : ""}`, "quiet");
    }
  }
  if (entries.length > LINES_AT_ONCE) {
    const button = add(parent, "button", "Show more", "line");
    button.onclick = () => {
      button.remove();
      addLines(parent, bin, entries.slice(LINES_AT_ONCE));
    };
  }
}

// Bins that are alike share a card, but the bins inside them have numbers of their own.
function addChooser(heading, { pattern, numbers }, chosen, open) {
  const chooser = add(add(heading, "label", "Drawn: #", "quiet"), "input", "", "number");
  Object.assign(chooser, { type: "number", min: numbers[0], max: numbers.at(-1), value: chosen });
  chooser.onchange = () => {
    if (numbers.includes(chooser.valueAsNumber)) open([{ pattern, number: chooser.valueAsNumber }]);
  };
}

function fillCard(card, top, path, width) {
  const open = (next) => fillCard(card, top, next, width);
  const { pattern, number } = path.at(-1);
  const entry = path.length === 1 ? top : { pattern, count: 1, numbers: [number] };
  card.replaceChildren();
  const heading = add(card, "div", "", "heading");
  path.slice(0, -1).forEach((outer, depth) => {
    add(heading, "button", `‹ ${outer.pattern.name} #${outer.number}`).onclick = () => open(path.slice(0, depth + 1));
  });
  add(heading, "h2", title(entry));
  add(heading, "span", facts(pattern), "quiet");
  if (entry.count > 1 && pattern.level > 1) addChooser(heading, top, number, open);
  draw(card, path, width, open);
  addContents(card, pattern, entry.numbers, chosenClass === null && !search.value.trim() ? "Contents" : "Contents that match");
}

function showMore() {
  const width = Math.max(280, cards.clientWidth - 30);
  const first = cards.childElementCount;
  let shapes = 0;
  for (const top of matching.slice(first, first + CARDS_AT_ONCE)) {
    const card = add(cards, "section", "", "card panel");
    fillCard(card, top, [{ pattern: top.pattern, number: top.numbers[0] }], width);
    if ((shapes += card.getElementsByTagName("*").length) > SHAPES_AT_ONCE) break;
  }
  more.hidden = cards.childElementCount === matching.length;
  shown.textContent = more.hidden ? "" : `${cards.childElementCount} of ${matching.length} patterns are shown.`;
  if (!matching.length) shown.textContent = tops.length ? "No item matches." : "There is nothing to pack.";
}

function filter() {
  const word = search.value.trim().toLowerCase();
  const found = (text) => (text ?? "").toLowerCase().includes(word);
  for (const pattern of patterns) {
    pattern.wanted = pattern.level
      ? pattern.contents.some(([child]) => child.wanted)
      : (chosenClass ?? pattern.classIndex) === pattern.classIndex &&
        (found(pattern.name) || found(data.classes[pattern.classIndex]));
  }
  matching = tops.filter(({ pattern }) => pattern.wanted);
  cards.replaceChildren();
  showMore();
}

const legend = document.querySelectorAll(".legend button");
for (const button of legend) {
  button.onclick = () => {
    const index = Number(button.dataset.class);
    chosenClass = chosenClass === index ? null : index;
    legend.forEach((other) => other.setAttribute("aria-pressed", other === button && chosenClass !== null));
    filter();
  };
}
search.oninput = filter;
more.onclick = showMore;
filter();
