// Going through the points of a file from `sample` or `suggest`, one at a time.
import { edit } from "./api.js";
import { goTo } from "./camera.js";
import { byId } from "./dom.js";
import { openScene } from "./scenes.js";
import { middleOf } from "./shapes.js";
import { store, update, watch } from "./store.js";

const points = () => store.state.entries.filter(({ picked, name }) => picked || !name);
const samePlace = (one, other) => other && `${middleOf(one.shape)}` === `${middleOf(other.shape)}`;
const placeInWalk = () => points().findIndex((each) => samePlace(each, store.walked));

const waitingInAll = () => store.state.scenes.reduce((sum, { waiting }) => sum + waiting, 0);

export const isWalking = () => store.about.blind || waitingInAll() > 0;

function visit(entry) {
  update({ walked: entry ?? null });
  if (entry) goTo(middleOf(entry.shape));
}

// Says whether another scene had points that wait.
async function walkOnElsewhere() {
  const next = store.state.scenes.findIndex(({ waiting }, index) => waiting && index !== store.about.scene);
  if (next < 0 || !(await openScene(next))) return false;
  visit(nextUnlabelled());
  return true;
}

export async function step(by) {
  if (by > 0 && !nextUnlabelled() && (await walkOnElsewhere())) return;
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
  else if (!store.walked) await walkOnElsewhere();
}

// If that changes the labels of another scene alone, that scene is shown.
export async function undoOrRedo(kind) {
  const labelsOf = ({ scenes }) => scenes.map(({ pixels, waiting }) => `${pixels.map(([, count]) => count)} ${waiting}`);
  const [before, ids] = [labelsOf(store.state), new Set(store.state.entries.map(({ id }) => id))];
  await edit({ kind });
  const changed = labelsOf(store.state).flatMap((labels, index) => (labels === before[index] ? [] : [index]));
  if (changed.length === 1 && changed[0] !== store.about.scene) {
    if ((await openScene(changed[0])) && store.about.blind) visit(nextUnlabelled());
  } else if (store.about.blind) {
    visit(points().find(({ id }) => !ids.has(id)) ?? store.walked);
  }
}

function render() {
  const [all, place] = [points(), placeInWalk()];
  store.walked = all[place] ?? null; // an edit gives an entry a new id
  const [here, left] = [all.filter(({ name }) => !name).length, waitingInAll()];
  byId("walk").hidden = !isWalking();
  byId("walk-place").textContent = place < 0 ? `${all.length} points` : `${place + 1} of ${all.length}`;
  byId("walk-left").textContent = left ? `${left} to go` : "all labelled";
  Object.assign(byId("walk-progress"), { max: all.length || 1, value: all.length - here });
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
