// Going through the points of a file from `sample` or `suggest`, one at a time.
import { edit } from "./api.js";
import { goTo } from "./camera.js";
import { byId } from "./dom.js";
import { middleOf } from "./shapes.js";
import { store, update, watch } from "./store.js";

const points = () => store.state.entries.filter(({ picked, name }) => picked || !name);
const samePlace = (one, other) => other && `${middleOf(one.shape)}` === `${middleOf(other.shape)}`;
const placeInWalk = () => points().findIndex((each) => samePlace(each, store.walked));

export const isWalking = () => store.about.blind || store.state.entries.some(({ name }) => !name);

function visit(entry) {
  update({ walked: entry ?? null });
  if (entry) goTo(middleOf(entry.shape));
}

export function step(by) {
  const all = points();
  visit(all.at((Math.max(placeInWalk(), by < 0 ? 0 : -1) + by) % all.length));
}

function nextUnlabelled() {
  const [all, after] = [points(), placeInWalk() + 1];
  return [...all.slice(after), ...all.slice(0, after)].find((each) => !each.name && !samePlace(each, store.walked));
}

// It moves on at once, so that a quick next key is not taken for this point.
export async function answer(name) {
  const entry = store.walked;
  if (!entry) return;
  visit(nextUnlabelled());
  if (!(await edit({ kind: "assign", id: entry.id, name }))) visit(points().find((each) => samePlace(each, entry)));
}

export async function undo() {
  const before = new Set(store.state.entries.map(({ id }) => id));
  await edit({ kind: "undo" });
  if (store.about.blind) visit(points().find(({ id }) => !before.has(id)) ?? store.walked);
}

function render() {
  const [all, place] = [points(), placeInWalk()];
  store.walked = all[place] ?? null; // an edit gives an entry a new id
  const left = all.filter(({ name }) => !name).length;
  byId("walk").hidden = !isWalking();
  byId("walk-place").textContent = place < 0 ? `${all.length} points` : `${place + 1} of ${all.length}`;
  byId("walk-left").textContent = left ? `${left} to go` : "all labelled";
  Object.assign(byId("walk-progress"), { max: all.length || 1, value: all.length - left });
  let advice = left ? "Press Next to go to a point." : "Run assess with this file.";
  if (store.walked) advice = store.walked.name ? `Labelled ${store.walked.name}.` : "Choose the class of the yellow pixel.";
  byId("walk-advice").textContent = advice;
}

export function startWalk() {
  watch(["state", "walked"], render);
  byId("walk-back").onclick = () => step(-1);
  byId("walk-next").onclick = () => step(1);
}

export function beginWalk() {
  if (store.about.blind) visit(nextUnlabelled());
}
