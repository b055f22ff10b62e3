// What the pointer does on the scene.
import { edit } from "./api.js";
import { Stroke } from "./brush.js";
import { pan, toScene, toScreen, zoomBy } from "./camera.js";
import { byId, toast } from "./dom.js";
import { regionAt } from "./grow.js";
import { entryAt, middleOf } from "./shapes.js";
import { store, update } from "./store.js";

const canvas = byId("scene");
const DRAG = 4;
const NEAR = 9;
const OF_AREAS = ["brush", "grow", "polygon"];
const placeOf = (event) => [event.offsetX, event.offsetY];
const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

// A click near a suggested or unlabelled point means that very pixel.
function snapped(place) {
  if (!store.labels) return toScene(place);
  const waiting = store.state.entries.filter(({ name }) => !name).map(({ shape }) => middleOf(shape));
  const suggested = store.state.suggestions.map(({ row, column }) => [column + 0.5, row + 0.5]);
  return [...waiting, ...suggested].find((each) => apart(toScreen(each), place) <= NEAR) ?? toScene(place);
}

export function finishPolygon() {
  const corners = store.corners;
  if (corners.length < 3 || !store.chosen) return;
  update({ corners: [] });
  edit({ kind: "polygon", name: store.chosen, corners });
}

export const isUsable = (tool) => store.state.polygons || !OF_AREAS.includes(tool);

export function chooseTool(tool) {
  if (store.about.blind) return;
  if (isUsable(tool)) update({ tool, corners: [], stroke: null });
  else toast(`${store.about.file} holds only points. To label areas, start again with a second file: --labels ${store.about.file} --labels more.geojson`, true);
}

// The pixels stay in sight until the server has them. `runs` may be a promise.
async function send(kind, runs) {
  const [name, scene] = [store.chosen, store.about.scene];
  const shown = { name: kind === "erase" ? null : name, scene, runs: [] };
  const change = Promise.resolve(runs).then((found) => {
    update({ pending: [...store.pending, Object.assign(shown, { runs: found })], preview: null });
    return { kind, name, runs: found };
  });
  change.catch(() => {}); // `edit` reports it, when its turn comes
  await edit(change);
  update({ pending: store.pending.filter((each) => each !== shown) });
}

function finishStroke() {
  const runs = store.stroke.runs;
  const isMeant = store.tool === "erase" ? store.labels : store.chosen;
  if (runs.length && isMeant) send(store.tool === "erase" ? "erase" : "pixels", runs);
  update({ stroke: null });
}

function addCorner(place) {
  const closes = [store.corners[0], store.corners.at(-1)].some((each) => each && apart(toScreen(each), place) <= DRAG + 2);
  if (closes) finishPolygon();
  else update({ corners: [...store.corners, toScene(place)] });
}

// The second click of a double click only finishes a polygon. It would erase the next label down.
function click(place, isSecond) {
  if (isSecond && store.tool !== "point" && !store.corners.length) return;
  const entry = entryAt(place);
  if (store.about.blind) {
    if (entry) update({ walked: entry, offered: null });
  } else if (store.tool === "erase") {
    if (entry) edit({ kind: "remove", id: entry.id });
  } else if (!store.state.classes.length) {
    toast("Name a class first.", true);
    byId("new-name").focus();
  } else if (!store.chosen) {
    toast("Choose a class first.", true);
  } else if (store.tool === "polygon") {
    addCorner(place);
  } else if (store.tool === "grow") {
    send("pixels", regionAt(toScene(place)));
  } else {
    const [column, row] = snapped(place).map(Math.floor);
    edit({ kind: "point", name: store.chosen, row, column });
  }
}

let isSpaceDown = false;

function press(event) {
  const [place, pans] = [placeOf(event), event.button !== 0 || isSpaceDown];
  if (!pans && store.tool === "brush" && store.chosen) update({ stroke: new Stroke(toScene(place)) });
  return { place, pans, paints: Boolean(store.stroke) };
}

// A drag paints with the brush, erases with the eraser, and otherwise pans. With the eraser the
// least move is a drag, since a click would remove far more.
function drag(pressed, place) {
  const erases = store.tool === "erase" && store.labels;
  if (!pressed.pans && !pressed.paints && apart(pressed.place, place) > (erases ? 0 : DRAG)) {
    if (erases) store.stroke = new Stroke(toScene(pressed.place));
    pressed[store.stroke ? "paints" : "pans"] = true;
  }
  if (pressed.pans) {
    pan(place[0] - pressed.place[0], place[1] - pressed.place[1]);
    pressed.place = place;
    canvas.classList.add("panning");
  } else if (store.stroke) {
    store.stroke.extend(toScene(place));
    update({ stroke: store.stroke });
  }
}

export function startTools() {
  let pressed = null;
  const release = () => {
    pressed = null;
    canvas.classList.remove("panning");
  };
  canvas.onpointerdown = (event) => {
    document.activeElement.blur(); // so that the keys are shortcuts again
    update({ digits: "" });
    pressed = press(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onmousedown = ({ detail }) => pressed && Object.assign(pressed, { isSecond: detail > 1 });
  canvas.onpointermove = (event) => {
    if (pressed) drag(pressed, placeOf(event));
    update({ pointer: toScene(placeOf(event)) });
  };
  canvas.onpointerup = (event) => {
    if (store.stroke) finishStroke();
    else if (pressed && !pressed.pans && !pressed.paints) click(placeOf(event), pressed.isSecond);
    release();
  };
  canvas.onpointercancel = () => [update({ stroke: null }), release()];
  for (const type of ["keydown", "keyup"]) {
    document.addEventListener(type, (event) => {
      if (event.key !== " ") return;
      isSpaceDown = type === "keydown";
      if (store.pointer && event.target.matches("button")) event.preventDefault(); // it would be pressed
    });
  }
  window.onblur = () => (isSpaceDown = false);
  canvas.onpointerleave = () => update({ pointer: null });
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoomBy(Math.exp(-pixels / 400), toScene(placeOf(event)));
  };
}
