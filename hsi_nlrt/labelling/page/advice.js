// The estimate, the doubtful labels, and the suggestions.
import { accept, oneAtATime, post } from "./api.js";
import { goTo, inView } from "./camera.js";
import { byId, element, percent, showList } from "./dom.js";
import { openScene } from "./scenes.js";
import { store, watch } from "./store.js";

// Suggestions stay where they are until they are used up, or this many labels have been added.
const STALE_AFTER = 8;

export const suggest = oneAtATime(async () => accept(await post("suggest", inView())));

const keyOf = ({ row, column }) => `${store.about.scene} ${row} ${column}`;
const visited = new Set();
// Scenes whose suggestions were all visited and left unlabelled.
const passed = new Set();

// To the scene that needs labels most; and within it, to the next suggestion.
export async function goToNext() {
  const { neediest, scenes, suggestions } = store.state;
  const next = suggestions.find((each) => !visited.has(keyOf(each)));
  if (!next && suggestions.length) passed.add(store.about.scene);
  const usable = neediest.filter((scene) => !scenes[scene].error);
  const scene = usable.find((each) => !passed.has(each));
  if (scene === undefined && passed.size) {
    for (const set of [visited, passed]) set.clear();
    await goToNext();
  } else if (scene !== undefined && scene !== store.about.scene) {
    if (!(await openScene(scene))) passed.add(scene);
  } else if (next) {
    visited.add(keyOf(next));
    goTo([next.column + 0.5, next.row + 0.5]);
  }
}

function doubtRow({ name, predicted, scene, row, column }) {
  const onclick = async () => (await openScene(scene)) && goTo([column + 0.5, row + 0.5]);
  return element("li", {}, element("button", { className: "plain", onclick }, `Doubtful: ${name} looks like ${predicted}`));
}

function render() {
  const { estimate, lacking, doubts, busy, suggestions, scenes, warnings } = store.state;
  byId("busy").textContent = busy ? "updating…" : "";
  byId("accuracy").textContent = estimate ? percent(estimate.oa) : busy ? "Not known yet" : "Too few labels to tell";
  byId("accuracy").classList.toggle("lacking", !estimate);
  const low = estimate && Math.floor(estimate.oa_low);
  byId("interval").textContent = estimate ? `likely ${low ? `${low} to` : "under"} ${Math.ceil(estimate.oa_high)}` : "";
  const byClass = estimate && `Mean of the classes ${percent(estimate.aa)}. Weakest: ${estimate.weakest_class}, ${percent(estimate.weakest_accuracy)}.`;
  Object.assign(byId("by-class"), { textContent: byClass, hidden: !estimate });
  Object.assign(byId("lacking"), { textContent: lacking, hidden: !lacking });
  byId("details").hidden = !estimate;
  const inPart = store.about.whole ? "" : " Here the areas are those in view; saving uses the whole map.";
  byId("how").textContent = estimate ? estimate.how + inPart : "";
  showList(byId("doubts"), doubts, doubtRow);
  byId("next-suggestion").disabled = !suggestions.length && scenes.length < 2;
  showList(byId("warnings"), warnings, (text) => element("li", {}, text));
}

export function startAdvice() {
  const asked = new Map();
  watch(["state"], () => {
    render();
    const { suggestions, busy, revision, entries, scene } = store.state;
    const last = asked.get(scene) ?? { revision: null, entries: 0 };
    const stale = !suggestions.length || entries.length >= last.entries + STALE_AFTER;
    if (stale && !busy && last.revision !== revision && !store.about.blind) {
      asked.set(scene, { revision, entries: entries.length });
      suggest();
    }
  });
  // The model has probably changed since this scene was last shown.
  watch(["about"], () => store.state.suggestions.length && asked.get(store.about.scene)?.revision < store.state.revision && suggest());
  byId("suggest").onclick = suggest;
  byId("next-suggestion").onclick = goToNext;
}
