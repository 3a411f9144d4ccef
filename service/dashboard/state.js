// What the page knows. Whatever changes it calls `update`, and every view is then drawn again.

export const state = {
  session: null, // {open, name, role}
  live: null, // the latest screen
  past: null, // the screen of a past moment, while one is being looked at
  wanted: null, // the past moment asked for, which `past` follows
  map: null, // of the screen that is shown
  day: null,
  trouble: null, // {title, detail} while the page cannot follow the service
  focus: null, // {circuits, segments} that the open panel is about, for the map to pick out
  selected: null, // the contingency or alarm that the panel is about
};

const views = [];
let heard = null;

export const shown = () => state.past ?? state.live;
export const isPast = () => state.past !== null;

/** The query that asks a route about the moment shown. */
export const momentShown = () => (isPast() ? { at: state.past.at } : {});

export const hasRole = (...roles) => Boolean(state.session?.open || roles.includes(state.session?.role));

/** Actions are offered only to those who may take them, and only on a picture that is current. */
export const mayAct = () => hasRole("operator", "admin") && !isPast() && !state.trouble;

/** The service's time. The clock of the machine that shows the page is never trusted. */
export const now = () => (heard ? heard.time + performance.now() - heard.when : null);

export function setNow(time) {
  heard = { time: new Date(time).getTime(), when: performance.now() };
}

export function onUpdate(view) {
  views.push(view);
}

export function update(changes = {}) {
  Object.assign(state, changes);
  for (const view of views) {
    try {
      view();
    } catch (error) {
      // The other views go on, and the page says that it cannot be trusted.
      reportError(error);
    }
  }
}
