// The small picture of each scene of a set, under its map.
import { ask, oneAtATime } from "./api.js";
import { oncePerFrame } from "./dom.js";
import { bytesOf, decoded } from "./layers.js";
import { smallImage } from "./overlay.js";
import { store, watch, watchValue } from "./store.js";

const SETTLE_MILLISECONDS = 400;

const isMapWanted = () => !store.about.blind && store.overlay !== null;

function draw({ canvas, image, map }) {
  if (!image) return;
  const context = Object.assign(canvas, { width: image.width, height: image.height }).getContext("2d");
  const isMapped = map && isMapWanted();
  context.filter = isMapped && store.grey ? "grayscale(1)" : "none";
  context.drawImage(image, 0, 0);
  if (isMapped) Object.assign(context, { filter: "none", globalAlpha: store.opacity }).drawImage(smallImage(map), 0, 0);
}

async function fetchPicture(thumbnail) {
  if (thumbnail.bands === `${store.bands}`) return;
  thumbnail.bands = `${store.bands}`;
  thumbnail.image = await decoded((await ask("thumbnail", { scene: thumbnail.scene, bands: store.bands })).image);
}

// The last map stays while the model is trained again.
async function fetchMap(thumbnail) {
  const { busy, revision } = store.state;
  if (busy || !isMapWanted() || thumbnail.revision === revision) return;
  thumbnail.revision = revision;
  const found = await ask("small-map", { scene: thumbnail.scene });
  thumbnail.map = found && { ...found, classes: bytesOf(found.classes) };
}

// Only those in sight are read, one at a time. The card of a scene that fails says why.
async function fetchAll(thumbnails) {
  for (const fetchPart of [fetchPicture, fetchMap]) {
    for (const thumbnail of thumbnails) {
      if (!thumbnail.isInSight) continue;
      await fetchPart(thumbnail).catch(() => {});
      draw(thumbnail);
    }
  }
}

export function startThumbnails(canvases) {
  const thumbnails = canvases.map((canvas, scene) => ({ canvas, scene, isInSight: false }));
  const refresh = oneAtATime(() => fetchAll(thumbnails));
  const byCanvas = new Map(thumbnails.map((each) => [each.canvas, each]));
  const observer = new IntersectionObserver((changes) => {
    for (const { target, isIntersecting } of changes) byCanvas.get(target).isInSight = isIntersecting;
    refresh();
  });
  for (const canvas of canvases) observer.observe(canvas);
  let timer;
  watch(["bands"], () => {
    clearTimeout(timer);
    timer = setTimeout(refresh, SETTLE_MILLISECONDS);
  });
  watchValue(["state", "overlay"], () => [store.state.revision, store.state.busy, isMapWanted()], refresh);
  watch(
    ["state", "overlay", "opacity", "grey", "solo", "chosen"],
    oncePerFrame(() => thumbnails.filter(({ isInSight }) => isInSight).forEach(draw)),
  );
}
