// Which part of the map is on the canvas. A view never changes: each move makes a new one.

const LEAST_SPAN_KM = 40;
const [FEWEST_PIXELS_A_KM, MOST_PIXELS_A_KM] = [0.03, 200];

export class View {
  /** The centre is in kilometres, the scale in pixels a kilometre, and the size in pixels. */
  constructor(east, north, scale, width, height) {
    Object.assign(this, { east, north, scale, width, height });
  }

  /** Fit a box, leaving a share of the canvas free around it. */
  static around([west, south, east, north], width, height, margin) {
    const scales = [width / Math.max(east - west, LEAST_SPAN_KM), height / Math.max(north - south, LEAST_SPAN_KM)];
    return new View((west + east) / 2, (south + north) / 2, (1 - margin) * Math.min(...scales), width, height);
  }

  x(east) {
    return this.width / 2 + (east - this.east) * this.scale;
  }

  y(north) {
    return this.height / 2 - (north - this.north) * this.scale;
  }

  km(x, y) {
    return [this.east + (x - this.width / 2) / this.scale, this.north - (y - this.height / 2) / this.scale];
  }

  get box() {
    return [...this.km(0, this.height), ...this.km(this.width, 0)];
  }

  panned(right, down) {
    return new View(this.east - right / this.scale, this.north + down / this.scale, this.scale, this.width, this.height);
  }

  /** Zoom, keeping the given pixel where it is. */
  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.max(FEWEST_PIXELS_A_KM, Math.min(MOST_PIXELS_A_KM, this.scale * factor));
    return new View(...this.km(x, y), scale, this.width, this.height).panned(x - this.width / 2, y - this.height / 2);
  }

  resized(width, height) {
    return new View(this.east, this.north, this.scale, width, height);
  }
}
