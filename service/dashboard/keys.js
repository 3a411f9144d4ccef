// Keys that work anywhere on the screen. None of them acts on the list or on an alarm.

import { byId } from "./dom.js";
import { showHandover } from "./handover.js";
import { travel } from "./live.js";
import { showHelp } from "./panels/help.js";
import { closePanel } from "./panels/panel.js";
import { state } from "./state.js";

const firstRow = (id) => byId(id).querySelector(".opener")?.focus();

const SHORTCUTS = {
  a: () => firstRow("alarm-rows"),
  c: () => firstRow("list-rows"),
  m: () => byId("map-canvas").focus(),
  t: () => byId("slider").focus(),
  "/": () => byId("find").select(),
  l: () => travel(null),
  h: showHandover,
  "?": showHelp,
};

function stepThroughRows(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const row = event.target.closest(".rows > li");
  if (!step || !row) return;
  const openers = [...document.querySelectorAll(".rows > li:not(.gone) .opener")];
  openers[openers.indexOf(row.querySelector(".opener")) + step]?.focus();
  event.preventDefault();
}

export function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || !state.live || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape") closePanel();
  if (event.target.matches("input:not([type=range]), textarea, select")) return;
  stepThroughRows(event);
  const shortcut = SHORTCUTS[event.key.toLowerCase()];
  if (shortcut) {
    event.preventDefault();
    shortcut();
  }
}
