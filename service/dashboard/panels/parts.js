// The pieces that panels are made of.

import { h } from "../dom.js";

export const part = (title, ...content) => h("section.part", { key: title }, h("h3", title), content);

/** [name, value] pairs. False ones are left out. */
export const facts = (...pairs) =>
  h("dl.facts", pairs.filter(Boolean).map(([name, ...value]) => h("div", h("dt", name), h("dd", value))));

export const bullets = (lines) => lines.length > 0 && h("ul.bullets", lines.map((line) => h("li", line)));

/** Columns are [heading, cell of a row, class]. Figures, which take the class "number", line up on the right. */
export function table(columns, rows) {
  const given = columns.filter(Boolean);
  return h(
    "table",
    h("thead", h("tr", given.map(([heading, , name]) => h("th", { scope: "col", class: name }, heading)))),
    h("tbody", rows.map((row) => h("tr", given.map(([, cell, name]) => h("td", { class: name }, cell(row)))))),
  );
}

export const folded = (key, summary, ...content) => h("details", { key }, h("summary", summary), content);

/** Bars of [width, height], with a caption under each end. */
export function bars(description, sizes, from, to) {
  const [total, highest] = [sizes.reduce((sum, [width]) => sum + width, 0), Math.max(...sizes.map(([, height]) => height))];
  let x = 0;
  const outline = sizes.map(([width, height]) => `V${1 - (height / highest || 0)}H${(x += width / total)}`).join("");
  return h(
    "figure.bars",
    h("svg:svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", role: "img", "aria-label": description }, h("svg:path", { d: `M0 1${outline}V1z` })),
    h("figcaption", h("span", from), h("span", description), h("span", to)),
  );
}
