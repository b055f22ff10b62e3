import { byId } from "./dom.js";
import { store, update } from "./store.js";

const canvas = byId("scene");
const MOST_ZOOM = 64;
const CLOSE_ZOOM = 12;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function toScreen([column, row]) {
  const camera = store.camera;
  return [
    canvas.clientWidth / 2 + (column - camera.column) * camera.zoom,
    canvas.clientHeight / 2 + (row - camera.row) * camera.zoom,
  ];
}

export function toScene([x, y]) {
  const { column, row, zoom } = store.camera;
  return [column + (x - canvas.clientWidth / 2) / zoom, row + (y - canvas.clientHeight / 2) / zoom];
}

export function inView() {
  const { rows, columns } = store.about;
  const [left, top] = toScene([0, 0]);
  const [right, bottom] = toScene([canvas.clientWidth, canvas.clientHeight]);
  return {
    top: clamp(Math.floor(top), 0, rows - 1),
    left: clamp(Math.floor(left), 0, columns - 1),
    bottom: clamp(Math.ceil(bottom), 1, rows),
    right: clamp(Math.ceil(right), 1, columns),
  };
}

function fittingZoom() {
  const { rows, columns } = store.about;
  return 0.96 * Math.min(canvas.clientWidth / columns, canvas.clientHeight / rows);
}

function look(column, row, zoom) {
  const { rows, columns } = store.about;
  update({ camera: { column: clamp(column, 0, columns), row: clamp(row, 0, rows), zoom } });
}

export function fit() {
  look(store.about.columns / 2, store.about.rows / 2, fittingZoom());
}

export function pan(across, down) {
  const { column, row, zoom } = store.camera;
  look(column - across / zoom, row - down / zoom, zoom);
}

// The scene's point `around` stays where it is on the screen.
export function zoomBy(factor, around = [store.camera.column, store.camera.row]) {
  const { column, row, zoom } = store.camera;
  const next = clamp(zoom * factor, fittingZoom() / 2, Math.max(MOST_ZOOM, fittingZoom()));
  const kept = zoom / next;
  look(around[0] + (column - around[0]) * kept, around[1] + (row - around[1]) * kept, next);
}

export const isClose = () => store.camera.zoom >= CLOSE_ZOOM;

export function goTo([column, row]) {
  look(column, row, Math.max(store.camera.zoom, CLOSE_ZOOM));
}
