// The map: where it looks, what is pointed at, and its buttons.

import { button, byId, h, patch } from "../dom.js";
import { explain } from "../panels/explanation.js";
import { againstNormal, figure, odds } from "../phrases.js";
import { prefer, preferences, theme } from "../preferences.js";
import { shown, state } from "../state.js";
import { ZOOM_STEP, listen } from "./gestures.js";
import { boxAround, distanceKm, middle, overlap } from "./grid.js";
import { focused } from "./layers.js";
import { drawLegend } from "./legend.js";
import { Painter } from "./painter.js";
import { scene as sceneOf } from "./scene.js";
import { View } from "./view.js";

const REACH = 8; // pixels within which a circuit is pointed at

const [canvas, tip] = [byId("map-canvas"), byId("map-tip")];
const painter = new Painter(canvas);

let scene = null;
let view = null;
// Gives the view for a canvas of some size. The user's own is put aside while a contingency is explained.
let framing = wholeGrid;
let aside = null;
let framedKey = null;
let pointed = null; // {circuit, x, y}

export function drawMap() {
  const screen = shown();
  if (!screen) return;
  const measure = screen.circuits.risk ? preferences.measure : "probability";
  if (scene?.screen !== screen || scene.measure !== measure) {
    if (scene?.map !== state.map) [view, pointed] = [null, null];
    scene = sceneOf(state.map, screen, measure);
    drawLegend(scene);
    patch(byId("map-tools"), tools(screen, measure));
  }
  followFocus();
  paint();
}

function paint(moving = false) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!scene || !width || !height) return;
  if (view?.width !== width || view.height !== height) view = framing(width, height);
  painter.paint({ view, scene, focus: state.focus, pointedAt: pointed?.circuit, theme: theme() }, moving);
  drawTip();
}

function wholeGrid(width, height) {
  return View.around(scene.map.box, width, height, 0.1);
}

function frame(chosen) {
  [framing, view, pointed] = [chosen, null, null];
  paint();
}

function move(change) {
  if (!view) return;
  const moved = change(view);
  [view, framing, pointed] = [moved, (width, height) => moved.resized(width, height), null];
  paint(true);
}

function frameThreats() {
  const box = scene?.threatened;
  if (box) frame((width, height) => View.around(box, width, height, 0.2));
}

function followFocus() {
  const circuits = state.focus?.key ? focused(scene.map, state.focus) : [];
  if (circuits.length && state.focus.key !== framedKey) {
    const box = boxAround(circuits.map((circuit) => circuit.box));
    aside ??= framing;
    framedKey = state.focus.key;
    frame((width, height) => View.around(box, width, height, 0.45));
  } else if (aside && state.selected === null) {
    frame(aside);
    aside = framedKey = null;
  }
}

const likeliestFirst = (one, other) => scene.screen.circuits.probability[other.row] - scene.screen.circuits.probability[one.row];

function circuitAt(x, y) {
  const [[east, north], reachKm] = [view.km(x, y), REACH / view.scale];
  const box = [east - reachKm, north - reachKm, east + reachKm, north + reachKm];
  const near = scene.map.circuits.filter((circuit) => overlap(circuit.box, box)).sort(likeliestFirst);
  const distances = near.map((circuit) => distanceKm(circuit, east, north));
  const nearest = Math.min(...distances);
  return nearest <= reachKm ? near[distances.findIndex((km) => km <= nearest + reachKm / 4)] : null;
}

const labelAt = (x, y) => painter.labels.find(({ box }) => overlap(box, [x, y, x, y]));

function point(x, y) {
  if (!view) return;
  const circuit = labelAt(x, y) ? null : circuitAt(x, y);
  canvas.style.cursor = circuit || labelAt(x, y) ? "pointer" : "";
  if (!circuit && !pointed) return;
  pointed = circuit && { circuit, x, y };
  paint();
}

function leave() {
  pointed = null;
  paint();
}

/** A click on a circuit explains the worst contingency that it is switched on in, or else its own. */
function open(circuit) {
  if (!circuit) return;
  if (state.focus?.onPick) return state.focus.onPick(circuit.id);
  const listed = scene.screen.contingencies.find((each) => ["waiting", "raised"].includes(each.section) && each.circuits.includes(circuit.id));
  explain(listed?.id ?? circuit.id);
}

function pick(x, y) {
  if (!view) return;
  const label = !state.focus?.onPick && labelAt(x, y);
  if (label) explain(label.contingency);
  else open(circuitAt(x, y));
}

function step(by) {
  const box = view?.box;
  const inView = box ? scene.map.circuits.filter((circuit) => overlap(circuit.box, box)).sort(likeliestFirst) : [];
  const circuit = inView.at(pointed ? (inView.indexOf(pointed.circuit) + by) % inView.length : 0);
  if (!circuit) return;
  const [east, north] = middle(circuit);
  pointed = { circuit, x: view.x(east), y: view.y(north) };
  paint();
}

function drawTip() {
  tip.hidden = !pointed;
  if (!pointed) return;
  const { circuit, x, y } = pointed;
  const { probability, risk, out, switched_on: on } = scene.screen.circuits;
  const chance = probability[circuit.row];
  patch(
    tip,
    h("p", h("strong", circuit.id), ` ${circuit.name} · ${circuit.voltage_kv} kV`),
    out.includes(circuit.row)
      ? h("p", "Out of service")
      : h("p", `${odds(chance)} this hour, ${againstNormal(chance, circuit.normal_probability)}`, risk && ` · risk ${figure(risk[circuit.row])}`),
    on.includes(circuit.row) && h("p", "In a contingency that is switched on"),
  );
  tip.style.left = `${Math.max(4, Math.min(x + 16, view.width - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.max(4, Math.min(y + 16, view.height - tip.offsetHeight - 4))}px`;
}

function tools(screen, measure) {
  const by = (name, label) => button(label, () => prefer({ measure: name }), { "aria-pressed": String(measure === name) });
  return [
    h(
      "div.buttons",
      button("+", () => move((from) => from.zoomed(ZOOM_STEP)), { "aria-label": "Zoom in" }),
      button("−", () => move((from) => from.zoomed(1 / ZOOM_STEP)), { "aria-label": "Zoom out" }),
      button("Whole grid", () => frame(wholeGrid)),
      scene.threatened && button("Threats", frameThreats),
    ),
    screen.circuits.risk && h("div.buttons.either", { key: "measure", role: "group", "aria-label": "Colour circuits by" }, by("probability", "Chance"), by("risk", "Risk")),
  ];
}

const keys = { 0: () => frame(wholeGrid), w: frameThreats, n: () => step(1), p: () => step(-1), enter: () => open(pointed?.circuit) };
listen(canvas, { move, point, pick, leave, keys });
new ResizeObserver(() => paint()).observe(canvas);
