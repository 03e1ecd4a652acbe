"use strict";

const PAGE_ROWS = 20;
const FILTERED = ["Finding", "Problem", "Model", "Status"];

function logLink(href) {
  return Object.assign(document.createElement("a"), { href, textContent: "Log" });
}

// Each column lists its distinct values in rising order. A row's code is a place in that list, or -1.
function showTable(root) {
  const { columns, logs } = JSON.parse(root.querySelector("script").textContent);
  const [search, head, body, status, previous, next] =
    ["input", "thead tr", "tbody", "output", ".previous", ".next"].map((part) => root.querySelector(part));
  const order = columns[0].codes.map((_, row) => row);
  const chosen = new Map();
  let rows = order;
  let page = 0;

  function draw() {
    const first = page * PAGE_ROWS;
    const shown = rows.slice(first, first + PAGE_ROWS);
    body.replaceChildren();
    for (const row of shown) {
      const line = body.insertRow();
      if (logs.length) line.insertCell().append(logs[row] ? logLink(logs[row]) : "–");
      for (const column of columns) {
        const cell = line.insertCell();
        cell.textContent = column.values[column.codes[row]] ?? "–";
        if (column.numeric) cell.className = "number";
        else cell.title = cell.textContent;
      }
    }
    const [from, to, all] = [first + 1, first + shown.length, rows.length].map((n) => n.toLocaleString("en"));
    status.textContent = rows.length ? `Rows ${from}–${to} of ${all}` : "No row matches";
    previous.disabled = page === 0;
    next.disabled = first + PAGE_ROWS >= rows.length;
  }

  function filter() {
    rows = order;
    for (const [column, code] of chosen) rows = rows.filter((row) => column.codes[row] === code);
    const texts = columns.filter((column) => !column.numeric);
    for (const word of search.value.toLowerCase().split(/\s+/).filter(Boolean)) {
      const hits = texts.map((column) => column.values.map((value) => value.toLowerCase().includes(word)));
      rows = rows.filter((row) => texts.some((column, place) => hits[place][column.codes[row]]));
    }
    page = 0;
    draw();
  }

  function sort(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { codes } = column;
    order.sort((a, b) => (codes[a] < 0) - (codes[b] < 0) || sign * (codes[a] - codes[b]));
    filter();
  }

  if (logs.length) head.append(Object.assign(document.createElement("th"), { scope: "col", textContent: "Log" }));
  for (const column of columns) {
    const heading = head.appendChild(document.createElement("th"));
    heading.scope = "col";
    if (column.numeric) heading.className = "number";
    const button = heading.appendChild(document.createElement("button"));
    button.textContent = column.heading;
    button.onclick = () => sort(column, heading);
    if (FILTERED.includes(column.heading) && column.values.length > 1) {
      const select = search.parentNode.appendChild(document.createElement("select"));
      select.setAttribute("aria-label", column.heading);
      for (const text of [`Any ${column.heading.toLowerCase()}`, ...column.values]) select.add(new Option(text));
      select.onchange = () => {
        if (select.selectedIndex) chosen.set(column, select.selectedIndex - 1);
        else chosen.delete(column);
        filter();
      };
    }
  }
  search.oninput = filter;
  previous.onclick = () => { page -= 1; draw(); };
  next.onclick = () => { page += 1; draw(); };
  draw();
}

function unfoldTarget() {
  const target = document.getElementById(location.hash.slice(1));
  const section = target?.closest("details");
  if (!section) return;
  section.open = true;
  target.scrollIntoView();
}

const unfold = document.getElementById("unfold");
unfold.onclick = () => {
  const open = unfold.textContent === "Unfold all";
  for (const section of document.querySelectorAll("details.section")) section.open = open;
  unfold.textContent = open ? "Fold all" : "Unfold all";
};
document.querySelectorAll(".paged").forEach(showTable);
addEventListener("hashchange", unfoldTarget);
unfoldTarget();
keepChartsDrawn(document.querySelector("main"));
