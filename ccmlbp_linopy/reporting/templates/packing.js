// The cards, their lists of contents, and the search.

const CARDS_AT_ONCE = 40;
const SHAPES_AT_ONCE = 6000;
const LINES_AT_ONCE = 200;

const [cards, more, shown, search] = ["cards", "more", "shown", "search"].map((id) => document.getElementById(id));
const tops = data.tops.map(([index, count]) => [patterns[index], count]);
const largest = tops.reduce((most, [top]) => Math.max(most, top.room), 0);
let chosenClass = null;
let matching = [];

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Filled only when it is unfolded.
function addContents(parent, bin, title, note = "") {
  const details = add(parent, "details");
  add(add(details, "summary", title), "span", note, "quiet");
  details.addEventListener("toggle", () => addLines(details, bin.contents.filter(([child]) => child.wanted)), {
    once: true,
  });
}

function addLines(parent, contents) {
  for (const [child, count] of contents.slice(0, LINES_AT_ONCE)) {
    if (child.level > 0) {
      addContents(parent, child, times(count, child), ` ${facts(child)}`);
    } else {
      const line = add(parent, "div", "", "line");
      add(line, "i").style.background = data.colours[child.classIndex];
      line.append(times(count, child));
      add(line, "span", ` ${facts(child)}`, "quiet");
    }
  }
  if (contents.length > LINES_AT_ONCE) {
    const button = add(parent, "button", "Show more", "line");
    button.onclick = () => {
      button.remove();
      addLines(parent, contents.slice(LINES_AT_ONCE));
    };
  }
}

function fillCard(card, count, path, fullWidth) {
  const open = (next) => fillCard(card, count, next, fullWidth);
  const bin = path.at(-1);
  card.replaceChildren();
  const heading = add(card, "div", "", "heading");
  path.slice(0, -1).forEach((outer, depth) => {
    add(heading, "button", `‹ ${outer.name}`).onclick = () => open(path.slice(0, depth + 1));
  });
  add(heading, "h2", path.length === 1 ? times(count, bin) : bin.name);
  add(heading, "span", facts(bin), "quiet");
  const width = path.length === 1 && largest ? Math.max(120, (fullWidth * bin.room) / largest) : fullWidth;
  const height = [52, 190, 350][bin.level - 1] ?? 400;
  const viewBox = `0 0 ${width} ${height}`;
  const svg = shape(card, "svg", { width, height, viewBox, role: "img", "aria-label": bin.name });
  drawBin(svg, path, { x: 0, y: 0, width, height }, true, open, true);
  addContents(card, bin, chosenClass === null && !search.value.trim() ? "Contents" : "Contents that match");
}

function showMore() {
  const width = Math.max(600, cards.clientWidth - 30);
  const first = cards.childElementCount;
  let shapes = 0;
  for (const [top, count] of matching.slice(first, first + CARDS_AT_ONCE)) {
    const card = add(cards, "section", "", "card panel");
    fillCard(card, count, [top], width);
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
  matching = tops.filter(([top]) => top.wanted);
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
