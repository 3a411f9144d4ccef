// Requests to the service. Paths are relative, so the page also works under a proxy's prefix.

const PATIENCE_MS = 20_000;

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status; // 0 where no answer came
  }
}

/** Return the answer's JSON, or throw a Refusal whose message is fit to show. */
export async function request(method, path, { query, body, patienceMs = PATIENCE_MS } = {}) {
  const search = new URLSearchParams(query).toString();
  let answer, text;
  try {
    answer = await fetch(`v1/${path}${search && `?${search}`}`, {
      method,
      headers: body && { "Content-Type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(patienceMs),
    });
    text = await answer.text();
  } catch {
    const doubt = method === "GET" ? "" : " Check whether it took effect before you try again.";
    throw new Refusal(0, `The service did not answer.${doubt}`);
  }
  const content = answer.headers.get("Content-Type")?.includes("json") && text ? JSON.parse(text) : null;
  if (!answer.ok) throw new Refusal(answer.status, content?.detail ?? `The service answered ${answer.status}.`);
  return content;
}

export const get = (path, query) => request("GET", path, { query });
export const post = (path, body) => request("POST", path, { body });

/** Wrap work so that it never runs twice at once: calls made meanwhile become one more run, after a rest. */
export function serially(work, restMs = 0) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
        if (restMs) await new Promise((resume) => setTimeout(resume, restMs));
      }
    } finally {
      running = false;
    }
  };
}
