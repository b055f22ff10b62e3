// Fetches the pictures and the map of what is in view.
import { askHere, forThisScene, oneAtATime } from "./api.js";
import { inView } from "./camera.js";
import { store, update, watch, watchValue } from "./store.js";

const SETTLE_MILLISECONDS = 120;

export const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export async function decoded(address) {
  const image = Object.assign(new Image(), { src: address });
  await image.decode();
  return image;
}

async function show(layer, name, query) {
  const found = await askHere(name, query);
  const image = await forThisScene(decoded(found.image));
  update({ layers: { ...store.layers, [layer]: { ...found, image } } });
}

function look() {
  const { top, left, bottom, right } = inView();
  const stretch = store.stretch === "view" ? [top, left, bottom, right] : [];
  return { bands: store.bands, clip: store.clip, stretch };
}

// The overview of a large scene is thinned, so what is in view is fetched too.
const fetchDetail = oneAtATime(async () => {
  if (store.about.thinned) await show("detail", "picture", { ...look(), ...inView() });
});

const fetchOverview = oneAtATime(() => {
  const { rows, columns } = store.about;
  return show("overview", "picture", { ...look(), top: 0, left: 0, bottom: rows, right: columns });
});

const fetchGiven = oneAtATime(async () => {
  if (store.about.given) await show("given", "given", inView());
});

const fetchMap = oneAtATime(async () => {
  const found = store.about.blind ? null : await askHere("map", inView());
  update({ map: found && { ...found, classes: bytesOf(found.classes), confidence: bytesOf(found.confidence) } });
});

function isMapped() {
  const [map, view] = [store.map, inView()];
  return map && map.top <= view.top && map.left <= view.left && map.bottom >= view.bottom && map.right >= view.right;
}

function followView() {
  fetchDetail();
  fetchGiven();
  if (store.stretch === "view") fetchOverview();
  if (!isMapped()) fetchMap();
}

export function startLayers() {
  let timer;
  watch(["camera"], () => {
    clearTimeout(timer);
    timer = setTimeout(followView, SETTLE_MILLISECONDS);
  });
  watch(["about", "bands", "stretch", "clip"], () => [fetchDetail(), fetchOverview()]);
  watchValue(["state"], () => [store.about.scene, store.state.revision, store.state.busy], fetchMap);
  watchValue(["state"], () => store.state.classes.map(({ color }) => color), fetchGiven);
}
