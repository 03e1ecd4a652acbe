"use strict";

// The specs are laid out for a desktop. Below this width they are laid out anew, since shrunk text is unreadable.
const NARROW = 800;
const LEAST_WIDTH = 200; // a hidden page has none, and one that is being captured may lose it for a moment
const SETTLE_MS = 150;
const AXIS_WIDTH = 58;
const LETTER_WIDTH = 6.2;

function wrapped(text, letters) {
  return text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S{${letters}}`, "g")) ?? text;
}

function fitTitle(view, room) {
  if (!view.title) return;
  const { text, subtitle } = view.title;
  const limit = room - 20;
  Object.assign(view.title, { limit, frame: "bounds", text: wrapped(text, Math.floor(limit / 7)) });
  if (subtitle) view.title.subtitle = wrapped(subtitle, Math.floor(limit / 5.6));
}

function fitLegends(encoding, room) {
  for (const channel of [encoding.color, encoding.strokeDash]) {
    if (!channel?.field || channel.legend === null) continue;
    const entry = 50 + LETTER_WIDTH * Math.max(...channel.scale.domain.map((name) => name.length));
    const columns = Math.max(1, Math.floor((room - AXIS_WIDTH) / entry));
    channel.legend = { ...channel.legend, columns, labelLimit: room - AXIS_WIDTH - 40 };
  }
}

// Small multiples go from a grid of levels and class shares to rows of two or three.
function fitFacets(view, room) {
  const { row, column } = view.facet;
  const parts = [row, column].filter(Boolean);
  const heading = parts.map(({ field, header }) => `(${header.labelExpr.replaceAll("datum.value", `datum.${field}`)})`);
  view.transform = [
    { calculate: heading.join(" + ', ' + "), as: "panel" },
    { calculate: `${row ? `1e6 * datum.${row.field} + ` : ""}datum.${column.field}`, as: "place" },
  ];
  view.facet = { field: "panel", type: "nominal", sort: { field: "place" }, header: { labelFontSize: 11 } };
  view.columns = room < 560 ? 2 : 3;
  view.spec.width = (room - AXIS_WIDTH - 10) / view.columns - view.spacing;
  fitLegends(view.spec.encoding, room);
}

function fitPanel(view, room) {
  const layers = view.layer ?? [view];
  const { x, y } = layers[0].encoding;
  if (view.width.step) {
    view.width.step = Math.min(view.width.step, (room - AXIS_WIDTH) / x.scale.domain.length);
    if (view.width.step < 32) layers[1].mark.fontSize = 8;
  } else if (y.field === "series") {
    // A name goes above its bar, where it has the whole width.
    const above = { labelAlign: "left", labelPadding: -2, labelOffset: -17, labelLimit: room - 40, domain: false };
    for (const { encoding } of layers) {
      Object.assign(encoding.y.axis, above);
      Object.assign(encoding.y.scale, { paddingInner: 0.55, paddingOuter: 0.5, align: 1 });
    }
    Object.assign(view, { width: room - 30, height: { step: 36 } });
  } else {
    view.width = room - AXIS_WIDTH - 12;
  }
  for (const { encoding } of layers) fitLegends(encoding, room);
}

function fit(view, room) {
  fitTitle(view, room);
  if (view.concat) {
    const [{ width, layer }] = view.concat;
    const mapWidth = width.step && width.step * layer[0].encoding.x.scale.domain.length + AXIS_WIDTH;
    view.columns = mapWidth ? Math.max(1, Math.floor(room / mapWidth)) : 1;
  }
  const panels = view.concat ?? view.vconcat;
  if (panels) panels.forEach((panel) => fit(panel, room / (view.columns ?? 1)));
  else if (view.facet) fitFacets(view, room);
  else fitPanel(view, room);
}

function keepChartsDrawn(page) {
  const views = new Map();
  let drawnFor = null;
  let drawing = Promise.resolve();
  let timer;

  async function draw() {
    const room = Math.min(page.clientWidth, NARROW);
    if (room === drawnFor || room < LEAST_WIDTH) return;
    drawnFor = room;
    document.body.classList.remove("drawn");
    for (const root of page.querySelectorAll(".chart")) {
      try {
        const spec = JSON.parse(root.previousElementSibling.textContent);
        if (room < NARROW) fit(spec, room);
        views.get(root)?.finalize();
        views.set(root, await vegaEmbed(root, spec, { renderer: "svg", actions: false }));
      } catch (error) {
        root.textContent = `This chart could not be drawn: ${error.message}`;
        console.error(error);
      }
      await new Promise((resume) => setTimeout(resume)); // let the page answer the reader between charts
    }
    document.body.classList.add("drawn");
  }

  new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(() => { drawing = drawing.then(draw); }, SETTLE_MS);
  }).observe(page);
}
