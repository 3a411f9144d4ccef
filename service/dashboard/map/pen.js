// Draws lines, marks and labels on a canvas, in the theme's colours and at the size of the page's text.

import { overlap } from "./grid.js";

// Points nearer than this many pixels to the last are skipped, which keeps a continent quick.
const FINEST = 1.5;
// The side of the squares in which the pen remembers what a label should not cover.
const SQUARE = 6;

const square = (x, y) => Math.floor(x / SQUARE) * 65_536 + Math.floor(y / SQUARE);

export class Pen {
  constructor(canvas, view) {
    const ratio = devicePixelRatio;
    const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    // Whole pixels, or the browser would resample the picture.
    Object.assign(canvas.style, { width: `${view.width}px`, height: `${view.height}px` });
    this.view = view;
    this.style = getComputedStyle(document.documentElement);
    this.unit = parseFloat(this.style.fontSize) / 15;
    this.context = canvas.getContext("2d", { alpha: false });
    this.context.setTransform(ratio, 0, 0, ratio, 0, 0);
    Object.assign(this.context, { lineJoin: "round", lineCap: "round", textBaseline: "middle", textAlign: "left" });
    this.context.font = `600 ${12.5 * this.unit}px ${this.style.fontFamily}`;
    this.labelled = [];
    this.busy = new Set();
  }

  colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }

  clear(colour = "sea") {
    this.context.fillStyle = this.colour(colour);
    this.context.fillRect(0, 0, this.view.width, this.view.height);
  }

  /** Draw a canvas that was painted for another view where it belongs in this one. */
  copy(canvas, from) {
    const [west, , , north] = from.box;
    const factor = this.view.scale / from.scale;
    this.context.drawImage(canvas, this.view.x(west), this.view.y(north), from.width * factor, from.height * factor);
  }

  /** Trace each shape in view, and paint it. Many short paths are quicker than one that spans the canvas. */
  shapes(shapes, paint) {
    const { context, view } = this;
    const box = view.box;
    this.dip(paint);
    for (const shape of shapes) {
      if (shape.box && !overlap(shape.box, box)) continue;
      context.beginPath();
      for (const line of shape.lines) {
        let [lastX, lastY] = [view.x(line[0]), view.y(line[1])];
        context.moveTo(lastX, lastY);
        for (let at = 2; at < line.length; at += 2) {
          const [x, y] = [view.x(line[at]), view.y(line[at + 1])];
          if (Math.abs(x - lastX) + Math.abs(y - lastY) < FINEST && at < line.length - 2) continue;
          context.lineTo(x, y);
          [lastX, lastY] = [x, y];
        }
      }
      this.finish(paint);
    }
  }

  /** Trace a mark at each wanted point in view, and paint it. */
  marks(points, wanted, trace, paint) {
    const { context, view } = this;
    const margin = 100 * this.unit;
    this.dip(paint);
    for (let index = 0; 2 * index < points.length; index++) {
      const [x, y] = [view.x(points[2 * index]), view.y(points[2 * index + 1])];
      if (x < -margin || y < -margin || x > view.width + margin || y > view.height + margin || !wanted(index)) continue;
      context.beginPath();
      trace(context, x, y, index);
      this.finish(paint);
    }
  }

  /** Count the small squares of the map that these points fall in. */
  spots(points) {
    const squares = new Set();
    for (let at = 0; at < points.length; at += 2) squares.add(square(points[at] * this.view.scale, points[at + 1] * this.view.scale));
    return squares.size;
  }

  /** Have labels keep off these shapes where they can. */
  keepClear(shapes) {
    const { view } = this;
    for (const line of shapes.filter((shape) => overlap(shape.box, view.box)).flatMap((shape) => shape.lines)) {
      for (let at = 2; at < line.length; at += 2) {
        const [east, north] = [line[at] - line[at - 2], line[at + 1] - line[at - 1]];
        const steps = Math.min(Math.ceil((Math.hypot(east, north) * view.scale) / SQUARE), 1000);
        for (let step = 0; step < steps; step++) {
          this.busy.add(square(view.x(line[at] - (east * step) / steps), view.y(line[at + 1] - (north * step) / steps)));
        }
      }
    }
  }

  /** Write on a plate at the first of the offsets that covers least, and return its box, if any offset is free. */
  label(text, x, y, offsets, { fill, stroke, ink }) {
    const { context, unit, view } = this;
    const [width, height] = [context.measureText(text).width + 8 * unit, 18 * unit];
    const [box] = offsets
      .map(([right, down]) => [x + right * unit - (right < 0 ? width : right ? 0 : width / 2), y + down * unit - height / 2])
      .map(([left, top]) => [left, top, left + width, top + height])
      .filter((each) => each[0] >= 0 && each[1] >= 0 && each[2] <= view.width && each[3] <= view.height)
      .filter((each) => !this.labelled.some((other) => overlap(each, other)))
      .map((each, order) => [each, this.#covered(each) + order / 4])
      .reduce((best, each) => (each[1] < best[1] ? each : best), [null, Infinity]);
    if (!box || x < 0 || y < 0 || x > view.width || y > view.height) return null;
    this.labelled.push(box);
    this.dip({ fill, stroke, width: 1 });
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(Math.max(box[0], Math.min(x, box[2])), Math.max(box[1], Math.min(y, box[3])));
    context.rect(box[0], box[1], width, height);
    this.finish({ fill, stroke });
    context.fillStyle = this.colour(ink);
    context.fillText(text, box[0] + 4 * unit, box[1] + height / 2 + 0.5);
    return box;
  }

  #covered([left, top, right, bottom]) {
    let count = 0;
    for (let x = left; x < right + SQUARE; x += SQUARE) {
      for (let y = top; y < bottom + SQUARE; y += SQUARE) count += this.busy.has(square(x, y));
    }
    return count;
  }

  dip({ fill, stroke, width = 1, dash = [] }) {
    if (fill) this.context.fillStyle = this.colour(fill);
    if (stroke) this.context.strokeStyle = this.colour(stroke);
    this.context.lineWidth = width * this.unit;
    this.context.setLineDash(dash.map((length) => length * this.unit));
  }

  finish({ fill, stroke }) {
    if (fill) this.context.fill("evenodd");
    if (stroke) this.context.stroke();
  }
}
