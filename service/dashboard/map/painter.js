// Paints the map, and repaints no more of it than has changed.

import { drawGround, drawOutline, drawPointedAt, drawScene } from "./layers.js";
import { Pen } from "./pen.js";

// A picture that takes longer than this is slid and stretched while the map moves, and painted again at rest.
const FRAME_MS = 12;
const REST_MS = 150;

export class Painter {
  labels = [];
  #canvas;
  #ground = { canvas: document.createElement("canvas"), of: [] };
  #picture = { canvas: document.createElement("canvas"), of: [], view: null };
  #cost = 0;
  #wanted = null;
  #frame = 0;
  #rest = 0;

  constructor(canvas) {
    this.#canvas = canvas;
  }

  /** Paint {view, scene, outline, focus, pointedAt, theme} at the next frame. */
  paint(wanted, moving = false) {
    this.#wanted = wanted;
    if (moving && this.#cost > FRAME_MS) {
      clearTimeout(this.#rest);
      this.#rest = setTimeout(() => {
        this.#rest = 0;
        this.paint(this.#wanted);
      }, REST_MS);
    }
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (!this.#rest) this.#renew();
      const pen = new Pen(this.#canvas, this.#wanted.view);
      pen.clear();
      pen.copy(this.#picture.canvas, this.#picture.view);
      if (this.#wanted.outline) drawOutline(pen, this.#wanted.outline);
      if (this.#wanted.pointedAt) drawPointedAt(pen, this.#wanted.pointedAt);
    });
  }

  #renew() {
    const { view, scene, focus, theme } = this.#wanted;
    const started = performance.now();
    const moved = changed(this.#ground, view, scene.map, theme, devicePixelRatio);
    if (moved) drawGround(new Pen(this.#ground.canvas, view), scene.map);
    if (!changed(this.#picture, scene, focus) && !moved) return;
    const pen = new Pen(this.#picture.canvas, view);
    pen.copy(this.#ground.canvas, view);
    this.labels = drawScene(pen, scene, focus);
    this.#picture.view = view;
    // A canvas puts its work off until it is copied, so copy it before taking the time.
    new Pen(this.#canvas, view).copy(this.#picture.canvas, view);
    if (moved) this.#cost = performance.now() - started;
  }
}

function changed(layer, ...inputs) {
  const before = layer.of;
  layer.of = inputs;
  return inputs.some((input, index) => input !== before[index]);
}
