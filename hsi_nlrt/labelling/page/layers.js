// Fetches the pictures and the map of what is in view.
import { ask, oneAtATime } from "./api.js";
import { inView } from "./camera.js";
import { colorOf, store, update, watch } from "./store.js";

const SETTLE_MILLISECONDS = 120;
const LOW = [178, 24, 43];
const MIDDLE = [247, 247, 247];
const HIGH = [33, 102, 172];

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const levelsOf = (color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
const mix = (from, to, share) => from.map((level, at) => level + (to[at] - level) * share);
const CONFIDENCE_COLORS = Array.from({ length: 101 }, (_, percent) =>
  percent < 60 ? mix(LOW, MIDDLE, percent / 60) : mix(MIDDLE, HIGH, (percent - 60) / 40),
);

async function showPicture(layer, name, view) {
  const found = await ask("picture", { name, ...view });
  const image = Object.assign(new Image(), { src: found.image });
  await image.decode();
  update({ layers: { ...store.layers, [layer]: { ...found, image } } });
}

function painted(map, colorAt) {
  const data = new ImageData(map.right - map.left, map.bottom - map.top);
  map.classes.forEach((index, at) => {
    if (!index) return;
    data.data.set(colorAt(at), 4 * at);
    data.data[4 * at + 3] = 255;
  });
  const image = new OffscreenCanvas(data.width, data.height);
  image.getContext("2d").putImageData(data, 0, 0);
  return { ...map, image };
}

const fetchOverview = oneAtATime(() => {
  const { rows, columns } = store.about;
  return showPicture("overview", store.picture, { top: 0, left: 0, bottom: rows, right: columns });
});

const fetchDetail = oneAtATime(async () => {
  if (!store.about.whole) await showPicture("detail", store.picture, inView());
  if (store.about.given) await showPicture("given", "given", inView());
});

const fetchMap = oneAtATime(async () => {
  const found = store.about.blind ? null : await ask("map", inView());
  const map = found && { ...found, classes: bytesOf(found.classes), confidence: bytesOf(found.confidence) };
  const colors = map?.names.map((name) => levelsOf(colorOf(name)));
  const overlays = {
    map: map && painted(map, (at) => colors[map.classes[at] - 1]),
    confidence: map && painted(map, (at) => CONFIDENCE_COLORS[map.confidence[at]]),
  };
  update({ map, layers: { ...store.layers, ...overlays } });
});

export function startLayers() {
  let timer;
  let mapped;
  watch(["camera"], () => {
    clearTimeout(timer);
    timer = setTimeout(() => [fetchDetail(), fetchMap()], SETTLE_MILLISECONDS);
  });
  watch(["picture"], () => [fetchOverview(), fetchDetail()]);
  watch(["state"], () => {
    const stage = `${store.state.revision} ${store.state.busy}`;
    if (stage !== mapped) fetchMap();
    mapped = stage;
  });
}
