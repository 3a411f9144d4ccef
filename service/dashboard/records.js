// The latest changes, alarm events and operators' actions since some moment, newest first.

import { get } from "./api.js";
import { iso, spoken } from "./phrases.js";
import { hasRole } from "./state.js";

const MOST_PAGES = 20;

/** Return {count, latest}. Sequence numbers rise by one, so a busy shift is counted without being read. */
export async function recentChanges(since, sequence, most) {
  const [first] = (await get("changes", { from: iso(since), limit: 1 })).changes;
  if (!first) return { count: 0, latest: [] };
  const last = Math.max(sequence, first.sequence);
  const { changes } = await get("changes", { after: Math.max(first.sequence - 1, last - most), limit: most });
  return { count: last - first.sequence + 1, latest: changes.reverse() };
}

export const recentAlarmEvents = (since) => everyPage("alarms/events", "events", since);

/** Return null where the role may not read the audit. */
export const recentAudit = async (since) => (hasRole("operator", "admin") ? everyPage("audit", "entries", since) : null);

export function auditWords({ action, subject, detail }) {
  const particulars = Object.entries(detail ?? {}).filter(([, value]) => value !== null && value !== "" && typeof value !== "object");
  const words = particulars.map(([name, value]) => `${name.replaceAll("_", " ")} ${value}`).join(", ");
  return [[spoken(action.replaceAll("-", " ")), subject].filter(Boolean).join(" "), words].filter(Boolean).join(": ");
}

async function everyPage(path, name, since) {
  const found = [];
  let page = { more: true, next_after: 0 };
  for (let count = 0; page.more && count < MOST_PAGES; count++) {
    page = await get(path, { from: iso(since), after: page.next_after });
    found.push(...page[name]);
  }
  return found.reverse();
}
