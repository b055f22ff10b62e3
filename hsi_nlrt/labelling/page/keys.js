import { goToNext, suggest } from "./advice.js";
import { fit, pan, zoomBy } from "./camera.js";
import { chooseBeside, chooseOffered, typeDigit } from "./classes.js";
import { save, stepSetting } from "./controls.js";
import { nextPicture, toggleMap, toggleOverlay } from "./display.js";
import { byId, element } from "./dom.js";
import { openScene } from "./scenes.js";
import { toggleChart } from "./spectrum.js";
import { store, update } from "./store.js";
import { chooseTool, finishPolygon } from "./tools.js";
import { isWalking, step, undoOrRedo } from "./walk.js";

const PAN = 80;
const ARROWS = { arrowleft: [PAN, 0], arrowright: [-PAN, 0], arrowup: [0, PAN], arrowdown: [0, -PAN] };
const DIGITS = [..."1234567890"];
const TOOLS = { p: "point", d: "brush", w: "grow", g: "polygon", e: "erase" };

function cancel() {
  update({ corners: [], stroke: null, offered: null, digits: "" });
  if (!store.about.blind) update({ walked: null });
}

function openBeside(by) {
  const count = store.state.scenes.length;
  openScene((store.about.scene + by + count) % count);
}

// How the keys are listed, the keys themselves, what they do, and the action.
const SHORTCUTS = [
  ["1, 2, … 14", DIGITS, "Choose a class by its number", typeDigit],
  ["[ ]", ["[", "]"], "The class before, or after", (key) => chooseBeside(key === "[" ? -1 : 1)],
  ["P D W G E", Object.keys(TOOLS), "Point, brush, grow, polygon, erase", (key) => chooseTool(TOOLS[key])],
  [", .", [",", "."], "Less or more size, or tolerance", (key) => stepSetting(key === "," ? -1 : 1)],
  ["Enter", ["enter"], "Finish a polygon, or answer a point", () => (store.offered ? chooseOffered() : finishPolygon())],
  ["Backspace", ["backspace"], "Take back a corner, or a digit", () => update({ corners: store.corners.slice(0, -1), offered: null, digits: "" })],
  ["Esc", ["escape"], "Cancel", cancel],
  ["M", ["m"], "Hide or show the map", toggleMap],
  ["O C", ["o", "c"], "Its outlines, its confidence", (key) => toggleOverlay(key === "o" ? "outlines" : "confidence")],
  ["I", ["i"], "Only the chosen class", () => update({ solo: !store.solo })],
  ["L", ["l"], "Hide or show the labels", () => update({ labels: !store.labels })],
  ["T", ["t"], "Stretch to the view, or the scene", () => update({ stretch: store.stretch === "view" ? "scene" : "view" })],
  ["X", ["x"], "A larger or smaller chart", toggleChart],
  ["V", ["v"], "The next picture", nextPicture],
  ["S", ["s"], "Suggest pixels", suggest],
  ["N", ["n"], "Go to where a label is needed", () => (isWalking() ? step(1) : goToNext())],
  ["B", ["b"], "Go back a point", () => isWalking() && step(-1)],
  ["PgUp PgDn", ["pageup", "pagedown"], "The scene before, or after", (key) => openBeside(key === "pageup" ? -1 : 1)],
  ["Arrows", Object.keys(ARROWS), "Pan", (key) => pan(...ARROWS[key])],
  ["+ -", ["+", "=", "-"], "Zoom", (key) => zoomBy(key === "-" ? 1 / 1.5 : 1.5)],
  ["F", ["f"], "Show the whole scene", fit],
  ["Ctrl+Z", ["ctrl+z"], "Undo", () => undoOrRedo("undo")],
  ["Ctrl+Y", ["ctrl+y", "ctrl+shift+z"], "Redo", () => undoOrRedo("redo")],
  ["Ctrl+S", ["ctrl+s"], "Save the map and the model", save],
  ["?", ["?"], "This list", () => byId("help").showModal()],
];

export function startKeys() {
  const rows = SHORTCUTS.flatMap(([shown, , meaning]) => [element("dt", {}, shown), element("dd", {}, meaning)]);
  byId("shortcuts").append(...rows);
  document.onkeydown = (event) => {
    const isOfControl = event.key.startsWith("Arrow") && event.target.matches("input, select");
    const typing = isOfControl || event.target.matches("input:not([type])") || document.querySelector("dialog[open]");
    const held = (event.ctrlKey && !event.altKey) || event.metaKey ? `ctrl+${event.shiftKey ? "shift+" : ""}` : "";
    const key = held + event.key.toLowerCase();
    const found = SHORTCUTS.find(([, keys]) => keys.includes(key));
    // Held down, Enter would press a class's button again and again.
    if (event.repeat && key === "enter") event.preventDefault();
    if (typing || !found || (key === "enter" && !store.corners.length && !store.offered)) return;
    event.preventDefault();
    if (!(event.repeat && [...DIGITS, "enter"].includes(key))) found[3](key);
  };
}
