// The strip of a set's scenes, and going from one to another.
import { ask } from "./api.js";
import { fit } from "./camera.js";
import { pictureFor } from "./display.js";
import { byId, counted, element, percent, showList, toast } from "./dom.js";
import { colorOf, store, update, watch, watchValue } from "./store.js";
import { startThumbnails } from "./thumbnails.js";

const cameras = new Map();
let wanted;

export const describeScene = (scene) => Promise.all([ask("about", { scene }), ask("state", { scene })]);

export function showScene(about, state) {
  const nothing = { layers: {}, map: null, corners: [], stroke: null, preview: null, walked: null, offered: null, spectrum: null };
  const changes = { about, state, ...nothing, ...pictureFor(about) };
  // The camera goes first, so that nothing is asked for the view of the scene before.
  Object.assign(store, changes);
  if (cameras.has(about.scene)) update({ camera: cameras.get(about.scene) });
  else fit();
  update(changes);
  if (state.scenes.length > 1) history.replaceState(null, "", `#${about.scene + 1}`);
}

// Resolves to whether that scene is shown now.
export async function openScene(scene) {
  wanted = scene;
  if (scene === store.about.scene) return true;
  Object.assign(byId("hint"), { textContent: `Opening ${store.state.scenes[scene].name}…`, hidden: false });
  try {
    const found = await describeScene(scene);
    if (wanted !== scene) return false;
    cameras.set(store.about.scene, store.camera);
    showScene(...found);
    return true;
  } catch (error) {
    toast(error.message, true);
    update({ state: store.state });
    return false;
  }
}

function card({ name }, scene) {
  const parts = {
    canvas: element("canvas"),
    shares: element("span", { className: "shares" }),
    name: element("span", { className: "name" }, name),
    labels: element("span", { className: "quiet" }),
    need: element("span"),
  };
  const button = element("button", { onclick: () => openScene(scene) }, ...Object.values(parts));
  return { ...parts, button, scene, shown: null };
}

function showShares(parent, pixels) {
  showList(parent, pixels, () => element("i"), ([name]) => name).forEach((bar, index) => {
    const [name, count] = pixels[index];
    bar.title = `${name}: ${counted(count, "pixel")}`;
    Object.assign(bar.style, { flex: `${count} 0 3px`, background: colorOf(name) });
  });
}

const isUpdating = () => store.state.busy || store.state.surveying;

function renderCard(parts) {
  const { name, pixels, waiting, unfamiliar, error } = store.state.scenes[parts.scene];
  const isNeediest = store.state.neediest[0] === parts.scene && unfamiliar >= 1 && !isUpdating();
  parts.button.ariaCurrent = parts.scene === store.about.scene;
  const shown = JSON.stringify([store.state.scenes[parts.scene], isNeediest, pixels.map(([each]) => colorOf(each))]);
  if (shown === parts.shown) return;
  parts.shown = shown;
  const total = pixels.reduce((sum, [, count]) => sum + count, 0);
  const share = unfamiliar === null ? "" : `${percent(unfamiliar)} unfamiliar`;
  parts.button.title = error ?? name;
  showShares(parts.shares, pixels);
  parts.labels.textContent = waiting ? `${counted(waiting, "point")} to label` : total ? `${total.toLocaleString("en")} px labelled` : "No labels";
  parts.need.textContent = error ? "Cannot be mapped" : share;
  parts.need.className = isNeediest || error ? "neediest" : "quiet";
}

export function startScenes() {
  if (store.state.scenes.length < 2) return;
  const cards = store.state.scenes.map(card);
  byId("strip").hidden = false;
  byId("scenes").append(...cards.map(({ button }) => element("li", {}, button)));
  startThumbnails(cards.map(({ canvas }) => canvas));
  watch(["state"], () => {
    cards.forEach(renderCard);
    byId("surveying").textContent = isUpdating() ? "updating…" : `${cards.length}`;
  });
  watchValue(["about"], () => store.about.scene, () => cards[store.about.scene].button.scrollIntoView({ block: "nearest" }));
}
