// GeoJSON geometries in (column, row), as paths on the screen.
import { toScreen } from "./camera.js";
import { store } from "./store.js";

const DOT = 4.5;
const probe = new OffscreenCanvas(1, 1).getContext("2d");

function trace(path, points, closed) {
  points.forEach((point, at) => path[at ? "lineTo" : "moveTo"](...toScreen(point)));
  if (closed) path.closePath();
}

export function circle(point, radius, path = new Path2D()) {
  const [x, y] = toScreen(point);
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
  return path;
}

export function pathOf(shape, path = new Path2D()) {
  const { type, coordinates } = shape;
  if (type === "Point") circle(coordinates, DOT, path);
  else if (type === "LineString") trace(path, coordinates, false);
  else if (type === "Polygon") coordinates.forEach((ring) => trace(path, ring, true));
  else if (type === "GeometryCollection") shape.geometries.forEach((part) => pathOf(part, path));
  else coordinates.forEach((part) => pathOf({ type: type.slice(5), coordinates: part }, path));
  return path;
}

export const isLine = (shape) => shape.type.endsWith("LineString");

// The labels that are in sight, from the bottom to the top. The one that counts is on top.
export const drawnEntries = () => (store.labels ? store.state.entries.toSorted((one, other) => one.layer - other.layer) : []);

// The top one at this place on the screen. A narrow area is also hit just outside its edge.
export function entryAt(place) {
  probe.lineWidth = DOT;
  const entries = drawnEntries();
  const isNear = ({ shape }) => probe.isPointInStroke(pathOf(shape), ...place);
  const isOn = ({ shape }) => (isLine(shape) ? isNear({ shape }) : probe.isPointInPath(pathOf(shape), ...place, "evenodd"));
  return entries.findLast(isOn) ?? entries.findLast(isNear);
}

// `runs` are [row, first column, column after the last], in order. Gives their area and its outline.
export function pathsOfRuns(runs) {
  const [area, outline, ends] = [new Path2D(), new Path2D(), new Map()];
  for (const [row, first, stop] of runs) {
    trace(area, [[first, row], [stop, row], [stop, row + 1], [first, row + 1]], true);
    for (const column of [first, stop]) trace(outline, [[column, row], [column, row + 1]], false);
    for (const line of [row, row + 1]) ends.set(line, [...(ends.get(line) ?? []), first, stop]);
  }
  // Between two rows, the outline runs where only one of them has a pixel.
  for (const [line, columns] of ends) {
    columns.sort((a, b) => a - b);
    for (let at = 0; at < columns.length; at += 2) {
      if (columns[at] < columns[at + 1]) trace(outline, [[columns[at], line], [columns[at + 1], line]], false);
    }
  }
  return { area, outline };
}

// The middle of the box around a shape's first ring or line.
export function middleOf(shape) {
  let points = [shape.coordinates ?? shape.geometries[0].coordinates];
  while (Array.isArray(points[0][0])) points = points[0];
  const along = (axis) => points.map((point) => point[axis]);
  return [0, 1].map((axis) => (Math.min(...along(axis)) + Math.max(...along(axis))) / 2);
}
