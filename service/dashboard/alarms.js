// The open alarms: what is wrong, what to do, and who has answered.

import { alarmButtons } from "./actions.js";
import { button, byId, h, patch } from "./dom.js";
import { explain } from "./panels/explanation.js";
import { showFeeds } from "./panels/feeds.js";
import { clock } from "./phrases.js";
import { isPast, shown } from "./state.js";
import { drawRows } from "./steady.js";

const MOST_LINKS = 6;

export const priorityTag = ({ priority }) =>
  h("span.tag", { class: priority }, priority === "high" ? "▲ High" : "◆ Medium");

export function answered({ shelved, acknowledged }, at) {
  if (shelved) return `Shelved by ${shelved.operator} until ${clock(shelved.until, at)}: ${shelved.reason}`;
  return acknowledged ? `Acknowledged by ${acknowledged.operator} at ${clock(acknowledged.time, at)}` : "Not acknowledged";
}

export function drawAlarms() {
  const screen = shown();
  if (!screen) return;
  const counts = ["unacknowledged", "acknowledged", "shelved"]
    .map((state) => [screen.alarms.filter((alarm) => alarm.state === state).length, state])
    .filter(([count]) => count);
  const none = isPast() ? "none was open then" : "none open";
  patch(byId("alarm-counts"), counts.map((each) => each.join(" ")).join(" · ") || none);
  drawRows(byId("alarm-rows"), screen.alarms.map((alarm) => row(alarm, screen.at)));
}

function row(alarm, at) {
  const { id, contingencies, title } = alarm;
  const fresh = alarm.state === "unacknowledged";
  const open = contingencies.length ? () => explain(contingencies[0]) : showFeeds;
  const links = contingencies.slice(1, MOST_LINKS).map((each) => button(each, () => explain(each), { class: "link" }));
  return h(
    "li.alarm",
    { key: id, class: `${alarm.state} ${alarm.priority}` },
    h(
      "div.top",
      priorityTag(alarm),
      button(title, open, { key: "title", class: "opener" }),
      h("span.when", `no. ${id} · ${clock(alarm.sounded, at)}`),
    ),
    fresh && h("p.detail", { key: "detail", title: alarm.detail }, alarm.detail),
    h(
      "div.answer",
      { key: "answer" },
      h(
        "p",
        alarm.state !== "shelved" && h("span.advice", alarm.advice, " "),
        !fresh && h("span.quiet", answered(alarm, at)),
        fresh && links.length > 0 && h("span.also", "Also ", links),
      ),
      alarmButtons(alarm),
    ),
  );
}
