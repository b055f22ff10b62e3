// Going through the points of a file from `sample` or `suggest`, one at a time, in all the scenes.
import { edit } from "./api.js";
import { goTo, isClose, toScreen } from "./camera.js";
import { byId, refuse } from "./dom.js";
import { openScene } from "./scenes.js";
import { middleOf } from "./shapes.js";
import { store, update, watch, watchValue } from "./store.js";

// Nobody judges a point sooner. A key that comes earlier was meant for the point before.
const GLANCE_MILLISECONDS = 300;
// The ids of the points whose answers are on their way to the server.
const answered = new Set();

const points = () => store.state.entries.filter(({ picked, name }) => picked || !name);
const isWaiting = ({ id, name }) => !name && !answered.has(id);
const total = (scenes, key) => scenes.reduce((sum, scene) => sum + scene[key], 0);

export const isWalking = () => store.about.blind || total(store.state.scenes, "waiting") > 0;

// An edit gives an entry a new id.
function placeOf(entry) {
  if (!entry) return -1;
  const all = points();
  const place = all.findIndex(({ id }) => id === entry.id);
  return place >= 0 ? place : all.findIndex(({ shape }) => `${middleOf(shape)}` === `${middleOf(entry.shape)}`);
}

function visit(entry) {
  update({ walked: entry ?? null, offered: null, digits: "" });
  if (entry) goTo(middleOf(entry.shape));
}

// Opens the nearest other scene, forwards or backwards, that has such points. Says whether one had.
async function openNextWith(key, by = 1) {
  const [{ scenes }, start] = [store.state, store.about.scene];
  for (let away = 1; away < scenes.length && store.about.scene === start; away++) {
    const scene = (start + by * away + scenes.length) % scenes.length;
    if (scenes[scene][key] && (await openScene(scene))) return true;
  }
  return false;
}

// Points that were skipped come last.
async function visitWaiting(after = -1) {
  const [later, scene] = [points().slice(after + 1).find(isWaiting), store.about.scene];
  visit(later);
  if (!later && ((await openNextWith("waiting")) || scene === store.about.scene)) visit(points().find(isWaiting));
}

export async function step(by) {
  const place = placeOf(store.walked);
  if (place < 0 && by > 0 && total(store.state.scenes, "waiting")) return visitWaiting();
  const next = place < 0 && by < 0 ? points().at(-1) : points()[place + by];
  if (!next) await openNextWith("points", by);
  return visit(next ?? points().at(by > 0 ? 0 : -1));
}

function isInView() {
  const [[x, y], canvas] = [toScreen(middleOf(store.walked.shape)), byId("scene")];
  return x >= 0 && y >= 0 && x <= canvas.clientWidth && y <= canvas.clientHeight;
}

// The overview of a large scene does not have the point's own pixel.
function isPictured() {
  const { overview, detail } = store.layers;
  if (!store.about.thinned) return Boolean(overview);
  if (!detail) return false;
  const [column, row] = middleOf(store.walked.shape);
  const covers = row >= detail.top && row < detail.bottom && column >= detail.left && column < detail.right;
  return covers && (!isClose() || detail.image.width === detail.right - detail.left);
}

// Says whether the point has been shown, and so may be answered.
export function checkSeen() {
  if (store.seen) return true;
  refuse(`That was not taken as an answer: ${store.walked ? "this point had not been shown yet" : "no point was shown"}.`);
  visit(store.walked);
  return false;
}

export async function answer(name) {
  const [entry, scene] = [store.walked, store.about.scene];
  if (!checkSeen()) return;
  answered.add(entry.id);
  const saving = edit({ kind: "assign", id: entry.id, name });
  // It moves on at once within the scene. To leave it, the scenes' counts must be up to date.
  const later = points().slice(placeOf(entry) + 1).find(isWaiting);
  visit(later);
  const isSaved = await saving;
  answered.delete(entry.id);
  if (!isSaved && (await openScene(scene))) visit(points()[placeOf(entry)]);
  else if (!later && !store.walked) await visitWaiting(points().length);
}

// If that changes the labels of another scene alone, that scene is shown.
export async function undoOrRedo(kind) {
  if (kind === "undo" && (store.stroke || store.corners.length)) {
    update({ stroke: null, corners: store.corners.slice(0, -1) });
    return;
  }
  const { scenes, ids } = (await edit({ kind })).changed ?? { scenes: [], ids: [] };
  if (scenes.length === 1 && !(await openScene(scenes[0]))) return;
  const changed = points().find(({ id }) => ids.includes(id));
  if (store.about.blind && changed) visit(changed);
}

function advice(left) {
  const { walked, offered, digits } = store;
  if (!walked) return left ? "Press Next to go to a point." : "Run assess with this file.";
  if (offered) return `${digits ? "Next digit, or" : "Press"} Enter for ${offered}.`;
  if (walked.name) return `Labelled ${walked.name}.`;
  return "Choose the class of the yellow pixel.";
}

function render() {
  const [{ scenes }, place] = [store.state, placeOf(store.walked)];
  store.walked = points()[place] ?? null;
  const [count, left] = [total(scenes, "points"), total(scenes, "waiting")];
  const earlier = total(scenes.slice(0, store.about.scene), "points");
  document.body.classList.toggle("walking", isWalking());
  byId("walk").hidden = !isWalking();
  byId("walk-place").textContent = place < 0 ? `${count} points` : `${earlier + place + 1} of ${count}`;
  byId("walk-left").textContent = left ? `${left} to go` : "all labelled";
  Object.assign(byId("walk-progress"), { max: count || 1, value: count - left });
  byId("walk-advice").textContent = advice(left);
}

export function startWalk() {
  let timer;
  const inSight = () => Boolean(store.walked) && isInView() && isPictured();
  watch(["state", "walked", "offered"], render);
  // The clock starts anew at each visit, and whenever the point comes into sight.
  const startClock = () => {
    clearTimeout(timer);
    store.seen = false;
    if (inSight()) timer = setTimeout(() => update({ seen: true }), GLANCE_MILLISECONDS);
  };
  watch(["walked"], startClock);
  watchValue(["walked", "state", "camera", "layers"], inSight, startClock);
  byId("walk-back").onclick = () => step(-1);
  byId("walk-next").onclick = () => step(1);
  if (store.about.blind) byId("left").append(byId("chart")); // the classes need the room
}

export function beginWalk() {
  if (!store.about.blind) return;
  visitWaiting();
  // In a scene that the user opens, it goes on with the first point that waits.
  watch(["about"], () => visit(points().find(isWaiting)));
}
