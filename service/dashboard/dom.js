// Builds elements, and brings the page up to date in place, so that focus, scrolling and typed text survive.
// Text only ever enters as a text node or an attribute's value, never as markup.

const SVG = "http://www.w3.org/2000/svg";
const HANDLERS = ["onclick", "onchange", "oninput", "onkeydown", "onsubmit", "ontoggle"];
// The user opens a <details>, and `hold` sets a style.
const NOT_PATCHED = new Set(["open", "style"]);

export const byId = (id) => document.getElementById(id);

/** Make an element from "tag.class.class", optional attributes, and children. False, null and undefined are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = tag.startsWith("svg:") ? document.createElementNS(SVG, tag.slice(4)) : document.createElement(tag);
  const { class: more, ...attributes } = rest[0]?.constructor === Object ? rest.shift() : {};
  const names = [...classes, more].filter(Boolean).join(" ");
  if (names) element.setAttribute("class", names);
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (isGiven(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(rest));
  return element;
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", key: typeof label === "string" && label, onclick, ...attributes }, label);

/** Make the children of `parent` equal to these, reusing each node that has the same tag and `key`. */
export function patch(parent, ...children) {
  const spare = new Map();
  for (const node of parent.childNodes) spare.set(identity(node), [...(spare.get(identity(node)) ?? []), node]);
  const wanted = nodes(children).map((fresh) => {
    const old = spare.get(identity(fresh))?.shift();
    return old ? updated(old, fresh) : fresh;
  });
  for (const node of [...spare.values()].flat()) node.remove();

  let next = parent.firstChild;
  for (const node of wanted) {
    // Moving the focused node would blur it, so the others move around it.
    if (node === next || (node.parentNode === parent && node.contains(document.activeElement))) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function updated(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !NOT_PATCHED.has(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value && !NOT_PATCHED.has(name)) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  patch(old, [...fresh.childNodes]);
  return old;
}

const isGiven = (value) => value !== false && value !== null && value !== undefined;
const identity = (node) => `${node.nodeName} ${node.getAttribute?.("key") ?? ""}`;
const nodes = (children) =>
  children
    .flat(Infinity)
    .filter((child) => isGiven(child) && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
