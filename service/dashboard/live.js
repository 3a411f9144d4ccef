// Follows the service: listens to its events, fetches each new screen, and notices when either stops.

import { Refusal, get, request, serially } from "./api.js";
import { grid } from "./map/grid.js";
import { DAY, HOUR, iso, moment } from "./phrases.js";
import { hasRole, isPast, now, setNow, shown, state, update } from "./state.js";

// The service sends a heartbeat every 2 s.
const SILENCE_MS = 7000;
const RETRY_MS = 2000;
const BETWEEN_SCREENS_MS = 2000;
const LONGEST_LAG_MS = 15_000;

let stream = null;
let lastEvent = 0;
let behindSince = null; // when an assessment was announced that is not shown yet
let attempt = 0;
let dayKey = "";
const maps = new Map();

/** Start, or start again after signing in or out. */
export async function connect() {
  const mine = ++attempt;
  hangUp();
  let session;
  try {
    session = await request("GET", "session", { patienceMs: SILENCE_MS });
  } catch (error) {
    if (mine === attempt) lose(error.message);
    return;
  }
  if (mine !== attempt) return;
  update({ session });
  if (hasRole("viewer", "operator", "admin")) listen();
  else update({ trouble: { title: "Signed out", detail: "Sign in to follow the service." } });
}

function listen() {
  stream = new EventSource("v1/events");
  lastEvent = performance.now();
  stream.addEventListener("heartbeat", (event) => {
    lastEvent = performance.now();
    setNow(JSON.parse(event.data).now);
  });
  stream.addEventListener("assessment", () => {
    behindSince ??= performance.now();
    refreshSoon();
  });
  stream.onerror = () => lose("The service has stopped, or cannot be reached.", 250);
}

function hangUp() {
  stream?.close();
  stream = behindSince = null;
}

function lose(detail, retryMs = RETRY_MS) {
  const mine = ++attempt;
  hangUp();
  const wait = state.trouble ? RETRY_MS : retryMs;
  update({ trouble: { title: "Connection lost", detail } });
  setTimeout(() => mine === attempt && connect(), wait);
}

/** Call once a second. A stream can die without a word, as when a cable is pulled. */
export function watch() {
  if (!stream) return;
  if (performance.now() - lastEvent > SILENCE_MS) lose("The service has gone silent.");
  else if (behindSince !== null && performance.now() - behindSince > LONGEST_LAG_MS && !state.trouble) {
    update({ trouble: { title: "Not updating", detail: "The service is slow to send the latest assessment." } });
  }
}

/** Fetch the latest screen now, as after an action. */
export async function refresh() {
  const [mine, asked] = [attempt, performance.now()];
  try {
    const live = await get("screen");
    const map = await mapOf(live, {});
    if (mine !== attempt || !stream) return;
    if (asked > refresh.newest) {
      refresh.newest = asked;
      if (behindSince !== null && behindSince <= asked) behindSince = null;
      if (now() === null) setNow(live.at);
      update({ live, trouble: null, ...(!isPast() && { map }) });
    }
    await followDay();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (mine === attempt) lose(error.message);
  }
}
refresh.newest = 0;

const refreshSoon = serially(refresh, BETWEEN_SCREENS_MS);

/** Show a past moment, or with null the present. It throws a Refusal where the store no longer holds the moment. */
export function travel(time) {
  if (time === null) {
    update({ wanted: null, past: null, map: maps.get(state.live.map) });
    return followDay();
  }
  update({ wanted: time });
  return fetchPast();
}

const fetchPast = serially(async () => {
  if (state.wanted === null) return;
  const query = { at: iso(state.wanted) };
  try {
    const past = await get("screen", query);
    const map = await mapOf(past, query);
    if (state.wanted !== null) update({ past, map });
    await followDay();
  } catch (error) {
    update({ wanted: state.past && moment(state.past.at) });
    throw error;
  }
});

async function mapOf(screen, query) {
  if (!maps.has(screen.map)) {
    const drawn = grid(await get("screen/map", query));
    if (drawn.version !== screen.map) throw new Refusal(0, "The grid has just changed.");
    for (const version of maps.keys()) if (version !== state.live?.map) maps.delete(version);
    maps.set(drawn.version, drawn);
  }
  return maps.get(screen.map);
}

/** Keep the day that ends now, or the one around a moment that is older than that. */
async function followDay() {
  const [at, present] = [moment(shown().at), moment(state.live.at)];
  const older = at < present - DAY - HOUR;
  if (older && state.day?.older && at <= moment(state.day.to) && at >= moment(state.day.to) - DAY) return;
  const key = older ? iso(at) : iso(present).slice(0, 16);
  if (key === dayKey) return;
  try {
    const day = await get("screen/day", older ? { to: iso(Math.ceil(at / HOUR + 12) * HOUR) } : {});
    dayKey = key;
    update({ day: { ...day, older } });
  } catch (error) {
    // The store may be away while the screen still has something to say.
    if (!(error instanceof Refusal)) throw error;
  }
}
