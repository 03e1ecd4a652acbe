// The order in which to paint boxes, so that each covers all that is behind it or below it.
//
// A camera is a parallel projection. It has the screen's point of the `origin`, the screen's vector of each of the
// three `axes`, and the direction `toward` the viewer.

// Planes that cut no box part a layout into slabs, again and again. They can be ordered for any camera at once.
function cutUp(boxes, axis = 2, failures = 0) {
  if (boxes.length < 2 || failures === 3) return { boxes };
  const slabs = [];
  let reach = -Infinity;
  for (const box of [...boxes].sort((a, b) => a.low[axis] - b.low[axis])) {
    if (box.low[axis] >= reach) slabs.push([]);
    slabs.at(-1).push(box);
    reach = Math.max(reach, box.high[axis]);
  }
  if (slabs.length === 1) return cutUp(boxes, (axis + 1) % 3, failures + 1);
  return { axis, slabs: slabs.map((slab) => cutUp(slab, (axis + 1) % 3, 1)) };
}

function backToFront(pattern, toward) {
  const ordered = [];
  const visit = ({ boxes, axis, slabs }) => {
    if (boxes) for (const box of topologicalOrder(boxes, toward)) ordered.push(box);
    else (toward[axis] >= 0 ? slabs : [...slabs].reverse()).forEach(visit);
  };
  visit((pattern.slabs ??= cutUp(pattern.layout)));
  return ordered;
}

// A box's outline is a hexagon with edges in three directions. This is the span that it covers across each of them.
function spans({ low, high }, toward) {
  return [0, 1, 2].map((axis) => {
    const [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
    const along = [low[a] * toward[b], high[a] * toward[b]];
    const across = [low[b] * toward[a], high[b] * toward[a]];
    return [Math.min(...along) - Math.max(...across), Math.max(...along) - Math.min(...across)];
  });
}

function isBehind(one, other, toward) {
  for (const axis of [0, 1, 2]) {
    if (one.high[axis] <= other.low[axis]) return toward[axis] > 0;
    if (other.high[axis] <= one.low[axis]) return toward[axis] < 0;
  }
  return false;
}

// For boxes that no plane parts, such as a pinwheel. Only those whose outlines overlap have an order.
function topologicalOrder(boxes, toward) {
  if (boxes.length < 2) return boxes;
  const nodes = boxes.map((box) => ({ box, spans: spans(box, toward), covers: [], isSeen: false }));
  nodes.sort((a, b) => a.spans[2][0] - b.spans[2][0]);
  const overlap = (a, b) => a[0] < b[1] - 1e-9 && b[0] < a[1] - 1e-9;
  nodes.forEach((one, index) => {
    for (let next = index + 1; nodes[next]?.spans[2][0] < one.spans[2][1] - 1e-9; next++) {
      const other = nodes[next];
      if (!overlap(one.spans[0], other.spans[0]) || !overlap(one.spans[1], other.spans[1])) continue;
      if (isBehind(one.box, other.box, toward)) other.covers.push(one);
      else one.covers.push(other);
    }
  });
  // Depth first, with a stack of its own, because a chain can be thousands long. A cycle is broken where it closes.
  const ordered = [];
  for (const start of nodes) {
    const stack = start.isSeen ? [] : [start];
    while (stack.length) {
      const node = stack.at(-1);
      node.isSeen = true;
      const behind = node.covers.pop();
      if (!behind) ordered.push(stack.pop().box);
      else if (!behind.isSeen) stack.push(behind);
    }
  }
  return ordered;
}

// For each face of each box, the box that lies against it with a face of the very same size. That hides it.
function findNeighbours(layout) {
  const faceKey = ({ low, high }, axis, plane) =>
    [axis, plane, ...[low, high].flatMap((corner) => corner.filter((_, other) => other !== axis))].join();
  const byLowFace = new Map();
  for (const box of layout) {
    [box.before, box.after] = [[], []];
    for (const axis of [0, 1, 2]) byLowFace.set(faceKey(box, axis, box.low[axis]), box);
  }
  for (const box of layout) {
    for (const axis of [0, 1, 2]) {
      box.after[axis] = byLowFace.get(faceKey(box, axis, box.high[axis]));
      if (box.after[axis]) box.after[axis].before[axis] = box;
    }
  }
}
