// The controls of the picture and of the map.
import { byId, element } from "./dom.js";
import { store, update, watch, watchValue } from "./store.js";

const THREE = "Three bands";
const ONE = "One band";
// With so few, a slider is of no use, and their names need the room.
const FEW_BANDS = 16;

const presetOf = (name) => store.about.pictures.find((each) => each.name === name);
const pictureNames = () => [...store.about.pictures.map(({ name }) => name), THREE, ONE];

// Bands of the user's own choice start from those that are shown.
function choosePicture(picture) {
  const usual = store.about.pictures[0].bands;
  const three = store.bands.length === 3 ? store.bands : usual;
  const own = picture === ONE ? [store.bands[0] ?? usual[0]] : three;
  update({ picture, bands: presetOf(picture)?.bands ?? own });
}

export function nextPicture() {
  const names = pictureNames().filter((name) => name !== THREE);
  choosePicture(names[(names.indexOf(store.picture) + 1) % names.length]);
}

// For a scene that is being opened: the same picture, if it has those bands.
export function pictureFor({ pictures, bandNames }) {
  const isOwn = [THREE, ONE].includes(store.picture) && store.bands.every((band) => band < bandNames.length);
  const preset = pictures.find(({ name }) => name === store.picture) ?? pictures[0];
  return isOwn ? {} : { picture: preset.name, bands: preset.bands };
}

let lastOverlay = "map";

export function toggleOverlay(overlay) {
  if (overlay !== "confidence") lastOverlay = overlay;
  update({ overlay: store.overlay === overlay ? null : overlay });
}

export const toggleMap = () => toggleOverlay(lastOverlay);

function channelControls(label, channel) {
  const names = store.about.bandNames;
  const choose = ({ target }) => {
    const bands = store.bands.with(channel, Number(target.value));
    update({ picture: bands.length === 1 ? ONE : THREE, bands });
  };
  const options = names.map((name, value) => element("option", { value }, name));
  return [
    element("span", { className: "quiet" }, label),
    element("select", { ariaLabel: label, onchange: choose }, ...options),
    element("input", { type: "range", ariaLabel: label, min: 0, max: names.length - 1, oninput: choose }),
  ];
}

function buildChoices() {
  const labels = { 0: [], 1: ["Grey"], 3: ["Red", "Green", "Blue"] }[store.bands.length];
  byId("channels").classList.toggle("few", store.about.bandNames.length <= FEW_BANDS);
  byId("channels").replaceChildren(...labels.flatMap(channelControls));
}

function render() {
  for (const tag of ["select", "input"]) {
    byId("channels").querySelectorAll(tag).forEach((control, channel) => (control.value = store.bands[channel]));
  }
  for (const key of ["picture", "stretch", "clip"]) byId(key).value = store[key];
  for (const key of ["solo", "grey", "labels"]) byId(key).checked = store[key];
  for (const button of byId("overlays").children) button.ariaPressed = button.dataset.overlay === store.overlay;
  byId("opacity").value = 100 * store.opacity;
  byId("scale").hidden = store.overlay !== "confidence" || !store.map;
}

export function startDisplay() {
  if (store.overlay === "outlines") lastOverlay = store.overlay;
  watch(["about"], () => byId("picture").replaceChildren(...pictureNames().map((name) => element("option", {}, name))));
  watchValue(["about", "bands"], () => [store.about.bandNames, store.bands.length], buildChoices);
  watch(["about", "picture", "bands", "stretch", "clip", "solo", "grey", "labels", "overlay", "map"], render);
  byId("picture").onchange = ({ target }) => choosePicture(target.value);
  byId("stretch").onchange = ({ target }) => update({ stretch: target.value });
  byId("clip").onchange = ({ target }) => update({ clip: Number(target.value) });
  byId("opacity").oninput = ({ target }) => update({ opacity: target.value / 100 });
  for (const key of ["solo", "grey", "labels"]) byId(key).onchange = ({ target }) => update({ [key]: target.checked });
  for (const button of byId("overlays").children) button.onclick = () => toggleOverlay(button.dataset.overlay);
}
