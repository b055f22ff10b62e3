// What the pointer does on the scene.
import { edit } from "./api.js";
import { pan, toScene, toScreen, zoomBy } from "./camera.js";
import { byId, toast } from "./dom.js";
import { DOT, middleOf, pathOf } from "./shapes.js";
import { store, update } from "./store.js";

const canvas = byId("scene");
const DRAG = 4;
const NEAR = 9;
const placeOf = (event) => [event.offsetX, event.offsetY];
const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);
const probe = new OffscreenCanvas(1, 1).getContext("2d");

function entryAt(place) {
  probe.lineWidth = DOT;
  const under = store.state.entries.filter(({ shape }) => {
    const path = pathOf(shape);
    return probe.isPointInPath(path, ...place, "evenodd") || probe.isPointInStroke(path, ...place);
  });
  return under.findLast(({ shape }) => shape.type === "Point") ?? under.at(-1);
}

// A click near a suggested or unlabelled point means that very pixel.
function snapped(place) {
  const waiting = store.state.entries.filter(({ name }) => !name).map(({ shape }) => middleOf(shape));
  const suggested = store.state.suggestions.map(({ row, column }) => [column + 0.5, row + 0.5]);
  return [...waiting, ...suggested].find((each) => apart(toScreen(each), place) <= NEAR) ?? toScene(place);
}

export function finishPolygon() {
  const corners = store.corners;
  if (corners.length < 3) return;
  update({ corners: [] });
  edit({ kind: "polygon", name: store.chosen, corners });
}

export function chooseTool(tool) {
  if (tool !== "polygon" || store.state.polygons) update({ tool, corners: [] });
}

function addCorner(place) {
  const closes = [store.corners[0], store.corners.at(-1)].some((each) => each && apart(toScreen(each), place) <= DRAG + 2);
  if (closes) finishPolygon();
  else update({ corners: [...store.corners, toScene(place)] });
}

function click(place) {
  const entry = entryAt(place);
  if (store.about.blind) {
    if (entry) update({ walked: entry });
  } else if (store.tool === "erase") {
    if (entry) edit({ kind: "remove", id: entry.id });
  } else if (!store.chosen) {
    toast("Name a class first.", true);
    byId("new-name").focus();
  } else if (store.tool === "polygon") {
    addCorner(place);
  } else {
    const [column, row] = snapped(place).map(Math.floor);
    edit({ kind: "point", name: store.chosen, row, column });
  }
}

export function startTools() {
  let pressed = null;
  canvas.onpointerdown = (event) => {
    pressed = { place: placeOf(event), dragged: event.button !== 0 };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const place = placeOf(event);
    if (pressed && (pressed.dragged || apart(pressed.place, place) > DRAG)) {
      pan(place[0] - pressed.place[0], place[1] - pressed.place[1]);
      pressed = { place, dragged: true };
      canvas.classList.add("panning");
    }
    update({ pointer: toScene(place) });
  };
  canvas.onpointerup = (event) => {
    if (pressed && !pressed.dragged) click(placeOf(event));
    pressed = null;
    canvas.classList.remove("panning");
  };
  canvas.onpointerleave = () => update({ pointer: null });
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoomBy(Math.exp(-pixels / 400), toScene(placeOf(event)));
  };
}
