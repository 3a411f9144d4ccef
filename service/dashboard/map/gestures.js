// Turns the mouse, touch and keyboard on the map into moves and picks.

const DRAG_FROM = 4; // pixels
const KEY_STEP = 80;
export const ZOOM_STEP = 1.6;

/** `map` has move(view => view), point(x, y), pick(x, y), leave(), and what its own keys do in `keys`. */
export function listen(canvas, map) {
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
    if (!before) return map.point(x, y);
    if (!dragged && Math.hypot(x - before[0], y - before[1]) < DRAG_FROM) return;
    dragged = true;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
    pointers.set(event.pointerId, [x, y]);
    map.move((view) => (other ? view.zoomed(apart([x, y]) / apart(before), ...other) : view.panned(x - before[0], y - before[1])));
  });
  canvas.addEventListener("pointerup", (event) => pointers.delete(event.pointerId) && !dragged && map.pick(...place(event)));
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", map.leave);
  canvas.addEventListener("blur", map.leave);
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      map.move((view) => view.zoomed(2 ** (-pixels / 300), ...place(event)));
    },
    { passive: false },
  );

  const pan = (right, down) => () => map.move((view) => view.panned(right * KEY_STEP, down * KEY_STEP));
  const zoom = (factor) => () => map.move((view) => view.zoomed(factor));
  const keys = {
    arrowleft: pan(1, 0),
    arrowright: pan(-1, 0),
    arrowup: pan(0, 1),
    arrowdown: pan(0, -1),
    "+": zoom(ZOOM_STEP),
    "=": zoom(ZOOM_STEP),
    "-": zoom(1 / ZOOM_STEP),
    ...map.keys,
  };
  canvas.addEventListener("keydown", (event) => {
    const action = keys[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
