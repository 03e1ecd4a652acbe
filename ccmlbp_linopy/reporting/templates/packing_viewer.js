// A bin in three dimensions, to turn with a finger or the mouse, and to step through.

const TURN_PER_PIXEL = 0.01;
const LONGEST_TAP = 6; // pixels

// `open` is told of a bin that is chosen. The viewer's `choose` marks the bin that is open beside it.
function addViewer(parent, load, found, open) {
  const { layout, room } = load.pattern;
  const view = { angles: firstAngles(load.pattern), found, steps: layout.length, chosen: null };
  const canvas = add(parent, "canvas", "", "solid");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", nameOf(load));
  let boxAt = () => null;
  let frame = null;
  let [isOnScreen, isStale] = [false, true];
  function paint() {
    frame = null;
    if (!isOnScreen || !isStale || !canvas.clientWidth) return;
    isStale = false;
    view.sharpness = devicePixelRatio;
    boxAt = paintSolid(canvas, [canvas.clientWidth, canvas.clientHeight], load, view);
  }
  function repaint() {
    isStale = true;
    frame ??= requestAnimationFrame(paint);
  }
  const noteSight = (changes) => {
    isOnScreen = changes.at(-1).isIntersecting;
    paint();
  };
  new ResizeObserver(repaint).observe(canvas);
  new IntersectionObserver(noteSight, { rootMargin: "300px" }).observe(canvas);

  const bar = add(parent, "div", "", "steps");
  addButton(bar, "‹", () => stepTo(view.steps - 1), "Previous step");
  const slider = Object.assign(add(bar, "input"), { type: "range", min: 0, max: layout.length, value: view.steps });
  slider.setAttribute("aria-label", "Step");
  slider.oninput = () => stepTo(slider.valueAsNumber);
  addButton(bar, "›", () => stepTo((view.steps % layout.length) + 1), "Next step");
  addButton(bar, "↻", () => turnBy(Math.PI / 2, 0), "Turn");
  const caption = add(parent, "p", "", "caption");
  caption.setAttribute("aria-live", "polite");

  function describe(box) {
    view.chosen = box;
    caption.replaceChildren();
    if (box) {
      const name = box.thing.level ? nameOf(load.inner[box.slot]) : box.thing.name;
      add(caption, "b", `Step ${marked(box.step)} of ${marked(layout.length)}: ${name}`);
      add(caption, "span", `${lengths(box.extent)} at ${box.low.map((start, axis) => `${"xyz"[axis]} ${marked(start)}`).join(", ")}`, "quiet");
    } else {
      add(caption, "b", `${marked(view.steps)} of ${marked(layout.length)} loaded`);
      add(caption, "span", `The room is ${lengths(room)}`, "quiet");
    }
    repaint();
  }

  function pick(box) {
    if (box?.thing.level) open(load.inner[box.slot]);
    describe(box);
  }

  function stepTo(steps) {
    slider.value = view.steps = Math.max(0, steps);
    pick(layout[view.steps - 1]);
  }

  function turnBy(turn, tilt) {
    view.angles.turn += turn;
    view.angles.tilt = Math.min(Math.PI / 2 - 0.01, Math.max(0.05, view.angles.tilt + tilt));
    repaint();
  }

  let drag = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { id: event.pointerId, x: event.clientX, y: event.clientY, isTap: true };
  };
  canvas.onpointermove = (event) => {
    if (drag?.id !== event.pointerId) return;
    const [right, down] = [event.clientX - drag.x, event.clientY - drag.y];
    if (drag.isTap && Math.hypot(right, down) <= LONGEST_TAP) return;
    Object.assign(drag, { x: event.clientX, y: event.clientY, isTap: false });
    turnBy(-right * TURN_PER_PIXEL, down * TURN_PER_PIXEL);
  };
  canvas.onpointerup = (event) => {
    if (drag?.isTap) pick(boxAt(event.offsetX, event.offsetY));
    drag = null;
  };
  canvas.onpointercancel = () => (drag = null);

  describe(null);
  return { choose: (inner) => describe(layout.find((box) => load.inner[box.slot] === inner)) };
}
