// What goes on paper, whatever is folded or searched for: the totals of the products, and then each bin's sheet.

const PAPER_WIDTH = 700;
const MOST_SHAPES_ON_PAPER = 40000; // later bins without a layout get their lists alone
const MOST_PICTURES_ON_PAPER = 300; // later bins with a layout get their plans alone
const MOST_LINES_AHEAD = 3000; // a larger order is laid out only when it is printed
const MOST_LINES_KEPT_TOGETHER = 20; // a longer list may run on to the next page
const TICK = "☐\u00a0";

const printed = document.getElementById("printed");
const itemColumns = ["Item", ...(data.hasClasses ? ["Class"] : []), ...data.columns];
const isAmount = (column) => data.columns.includes(column) && column !== "group";
const isShort = (pattern) => pattern.contents.length <= MOST_LINES_KEPT_TOGETHER;
const spent = { shapes: 0, pictures: 0 };

// A table's head is repeated on each page, so this is what names every sheet.
function addSheet(place, className) {
  const sheet = add(printed, "table", "", `sheet ${className}`);
  const head = add(add(add(add(sheet, "thead"), "tr"), "th"), "div");
  add(head, "span", printed.dataset.order);
  add(head, "b", place);
  return add(add(add(sheet, "tbody"), "tr"), "td");
}

function addList(sheet, counts) {
  const table = add(sheet, "table", "", "list");
  const header = add(add(table, "thead"), "tr");
  for (const name of counts) add(header, "th", name);
  for (const name of itemColumns) add(header, "th", isAmount(name) ? `${name} each` : name, isAmount(name) ? "" : "text");
  return table;
}

function addItemCells(row, item, note = "") {
  const name = add(row, "td", "", "text name");
  addSwatch(name, item);
  name.append(item.name + note);
  if (data.hasClasses) add(row, "td", item.className ?? "", "text name");
  item.cells.forEach((text, column) => add(row, "td", text, isAmount(data.columns[column]) ? "" : "text name"));
}

function addTotals() {
  const packed = new Map();
  for (const { pattern } of allLoads) {
    for (const [child, count] of pattern.contents) packed.set(child, (packed.get(child) ?? 0) + count);
  }
  const items = data.items.map((index) => patterns[index]);
  const isAnyLeft = items.some((item) => packed.get(item) !== item.ordered);
  const sheet = addSheet("All bins", "totals");
  add(sheet, "h3", "Totals to check");
  const body = add(addList(sheet, isAnyLeft ? ["Packed", "Left", "Ordered"] : ["Packed"]), "tbody");
  for (const item of items) {
    const row = add(body, "tr");
    const count = packed.get(item) ?? 0;
    add(row, "td", marked(count), "tick");
    if (isAnyLeft) {
      add(add(row, "td"), "b", count < item.ordered ? marked(item.ordered - count) : "");
      add(row, "td", marked(item.ordered));
    }
    addItemCells(row, item);
  }
}

// A bin's name, and a box to tick for each of those that are alike.
function addBinHeading(parent, tag, loads) {
  const { pattern } = loads[0];
  const isOne = loads.length === 1;
  if (isOne) add(parent, "span", TICK, "ticks");
  add(parent, tag, title({ pattern, count: loads.length, loads }));
  add(parent, "span", ` ${isOne ? "" : "each "}${facts(pattern)}`, "quiet");
  if (!isOne) add(parent, "div", numbersOf(loads).map((number) => `${TICK}#${number}`).join(" \u2003"), "ticks");
}

function addItemRow(body, loads, { pattern, count, steps }) {
  const row = add(body, "tr");
  if (steps) add(row, "td", steps, "step-numbers");
  add(row, "td", marked(count), "tick");
  add(row, "td", marked(count * loads.length), "in-all");
  addItemCells(row, pattern, loads[0].pattern.level > 1 ? " (loose)" : "");
}

function addWideCell(row, className = "") {
  const nColumns = row.closest("table").tHead.rows[0].cells.length;
  return Object.assign(add(row, "td", "", `text name ${className}`), { colSpan: nColumns - row.cells.length + 1 });
}

// Cartons with no layout are listed on the sheet of the bin around them.
const hasOwnSheet = (pattern) => pattern.level > 1 || Boolean(pattern.layout);

function addPickList(sheet, loads) {
  const { layout } = loads[0].pattern;
  const entries = entriesIn(loads);
  const table = addList(sheet, [...(layout ? ["Steps"] : []), "Per bin", "In all"]);
  const body = add(table, "tbody");
  const own = layout ? runsIn(loads) : entries.filter(({ pattern }) => !pattern.level || hasOwnSheet(pattern));
  for (const entry of own) {
    if (!entry.loads) {
      addItemRow(body, loads, entry);
      continue;
    }
    const row = add(body, "tr");
    if (layout) add(row, "td", entry.steps, "step-numbers");
    add(row, "td", "", "tick");
    addWideCell(row).textContent = title(entry);
  }
  const cartons = entries.filter(({ pattern }) => pattern.level && !hasOwnSheet(pattern));
  for (const { pattern, loads: alike } of cartons) {
    const part = add(table, "tbody", "", isShort(pattern) ? "together" : "");
    addBinHeading(addWideCell(add(part, "tr", "", "inner")), "b", alike);
    for (const entry of entriesIn(alike)) addItemRow(part, alike, { ...entry, steps: layout && " " });
  }
  // A list of bins alone has no use for the items' headers.
  if (table.querySelector(".in-all")) return;
  for (const cell of [...table.tHead.rows[0].cells].slice(layout ? 1 : 0)) cell.textContent = "";
}

function addSheets(loads) {
  const [load] = loads;
  const { pattern } = load;
  const around = [];
  for (let outer = loads; outer[0]; outer = [...new Set(outer.map(({ parent }) => parent))]) {
    around.unshift(`${outer[0].pattern.name} ${ranges(outer)}`);
  }
  const sheet = addSheet(around.join(" › "), pattern.level > 1 ? "outer" : isShort(pattern) ? "together" : "");
  const figure = add(sheet, "figure");
  addBinHeading(add(figure, "div"), "h3", loads);
  if (loads.length > 1 && load.inner.length) add(figure, "div", `Drawn: ${nameOf(load)}`, "quiet");
  if (pattern.layout) addLayerPlans(add(sheet, "div", "", "plans"), load, spent.pictures++ < MOST_PICTURES_ON_PAPER);
  else if (spent.shapes < MOST_SHAPES_ON_PAPER) drawFlat(figure, load, PAPER_WIDTH, NO_SEARCH, () => {});
  spent.shapes += figure.getElementsByTagName("*").length;
  addPickList(sheet, loads);
  for (const entry of entriesIn(loads)) if (entry.loads && hasOwnSheet(entry.pattern)) addSheets(entry.loads);
}

function layOutPaper() {
  if (printed.childElementCount) return;
  addTotals();
  for (const top of tops) addSheets(top.loads);
}

if (!hasLayouts && patterns.length + allLoads.length <= MOST_LINES_AHEAD) layOutPaper();
addEventListener("beforeprint", layOutPaper);
matchMedia("print").addEventListener("change", layOutPaper);
