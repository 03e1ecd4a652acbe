// What goes on paper: each top-level bin's drawing and its whole pick list, whatever is folded or searched for.

const PAPER_WIDTH = 720;
const MOST_SHAPES_ON_PAPER = 40000; // later bins get their lists alone
const MOST_PATTERNS_AHEAD = 1000; // a larger order is laid out only when it is printed
const MOST_LINES_KEPT_TOGETHER = 20; // a longer list may run on to the next page

const printed = document.getElementById("printed");
const hasClasses = data.classes.some((name) => name !== null);
const paperColumns = ["Quantity", "Item", ...(hasClasses ? ["Class"] : []), ...data.columns];
const isAmount = (column) => data.columns.includes(column) && column !== "group";

function addPickRows(body, bin, numbers, depth) {
  const entries = entriesIn(bin, numbers);
  for (const { pattern, count } of entries.filter((entry) => !entry.numbers)) {
    const row = add(body, "tr");
    add(row, "td", `${count.toLocaleString("en")}`, "tick").style.paddingLeft = `${depth}em`;
    add(row, "td", pattern.name + (bin.level > 1 ? " (loose)" : ""), "text name");
    if (hasClasses) {
      const cell = add(row, "td", "", "text name");
      add(cell, "i").style.background = data.colours[pattern.classIndex];
      cell.append(data.classes[pattern.classIndex] ?? "");
    }
    pattern.cells.forEach((text, column) => add(row, "td", text, isAmount(data.columns[column]) ? "" : "text name"));
  }
  for (const entry of entries.filter((entry) => entry.numbers)) {
    const isShort = entry.pattern.level === 1 && entry.pattern.contents.length <= MOST_LINES_KEPT_TOGETHER;
    const part = add(body.parentNode, "tbody", "", isShort ? "together" : "");
    const cell = add(add(part, "tr", "", entry.pattern.level > 1 ? "outer" : "inner"), "td", "", "text name");
    cell.colSpan = paperColumns.length;
    cell.style.paddingLeft = `${depth}em`;
    add(cell, "b", title(entry));
    add(cell, "span", ` ${entry.numbers.length > 1 ? "each " : ""}${facts(entry.pattern)}`, "quiet");
    addPickRows(part, entry.pattern, entry.numbers, depth + 1);
  }
}

function layOutPaper() {
  if (printed.childElementCount) return;
  let shapes = 0;
  for (const top of tops) {
    const { pattern, count, numbers } = top;
    const section = add(printed, "section");
    const figure = add(section, "figure");
    add(figure, "h3", title(top));
    add(figure, "p", `${count > 1 ? "Each " : ""}${facts(pattern)}`, "quiet");
    if (shapes < MOST_SHAPES_ON_PAPER) draw(figure, [{ pattern, number: numbers[0] }], PAPER_WIDTH, () => {});
    shapes += figure.getElementsByTagName("*").length;
    const table = add(section, "table");
    const header = add(add(table, "thead"), "tr");
    for (const name of paperColumns) {
      add(header, "th", isAmount(name) ? `${name} each` : name, isAmount(name) ? "" : "text");
    }
    addPickRows(add(table, "tbody"), pattern, numbers, 0.5);
  }
}

if (patterns.length <= MOST_PATTERNS_AHEAD) layOutPaper();
addEventListener("beforeprint", layOutPaper);
matchMedia("print").addEventListener("change", layOutPaper);
