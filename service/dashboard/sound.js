// The optional sound: it repeats while an alarm is unacknowledged or the picture is frozen.

import { unanswered } from "./conditions.js";
import { frozenBy } from "./frozen.js";
import { prefer, preferences } from "./preferences.js";
import { state, update } from "./state.js";

const REPEAT_MS = 10_000;
const NOTES_HZ = { high: [880, 660, 880, 660], medium: [587, 587], frozen: [330, 247], trial: [660] };

let audio = null;
let last = { cause: "", when: -Infinity };

/** A browser keeps a page silent until someone has clicked it or pressed a key. */
export const isMuffled = () => preferences.sound && audio?.state !== "running";

export function toggleSound() {
  prefer({ sound: !preferences.sound || isMuffled() });
  if (preferences.sound) wake().then(() => play(NOTES_HZ.trial));
}

/** Call on each update, and once a second. */
export function followSound() {
  if (!preferences.sound || isMuffled() || !state.live) return;
  const alarms = unanswered(state.live);
  const kind = frozenBy() ? "frozen" : alarms[0]?.priority;
  const cause = `${kind} ${alarms.map((alarm) => alarm.sounded).sort().at(-1)}`;
  if (!kind || (cause === last.cause && performance.now() - last.when < REPEAT_MS)) return;
  last = { cause, when: performance.now() };
  play(NOTES_HZ[kind]);
}

async function wake() {
  audio ??= new AudioContext();
  audio.onstatechange = () => update();
  await audio.resume();
}

function play(notes) {
  notes.forEach((frequency, index) => {
    const start = audio.currentTime + 0.22 * index;
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio, { gain: 0 })];
    volume.gain.setTargetAtTime(0.4, start, 0.005);
    volume.gain.setTargetAtTime(0, start + 0.15, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.22);
  });
}

for (const gesture of ["click", "keyup"]) addEventListener(gesture, () => isMuffled() && wake());
// A kiosk may allow sound from the start.
if (preferences.sound) wake();
