// What this browser remembers: the theme, the sound, the map's measure, and who is at the desk.

import { update } from "./state.js";

const DARK = matchMedia("(prefers-color-scheme: dark)");
const KEY = "faultcast";

export const preferences = { theme: null, sound: false, measure: "probability", operator: "", ...stored() };

export const theme = () => preferences.theme ?? (DARK.matches ? "dark" : "light");

export function prefer(changes) {
  Object.assign(preferences, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify(preferences));
  } catch {
    // A locked-down browser has no storage, and then forgets at the next reload.
  }
  document.documentElement.dataset.theme = theme();
  update();
}

function stored() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null;
  }
}

document.documentElement.dataset.theme = theme();
DARK.addEventListener("change", () => prefer({}));
