// Painting a bin with a layout in three dimensions. An open bin inside it shows its own load.

const [INK, LIT, CARDBOARD, WOOD] = ["#1d2733", "#d6249f", "#dcb987", "#b98d5a"];
const WALLS = { carton: ["#d9c19a", "#f1e4cc", "#a88b5c"], other: ["#aab4c1", "#e6ebf1", "#7d8a9b"] }; // floor, wall, edge
const FONT = "11px system-ui, sans-serif";
const GHOST = 0.1; // the opacity of what a search does not find
const MARGIN = 14; // pixels
const TINY = 8; // pixels; a smaller item that a search finds is outlined

// In radians. The corner 0, 0, 0 is at the back, and a long bin is seen more from its side.
function firstAngles({ room }) {
  return room[0] > 3 * room[1] ? { turn: 1.15, tilt: 0.45 } : { turn: 0.95, tilt: 0.5 };
}

function project({ origin, axes }, [x, y, z]) {
  return [0, 1].map((i) => origin[i] + x * axes[0][i] + y * axes[1][i] + z * axes[2][i]);
}

function corners({ low, high }) {
  return [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => low.map((start, axis) => (bits & (1 << axis) ? high[axis] : start)));
}

// The least and the greatest coordinates of a box on the screen.
function bounds(camera, box) {
  const points = corners(box).map((corner) => project(camera, corner));
  return [Math.min, Math.max].map((pick) => [0, 1].map((i) => pick(...points.map((point) => point[i]))));
}

// The camera that fits a box into the canvas.
function cameraFor(box, { turn, tilt }, width, height) {
  const [sin, cos, up] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt)];
  const axes = [[-sin, cos * up], [cos, sin * up], [0, -Math.cos(tilt)]];
  const [least, most] = bounds({ origin: [0, 0], axes }, box);
  const scale = Math.min(...[width, height].map((room, i) => (room - 2 * MARGIN) / (most[i] - least[i])));
  return {
    scale,
    stamps: [new Map(), new Map()], // by pattern, for bins that are not turned and for those that are
    origin: [width, height].map((room, i) => (room - scale * (least[i] + most[i])) / 2),
    axes: axes.map((axis) => axis.map((part) => part * scale)),
    toward: [cos * Math.cos(tilt), sin * Math.cos(tilt), up],
  };
}

// The camera for what is in an upright bin, which may be turned by a quarter.
function cameraInside(camera, { thing, low, high, extent }) {
  const [x, y, z] = camera.axes;
  const { room, outside } = thing;
  const inner = { ...camera, origin: project(camera, low) };
  if (isTurned({ thing, extent })) {
    inner.origin = project(camera, [high[0], low[1], low[2]]);
    inner.stamps = [new Map(), new Map()];
    inner.axes = [y, x.map((part) => -part), z];
    inner.toward = [camera.toward[1], -camera.toward[0], camera.toward[2]];
  }
  inner.origin = project(inner, [(outside[0] - room[0]) / 2, (outside[1] - room[1]) / 2, outside[2] - room[2]]);
  return inner;
}

const isTurned = ({ thing, extent }) => extent[0] !== thing.outside[0];
const showsItsLoad = ({ thing, extent }) => thing.isOpen && extent[2] === thing.outside[2];

// The corners of the face across an axis that is nearer to the viewer, or of the farther one.
function face(camera, { low, high }, axis, isNear = true) {
  const [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
  const point = [];
  point[axis] = camera.toward[axis] >= 0 === isNear ? high[axis] : low[axis];
  return [[low, low], [high, low], [high, high], [low, high]].map(([first, second]) => {
    [point[a], point[b]] = [first[a], second[b]];
    return project(camera, point);
  });
}

function paintPolygon(pen, points, fill, stroke = null, lineWidth = 1) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.closePath();
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth }).stroke();
}

const shades = new Map();
function darker(pen, colour, percent) {
  const key = colour + percent;
  if (!shades.has(key)) {
    pen.fillStyle = colour; // which gives any colour back as #rrggbb
    const parts = [1, 3, 5].map((at) => (parseInt(pen.fillStyle.slice(at, at + 2), 16) * (100 - percent)) / 100);
    shades.set(key, `rgb(${parts.map(Math.round).join()})`);
  }
  return shades.get(key);
}

// The light comes from above and from the left.
function shadeOf(camera, axis) {
  if (axis === 2) return -8;
  return Math.round(11 + (11 * Math.sign(camera.toward[axis]) * camera.axes[axis][0]) / camera.scale);
}

function paintBlock(pen, camera, box, colour, axes = [0, 1, 2]) {
  const lineWidth = Math.min(1, (camera.scale * Math.min(box.high[0] - box.low[0], box.high[1] - box.low[1])) / 20);
  for (const axis of axes) {
    const fill = darker(pen, colour, shadeOf(camera, axis));
    paintPolygon(pen, face(camera, box, axis), fill, darker(pen, colour, 45), lineWidth);
  }
}

// Text that lies on a face, cut to fit it.
function paintLabel(pen, camera, box, axis, text) {
  const along = axis === 2 ? Number(box.extent[1] > box.extent[0]) : 1 - axis;
  const across = 3 - axis - along;
  const room = box.extent[along] * camera.scale - 5;
  if (room < 13 || box.extent[across] * camera.scale < 12 || Math.abs(camera.toward[axis]) < 0.3) return;
  let shown = text;
  if (pen.measureText(text).width > room) {
    const letters = Math.floor((text.length * room) / pen.measureText(text).width) - 2;
    if (letters < 4) return;
    shown = `${text.slice(0, letters)}…`;
  }
  const unit = (vector, sign) => vector.map((part) => (part * (sign < 0 ? -1 : 1)) / camera.scale);
  const right = unit(camera.axes[along], camera.axes[along][0]);
  const down = unit(camera.axes[across], right[0] * camera.axes[across][1] - right[1] * camera.axes[across][0]);
  const [first, , opposite] = face(camera, box, axis);
  pen.save();
  pen.transform(...right, ...down, (first[0] + opposite[0]) / 2, (first[1] + opposite[1]) / 2);
  Object.assign(pen, { fillStyle: INK }).fillText(shown, 0, 0);
  pen.restore();
}

function paintOutline(pen, camera, box, colour, lineWidth, fill = null, isNear = true) {
  for (const axis of [0, 1, 2]) paintPolygon(pen, face(camera, box, axis, isNear), fill, colour, lineWidth);
}

// A closed bin is a carton, taped in the colour of what fills most of it.
function paintCarton(pen, camera, box, load, axes) {
  paintBlock(pen, camera, box, CARDBOARD, axes);
  const narrow = Number(box.extent[1] <= box.extent[0]);
  const tape = { low: [...box.low], high: [...box.high] };
  tape.low[narrow] += 0.33 * box.extent[narrow];
  tape.high[narrow] -= 0.33 * box.extent[narrow];
  for (const axis of axes) {
    const fill = darker(pen, colourOf(box.thing), shadeOf(camera, axis));
    if (axis === narrow) paintLabel(pen, camera, box, axis, `#${load.number}`);
    else paintPolygon(pen, face(camera, tape, axis), fill);
  }
}

// Boards on three runners, below the floor of the room.
function paintDeck(pen, camera, { room, outside }, thickness) {
  const rim = [0, 1].map((axis) => (outside[axis] - room[axis]) / 2);
  const [low, high] = [[-rim[0], -rim[1]], [room[0] + rim[0], room[1] + rim[1]]];
  const width = outside[1] / 8;
  const starts = [low[1], (low[1] + high[1] - width) / 2, high[1] - width];
  for (const y of camera.toward[1] >= 0 ? starts : starts.reverse()) {
    paintBlock(pen, camera, { low: [low[0], y, -thickness], high: [high[0], y + width, -thickness / 4] }, WOOD);
  }
  paintBlock(pen, camera, { low: [...low, -thickness / 4], high: [...high, 0] }, WOOD);
}

function paintTag(pen, [x, y], text, colour) {
  const width = pen.measureText(text).width + 10;
  pen.beginPath();
  pen.roundRect(x - width / 2, y - 8, width, 16, 8);
  Object.assign(pen, { fillStyle: colour }).fill();
  Object.assign(pen, { fillStyle: "#fff" }).fillText(text, x, y + 0.5);
}

function newPen(canvas, [width, height], sharpness) {
  Object.assign(canvas, { width: Math.ceil(width * sharpness), height: Math.ceil(height * sharpness) });
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  return Object.assign(pen, { font: FONT, textAlign: "center", textBaseline: "middle", lineJoin: "bevel" });
}

// Equal pallets of cases look the same wherever they stand, so one is painted and the others are copies of it.
function stampLoad(pen, camera, box, load, found) {
  const [[left, top], [right, bottom]] = bounds(camera, box);
  const sharpness = pen.getTransform().a;
  const stamps = camera.stamps[Number(isTurned(box))];
  if (!stamps.has(load.pattern)) {
    const own = newPen(document.createElement("canvas"), [right - left + 2, bottom - top + 2], sharpness);
    own.translate(1 - left, 1 - top);
    paintLoad(own, cameraInside(camera, box), load, found);
    stamps.set(load.pattern, own.canvas);
  }
  const stamp = stamps.get(load.pattern);
  const [x, y] = [left - 1, top - 1].map((start) => Math.round(start * sharpness) / sharpness);
  pen.drawImage(stamp, x, y, stamp.width / sharpness, stamp.height / sharpness);
}

function paintOpenBin(pen, camera, box, load, found, isCovered) {
  const { room, outside, layout } = load.pattern;
  const inside = cameraInside(camera, box);
  const top = (load.pattern.top ??= layout.reduce((most, { high }) => Math.max(most, high[2]), 0));
  if (outside[2] > room[2]) paintDeck(pen, inside, load.pattern, outside[2] - room[2]);
  pen.globalAlpha = 1;
  if (load.inner.length || found.isNamed(load)) paintLoad(pen, inside, load, found);
  else stampLoad(pen, camera, box, load, found);
  // What it takes in its parent is outlined, or a bin on top of it would seem to float.
  paintOutline(pen, camera, box, "#1d273340", 0.75);
  if (!isCovered && Math.min(room[0], room[1]) * camera.scale > 45 && found.leadsTo(load)) {
    paintTag(pen, project(inside, [room[0] / 2, room[1] / 2, top]), `#${load.number}`, "#1d2733c0");
  }
}

function isFoundIn(load, { thing, slot }, found) {
  return thing.level ? found.leadsTo(load.inner[slot]) : found.shows(thing, load);
}

// Paints the first `steps` things of a load, and gives their boxes from the back to the front.
function paintLoad(pen, camera, load, found, { steps = Infinity, chosen } = {}) {
  const { layout } = load.pattern;
  if (!layout[0].before) findNeighbours(layout);
  const isShown = (box) => isFoundIn(load, box, found);
  const boxes = backToFront(load.pattern, camera.toward).filter((box) => box.step <= steps);
  for (const box of boxes) {
    const inner = load.inner[box.slot];
    const isSolid = isShown(box);
    const hides = (other) => other && other.step <= steps && !showsItsLoad(other) && (!isSolid || isShown(other));
    const axes = [0, 1, 2].filter((axis) => !hides((camera.toward[axis] >= 0 ? box.after : box.before)[axis]));
    pen.globalAlpha = isSolid ? 1 : GHOST;
    if (!inner) {
      paintBlock(pen, camera, box, data.colours[box.thing.colourIndex], axes);
      if (isSolid && axes.includes(2)) paintLabel(pen, camera, box, 2, box.thing.name);
    } else if (showsItsLoad(box)) paintOpenBin(pen, camera, box, inner, found, box.after[2]?.step <= steps);
    else paintCarton(pen, camera, box, inner, axes);
    pen.globalAlpha = 1;
    const isTiny = Math.max(...box.extent) * camera.scale < TINY;
    if (inner ? found.isLit(inner) : found.isActive && isSolid && isTiny) paintOutline(pen, camera, box, LIT, 2);
    if (box === chosen) paintOutline(pen, camera, box, INK, 2, "#ffffff24");
  }
  return boxes;
}

// Paints a load with its bin, and gives the function that finds the box at a point of the canvas.
function paintSolid(canvas, [width, height], load, view = {}) {
  const { angles = firstAngles(load.pattern), found = NO_SEARCH, sharpness = 2, chosen } = view;
  const pen = newPen(canvas, [width, height], sharpness);
  const { room, outside, isOpen, level } = load.pattern;
  const whole = { low: [0, 0, 0], high: room };
  const deck = isOpen ? outside[2] - room[2] || Math.min(...room) / 12 : 0;
  const camera = cameraFor({ low: [0, 0, -deck], high: room }, angles, width, height);
  const [floor, wall, edge] = level === 1 && !isOpen ? WALLS.carton : WALLS.other;
  if (isOpen) {
    paintDeck(pen, camera, load.pattern, deck);
    paintOutline(pen, camera, whole, `${edge}55`, 1, null, false);
  } else {
    for (const axis of [0, 1, 2]) {
      const fill = axis === 2 ? floor : darker(pen, wall, Math.round(shadeOf(camera, axis) / 3));
      paintPolygon(pen, face(camera, whole, axis, false), fill, edge);
    }
  }
  paintTag(pen, camera.origin, "0", edge);
  const boxes = paintLoad(pen, camera, load, found, view);
  paintOutline(pen, camera, whole, `${edge}55`, 1);
  // The chosen box shows through those in front of it.
  pen.setLineDash([3, 3]);
  if (boxes.includes(chosen)) paintOutline(pen, camera, chosen, INK, 1);

  return (x, y) => {
    const hits = boxes.filter((box) => [0, 1, 2].some((axis) => isInside([x, y], face(camera, box, axis))));
    return hits.filter((box) => isFoundIn(load, box, found)).at(-1) ?? hits.at(-1);
  };
}

function isInside([x, y], polygon) {
  const sides = polygon.map(([fromX, fromY], index) => {
    const [toX, toY] = polygon[(index + 1) % polygon.length];
    return (toX - fromX) * (y - fromY) - (toY - fromY) * (x - fromX);
  });
  return sides.every((side) => side > 0) || sides.every((side) => side < 0);
}
