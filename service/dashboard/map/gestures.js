// Turns the mouse, touch and keyboard on the map into moves and picks.

const DRAG_FROM = 4; // pixels
const KEY_STEP = 80;
export const ZOOM_STEP = 1.6;

/** `moreKeys` gives what the pane's own keys do. */
export function listen(canvas, pane, moreKeys) {
  const pointers = new Map();
  let dragged = false;
  const place = (event) => [event.offsetX, event.offsetY];

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, place(event));
    dragged = pointers.size > 1;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, [x, y]] = [pointers.get(event.pointerId), place(event)];
    if (!before) return pane.point(x, y);
    if (!dragged && Math.hypot(x - before[0], y - before[1]) < DRAG_FROM) return;
    dragged = true;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    pointers.set(event.pointerId, [x, y]);
    pane.move((view) => (other ? view.zoomed(apart([x, y]) / apart(before), ...other) : view.panned(x - before[0], y - before[1])));
  });
  canvas.addEventListener("pointerup", (event) => pointers.delete(event.pointerId) && !dragged && pane.pick(...place(event)));
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => pane.leave());
  canvas.addEventListener("blur", () => pane.leave());
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      pane.move((view) => view.zoomed(2 ** (-pixels / 300), ...place(event)));
    },
    { passive: false },
  );

  const pan = (right, down) => () => pane.move((view) => view.panned(right * KEY_STEP, down * KEY_STEP));
  const zoom = (factor) => () => pane.move((view) => view.zoomed(factor));
  const keys = {
    arrowleft: pan(1, 0),
    arrowright: pan(-1, 0),
    arrowup: pan(0, 1),
    arrowdown: pan(0, -1),
    "+": zoom(ZOOM_STEP),
    "=": zoom(ZOOM_STEP),
    "-": zoom(1 / ZOOM_STEP),
    ...moreKeys,
  };
  canvas.addEventListener("keydown", (event) => {
    const action = keys[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
