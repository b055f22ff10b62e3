import { nextSuggestion, suggest } from "./advice.js";
import { edit } from "./api.js";
import { fit, pan, zoomBy } from "./camera.js";
import { choose, chooseBeside } from "./classes.js";
import { nextPicture, save, toggleOverlay } from "./controls.js";
import { byId, element } from "./dom.js";
import { store, update } from "./store.js";
import { chooseTool, finishPolygon } from "./tools.js";
import { isWalking, step, undo } from "./walk.js";

const PAN = 80;
const ARROWS = { arrowleft: [PAN, 0], arrowright: [-PAN, 0], arrowup: [0, PAN], arrowdown: [0, -PAN] };
const TOOLS = { p: "point", g: "polygon", e: "erase" };

// How the keys are listed, the keys themselves, what they do, and the action.
const SHORTCUTS = [
  ["1 to 9, 0", [..."1234567890"], "Choose a class", (key) => choose((Number(key) + 9) % 10)],
  ["[ ]", ["[", "]"], "The class before, or after", (key) => chooseBeside(key === "[" ? -1 : 1)],
  ["P G E", Object.keys(TOOLS), "Point, polygon, erase", (key) => chooseTool(TOOLS[key])],
  ["Enter", ["enter"], "Finish a polygon", finishPolygon],
  ["Backspace", ["backspace"], "Take back a corner", () => update({ corners: store.corners.slice(0, -1) })],
  ["Esc", ["escape"], "Cancel", () => update({ corners: [], walked: store.about.blind ? store.walked : null })],
  ["M C", ["m", "c"], "The map, the confidence", (key) => toggleOverlay(key === "m" ? "map" : "confidence")],
  ["V", ["v"], "The next picture", nextPicture],
  ["S", ["s"], "Suggest pixels", suggest],
  ["N", ["n"], "Go to the next point or suggestion", () => (isWalking() ? step(1) : nextSuggestion())],
  ["B", ["b"], "Go back a point", () => isWalking() && step(-1)],
  ["Arrows", Object.keys(ARROWS), "Pan", (key) => pan(...ARROWS[key])],
  ["+ -", ["+", "=", "-"], "Zoom", (key) => zoomBy(key === "-" ? 1 / 1.5 : 1.5)],
  ["F", ["f"], "Show the whole scene", fit],
  ["Ctrl+Z", ["ctrl+z"], "Undo", undo],
  ["Ctrl+Y", ["ctrl+y", "ctrl+shift+z"], "Redo", () => edit({ kind: "redo" })],
  ["Ctrl+S", ["ctrl+s"], "Save the map and the model", save],
  ["?", ["?"], "This list", () => byId("help").showModal()],
];

export function startKeys() {
  const rows = SHORTCUTS.flatMap(([shown, , meaning]) => [element("dt", {}, shown), element("dd", {}, meaning)]);
  byId("shortcuts").append(...rows);
  document.onkeydown = (event) => {
    const typing = event.target.matches("input:not([type=range]), select") || byId("help").open;
    const held = (event.ctrlKey && !event.altKey) || event.metaKey ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "";
    const key = held + event.key.toLowerCase();
    const found = SHORTCUTS.find(([, keys]) => keys.includes(key));
    if (typing || !found || (key === "enter" && !store.corners.length)) return;
    event.preventDefault();
    found[3](key);
  };
}
