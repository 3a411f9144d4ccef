// The map's fixed content, laid flat in kilometres east and north, as the service lays it.

const EARTH_RADIUS_KM = 6371.007;
const RADIANS = Math.PI / 180;

/** Prepare the service's map document for drawing. */
export function grid({ version, centre, circuits, areas }) {
  const project = equalArea(...centre);
  const shape = (lines) => {
    const flat = lines.map(project);
    return { lines: flat, box: boxAround(flat) };
  };
  const routes = circuits.map((circuit, row) => ({ ...circuit, row, ...shape(circuit.route) }));
  const circuitsOf = new Map();
  for (const { id, groups } of circuits) {
    for (const contingency of [id, ...groups]) circuitsOf.set(contingency, [...(circuitsOf.get(contingency) ?? []), id]);
  }
  const land = areas.map(shape);
  const wires = boxAround(routes.map((circuit) => circuit.box));
  const both = boxAround([wires, ...land.map((area) => area.box)]);
  return {
    version,
    project,
    circuits: routes,
    byId: new Map(routes.map((circuit) => [circuit.id, circuit])),
    circuitsOf,
    areas: land,
    // The whole coast is shown, unless the areas reach far beyond the grid.
    box: diagonal(both) < 1.6 * diagonal(wires) ? both : wires,
  };
}

/** Return [west, south, east, north] around lists of x, y, x, y... A box is such a list too. */
export function boxAround(lines) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const line of lines) {
    for (let at = 0; at < line.length; at++) {
      const axis = at % 2;
      box[axis] = Math.min(box[axis], line[at]);
      box[axis + 2] = Math.max(box[axis + 2], line[at]);
    }
  }
  return box;
}

export const diagonal = ([west, south, east, north]) => Math.hypot(east - west, north - south);
export const overlap = (one, other) => one[0] <= other[2] && other[0] <= one[2] && one[1] <= other[3] && other[1] <= one[3];

/** Return the shortest of a group's circuits, which is likeliest to be where they run together. */
export const shortest = (map, ids) => ids.map((id) => map.byId.get(id)).sort((one, other) => diagonal(one.box) - diagonal(other.box))[0];

export function distanceKm({ lines }, x, y) {
  let nearest = Infinity;
  for (const line of lines) {
    for (let at = 2; at < line.length; at += 2) {
      const [east, north] = [line[at] - line[at - 2], line[at + 1] - line[at - 1]];
      const [toX, toY] = [x - line[at - 2], y - line[at - 1]];
      const along = Math.max(0, Math.min(1, (toX * east + toY * north) / (east * east + north * north) || 0));
      nearest = Math.min(nearest, Math.hypot(toX - along * east, toY - along * north));
    }
  }
  return nearest;
}

/** Return the point halfway along a circuit's longest line. */
export function middle({ lines }) {
  const line = lines.reduce((one, other) => (other.length > one.length ? other : one));
  const steps = Array.from({ length: line.length / 2 - 1 }, (_, at) => Math.hypot(line[2 * at + 2] - line[2 * at], line[2 * at + 3] - line[2 * at + 1]));
  let [left, at] = [steps.reduce((sum, step) => sum + step, 0) / 2, 0];
  while (at < steps.length - 1 && left > steps[at]) left -= steps[at++];
  return [0, 1].map((axis) => line[2 * at + axis] + (left / steps[at] || 0) * (line[2 * at + 2 + axis] - line[2 * at + axis]));
}

/** Lambert's azimuthal equal-area projection on a sphere. It takes and returns flat lists of points. */
function equalArea(centreLongitudeDeg, centreLatitudeDeg) {
  const [sinCentre, cosCentre] = [Math.sin(centreLatitudeDeg * RADIANS), Math.cos(centreLatitudeDeg * RADIANS)];
  return (degrees) => {
    const km = new Float32Array(degrees.length);
    for (let at = 0; at < degrees.length; at += 2) {
      const [east, latitude] = [(degrees[at] - centreLongitudeDeg) * RADIANS, degrees[at + 1] * RADIANS];
      const [sin, cos] = [Math.sin(latitude), Math.cos(latitude)];
      const scale = EARTH_RADIUS_KM * Math.sqrt(2 / Math.max(1 + sinCentre * sin + cosCentre * cos * Math.cos(east), 1e-9));
      km[at] = scale * cos * Math.sin(east);
      km[at + 1] = scale * (cosCentre * sin - sinCentre * cos * Math.cos(east));
    }
    return km;
  };
}
