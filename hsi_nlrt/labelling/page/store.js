// What the page knows. `state` is the server's; the rest belongs to this tab.
export const store = {
  about: null,
  state: null,
  chosen: null,
  tool: "point",
  picture: null,
  overlay: "map",
  opacity: 0.55,
  // The scene's (column, row) at the canvas's middle, and screen pixels to one of the scene's.
  camera: { column: 0, row: 0, zoom: 1 },
  layers: {},
  map: null,
  corners: [],
  pointer: null,
  spectrum: null,
  spectra: {},
  walked: null,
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

export function colorOf(name) {
  return store.state.classes.find((each) => each.name === name)?.color ?? "#ffffff";
}
