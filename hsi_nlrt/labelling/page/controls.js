// The toolbar, the hint and the status line.
import { post } from "./api.js";
import { fit, inView, zoomBy } from "./camera.js";
import { byId, counted, percent, toast } from "./dom.js";
import { pixelInFocus } from "./spectrum.js";
import { store, update, watch } from "./store.js";
import { chooseTool, isUsable } from "./tools.js";
import { undoOrRedo } from "./walk.js";

// The steps of the sliders. Small values need finer ones.
const STEPS = {
  size: [1, 2, 3, 4, 5, 7, 9, 12, 16, 21, 28, 40, 60, 100],
  tolerance: [20, 30, 40, 50, 65, 80, 100, 125, 150, 200, 250, 320, 400],
};
const SETTING_OF = { brush: "size", erase: "size", grow: "tolerance" };

export function stepSetting(by) {
  const key = SETTING_OF[store.tool];
  if (key) update({ [key]: STEPS[key][STEPS[key].indexOf(store[key]) + by] ?? store[key] });
}

export async function save() {
  const button = byId("save");
  if (button.disabled) return;
  const label = button.textContent;
  Object.assign(button, { disabled: true, textContent: "Saving…" });
  try {
    const { files, estimate, failed } = await post("save");
    const isKnown = store.state.estimate && estimate.oa !== null;
    const accuracy = isKnown ? `Estimated accuracy: ${percent(estimate.oa)}.` : "";
    toast([`Wrote ${files.join(" and ")}.`, accuracy, ...failed].join(" "), failed.length > 0);
  } catch (error) {
    toast(error.message, true);
  }
  Object.assign(button, { disabled: false, textContent: label });
}

function hint() {
  const { state, map, corners, about } = store;
  const labelled = state.classes.filter(({ pixels, fixed }) => pixels || fixed).length;
  if (!store.layers.overview) return "Reading the scene…";
  if (!state.classes.length) return "Name a class on the right, and then click a pixel of it.";
  if (about.blind) return "";
  if (!store.chosen) return "Choose a class on the right.";
  if (store.tool === "erase" && !store.labels) return "Hidden labels are not erased. Press L to show them.";
  if (corners.length) return "Click the first corner or press Enter to finish. Esc cancels.";
  if (labelled < 2) return "Label two classes, and the map appears. White rings are good places to start.";
  if (!map) return state.busy ? "Training…" : "";
  const view = inView();
  const share = ((map.right - map.left) * (map.bottom - map.top)) / ((view.right - view.left) * (view.bottom - view.top));
  return !about.whole && share < 0.9 ? "The map is made for the middle of the view. Zoom in, or save it whole." : "";
}

function underPointer() {
  const { map } = store;
  const pixel = pixelInFocus();
  if (!pixel) return "";
  const { row, column } = pixel;
  const inside = map && row >= map.top && row < map.bottom && column >= map.left && column < map.right;
  const at = inside ? (row - map.top) * (map.right - map.left) + column - map.left : -1;
  const mapped = map?.classes[at] ? `: ${map.names[map.classes[at] - 1]}` : "";
  const sure = mapped && store.state.estimate ? `, ${percent(map.confidence[at])} sure` : "";
  const size = store.preview?.runs.reduce((sum, [, first, stop]) => sum + stop - first, 0);
  return `Row ${row}, column ${column}${mapped}${sure}${size ? `. A click labels ${counted(size, "pixel")}.` : ""}`;
}

function render() {
  const { state, connected, unsent, about } = store;
  for (const button of byId("tools").children) {
    button.ariaPressed = button.dataset.tool === store.tool;
    button.disabled = !isUsable(button.dataset.tool);
    button.dataset.use ??= button.title;
    button.title = button.disabled ? `${about.file} holds only points` : button.dataset.use;
  }
  for (const [key, steps] of Object.entries(STEPS)) {
    byId(`${key}-setting`).hidden = SETTING_OF[store.tool] !== key;
    Object.assign(byId(key), { max: steps.length - 1, value: steps.indexOf(store[key]) });
    byId(`${key}-shown`).value = `${store[key]} ${key === "size" ? "px" : "%"}`;
  }
  document.title = `${about.name}: hsi-nlrt label`;
  Object.assign(byId("title"), { textContent: about.name, title: about.name });
  byId("undo").disabled = !state.undo && !store.corners.length;
  byId("redo").disabled = !state.redo;
  Object.assign(byId("hint"), { textContent: hint(), hidden: !hint() });
  const saving = unsent ? "Saving…" : `Labels are saved in ${about.file}`;
  byId("saved").textContent = connected ? saving : "The server has stopped. Earlier edits are saved; run the command again.";
  byId("saved").classList.toggle("lost", !connected);
}

export function startControls() {
  document.body.classList.toggle("blind", store.about.blind);
  if (store.state.scenes.length > 1) byId("save").textContent = "Save maps and model";
  for (const button of byId("tools").children) button.onclick = () => chooseTool(button.dataset.tool);
  for (const [key, steps] of Object.entries(STEPS)) byId(key).oninput = ({ target }) => update({ [key]: steps[target.value] });
  const actions = {
    undo: () => undoOrRedo("undo"),
    redo: () => undoOrRedo("redo"),
    save,
    fit,
    "zoom-in": () => zoomBy(1.5),
    "zoom-out": () => zoomBy(1 / 1.5),
    keys: () => byId("help").showModal(),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  watch(["state", "tool", "size", "tolerance", "layers", "map", "corners", "chosen", "labels", "connected", "unsent"], render);
  watch(["pointer", "map", "walked", "preview"], () => (byId("pointer").textContent = underPointer()));
}
