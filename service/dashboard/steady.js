// Keeps the rows of alarms and contingencies still under the pointer, so that a click lands on what was aimed at.

import { byId, patch } from "./dom.js";
import { update } from "./state.js";

// A mouse that is left lying over the list must not hold it for ever.
const HOLD_MS = 15_000;

let timer = null;

/** Draw keyed rows. While held, each keeps its place and height, new ones go last, and those that have gone fade. */
export function drawRows(list, rows) {
  const fresh = new Map(rows.flat(Infinity).filter(Boolean).map((row) => [row.getAttribute("key"), row]));
  const focused = list.contains(document.activeElement) && document.activeElement.closest("li");
  if (timer === null) patch(list, [...fresh.values()]);
  else {
    const kept = [...list.children].map((old) => [old.getAttribute("key"), fresh.get(old.getAttribute("key")) ?? faded(old)]);
    patch(list, [...new Map([...kept, ...fresh]).values()]);
    pin(list.children);
  }
  // The button that was pressed may be gone. The keyboard then goes on from its row.
  if (focused && !list.contains(document.activeElement)) {
    (focused.isConnected ? focused : list).querySelector(".opener")?.focus({ preventScroll: true });
  }
}

/** Let the rows move, as when the user asks for other ones. */
export function letGo() {
  clearTimeout(timer);
  timer = null;
  for (const element of pinned()) element.style.height = "";
  byId("held-order").hidden = true;
  update();
}

function hold(event) {
  const list = event.pointerType !== "touch" && event.target.closest(".rows");
  if (!list) {
    if (timer !== null) letGo();
    return;
  }
  pin(pinned());
  // The alarms must not push the list down under the pointer, but may grow below it to show a new one.
  if (list === byId("alarm-rows")) byId("alarms").style.height = "";
  clearTimeout(timer);
  timer = setTimeout(letGo, HOLD_MS);
  byId("held-order").hidden = false;
}

function pin(elements) {
  const loose = [...elements].filter((element) => !element.style.height);
  const heights = loose.map((element) => element.getBoundingClientRect().height);
  loose.forEach((element, index) => (element.style.height = `${heights[index]}px`));
}

function faded(row) {
  const copy = row.cloneNode(true);
  copy.classList.add("gone");
  copy.inert = true;
  return copy;
}

const pinned = () => document.querySelectorAll("#alarms, .rows > li");

byId("desk").addEventListener("pointermove", hold);
byId("desk").addEventListener("pointerleave", letGo);
