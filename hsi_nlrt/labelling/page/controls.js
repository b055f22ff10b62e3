// The toolbar, the hint and the status line.
import { edit, post } from "./api.js";
import { fit, inView, zoomBy } from "./camera.js";
import { byId, element, toast } from "./dom.js";
import { pixelInFocus } from "./spectrum.js";
import { store, update, watch } from "./store.js";
import { chooseTool } from "./tools.js";
import { undo } from "./walk.js";

export function toggleOverlay(overlay) {
  update({ overlay: store.overlay === overlay ? null : overlay });
}

export function nextPicture() {
  const names = store.about.pictures;
  update({ picture: names[(names.indexOf(store.picture) + 1) % names.length] });
}

export async function save() {
  const button = byId("save");
  if (button.disabled) return;
  const label = button.textContent;
  Object.assign(button, { disabled: true, textContent: "Saving…" });
  try {
    const { files, estimate } = await post("save");
    const accuracy = estimate.oa === null ? "" : ` Estimated accuracy: ${estimate.oa.toFixed(0)} %.`;
    toast(`Wrote ${files.join(" and ")}.${accuracy}`);
  } catch (error) {
    toast(error.message, true);
  }
  Object.assign(button, { disabled: false, textContent: label });
}

function hint() {
  const { state, map, corners, about } = store;
  const labelled = state.classes.filter(({ pixels }) => pixels).length;
  if (!state.classes.length) return "Name a class on the right, and then click a pixel of it.";
  if (about.blind) return "";
  if (corners.length) return "Click the first corner or press Enter to finish. Esc cancels.";
  if (labelled < 2) return "Label two classes, and the map appears. White rings are good places to start.";
  if (!map) return "Training…";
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
  const mapped = map?.classes[at] ? `: ${map.names[map.classes[at] - 1]}, ${map.confidence[at]} % sure` : "";
  return `Row ${row}, column ${column}${mapped}`;
}

function render() {
  const { state, connected, unsent, about } = store;
  for (const button of byId("tools").children) {
    button.ariaPressed = button.dataset.tool === store.tool;
    button.disabled = button.dataset.tool === "polygon" && !state.polygons;
  }
  for (const button of byId("overlays").children) button.ariaPressed = button.dataset.overlay === store.overlay;
  byId("undo").disabled = !state.undo;
  byId("redo").disabled = !state.redo;
  byId("picture").value = store.picture;
  byId("scale").hidden = store.overlay !== "confidence" || !store.map;
  Object.assign(byId("hint"), { textContent: hint(), hidden: !hint() });
  const saving = unsent ? "Saving…" : `Labels are saved in ${about.file}`;
  byId("saved").textContent = connected ? saving : "The server has stopped. Earlier edits are saved; run the command again.";
  byId("saved").classList.toggle("lost", !connected);
}

export function startControls() {
  const { name, pictures, blind } = store.about;
  document.title = `${name}: hsi-nlrt label`;
  document.body.classList.toggle("blind", blind);
  byId("title").textContent = name;
  byId("picture").append(...pictures.map((each) => element("option", {}, each)));
  byId("picture").onchange = ({ target }) => [update({ picture: target.value }), target.blur()];
  byId("opacity").oninput = ({ target }) => update({ opacity: target.value / 100 });
  for (const button of byId("tools").children) button.onclick = () => chooseTool(button.dataset.tool);
  for (const button of byId("overlays").children) button.onclick = () => toggleOverlay(button.dataset.overlay);
  const actions = {
    undo,
    redo: () => edit({ kind: "redo" }),
    save,
    fit,
    "zoom-in": () => zoomBy(1.5),
    "zoom-out": () => zoomBy(1 / 1.5),
    keys: () => byId("help").showModal(),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  watch(["state", "tool", "overlay", "picture", "map", "corners", "connected", "unsent"], render);
  watch(["pointer", "map", "walked"], () => (byId("pointer").textContent = underPointer()));
}
