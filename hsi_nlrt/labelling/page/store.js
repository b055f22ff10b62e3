// What the page knows. `about` and `state` are the server's, for the scene that is shown.
// The rest belongs to this tab.
export const store = {
  about: null,
  state: null,
  chosen: null,
  tool: "point",
  // The brush's width in the scene's pixels, and how far a region grows, in percent of the usual.
  size: 5,
  tolerance: 100,
  // `bands` are one or three, from 0; with none, the picture is of components. `clip` is in 0.1 %.
  picture: null,
  bands: [],
  stretch: "scene",
  clip: 10,
  overlay: "map",
  opacity: 0.55,
  solo: false,
  grey: true,
  labels: true,
  // The scene's (column, row) at the canvas's middle, and screen pixels to one of the scene's.
  camera: { column: 0, row: 0, zoom: 1 },
  layers: {},
  map: null,
  corners: [],
  // Pixels as runs: under the brush, in the preview of a region, and on their way to the server.
  stroke: null,
  preview: null,
  pending: [],
  pointer: null,
  spectrum: null,
  spectra: {},
  library: null,
  // The point of a walk, whether it has been shown, and the class that Enter would give it.
  walked: null,
  seen: false,
  offered: null,
  // The start of a class's number.
  digits: "",
  connected: true,
  unsent: 0,
};

const watchers = [];

export function watch(keys, action) {
  watchers.push({ keys, action });
}

export function update(changes) {
  Object.assign(store, changes);
  for (const { keys, action } of watchers) {
    if (keys.some((key) => key in changes)) action();
  }
}

// As `watch`, but the action runs only when what `describe` gives has changed.
export function watchValue(keys, describe, action) {
  let last;
  watch(keys, () => {
    const now = JSON.stringify(describe());
    if (now === last) return;
    last = now;
    action();
  });
}

export function colorOf(name) {
  return store.state.classes.find((each) => each.name === name)?.color ?? "#ffffff";
}

export function isInScene({ row, column }) {
  return row >= 0 && column >= 0 && row < store.about.rows && column < store.about.columns;
}

const KEPT = ["size", "tolerance", "picture", "bands", "stretch", "clip", "overlay", "opacity", "solo", "grey", "labels"];

// A reload keeps the settings.
export function keepSettings() {
  Object.assign(store, JSON.parse(sessionStorage.getItem(location.pathname)));
  watch(KEPT, () => {
    const settings = Object.fromEntries(KEPT.map((key) => [key, store[key]]));
    sessionStorage.setItem(location.pathname, JSON.stringify(settings));
  });
}
