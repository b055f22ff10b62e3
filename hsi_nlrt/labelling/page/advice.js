// The estimate, the doubtful labels, and the suggestions.
import { accept, oneAtATime, post } from "./api.js";
import { goTo, inView } from "./camera.js";
import { byId, element } from "./dom.js";
import { store, watch } from "./store.js";

// Suggestions stay where they are until they are used up, or this many labels have been added.
const STALE_AFTER = 8;

export const suggest = oneAtATime(async () => accept(await post("suggest", inView())));

let visited = -1;

export function nextSuggestion() {
  const all = store.state.suggestions;
  if (!all.length) return;
  visited = (visited + 1) % all.length;
  goTo([all[visited].column + 0.5, all[visited].row + 0.5]);
}

function doubtRow({ name, predicted_name: other, row, column }) {
  const onclick = () => goTo([column + 0.5, row + 0.5]);
  return element("li", {}, element("button", { onclick }, `Doubtful: ${name} looks like ${other}`));
}

function render() {
  const { estimate, busy, suggestions, warnings } = store.state;
  const known = typeof estimate?.oa === "number";
  byId("busy").textContent = busy ? "updating…" : "";
  byId("accuracy").textContent = known ? `${estimate.oa.toFixed(0)} %` : "None yet";
  byId("interval").textContent = known ? `likely ${Math.floor(estimate.oa_low)} to ${Math.ceil(estimate.oa_high)}` : "";
  byId("how-summary").textContent = known ? "For ground like your labels" : "What it needs";
  const inPart = known && !store.about.whole ? " Here the areas are those in view; saving uses the whole map." : "";
  byId("how").textContent = (estimate?.how ?? "Label two or more classes, each in three or more places.") + inPart;
  byId("doubts").replaceChildren(...(estimate?.doubtful ?? []).map(doubtRow));
  byId("next-suggestion").disabled = !suggestions.length;
  byId("warnings").replaceChildren(...warnings.map((text) => element("li", {}, text)));
}

export function startAdvice() {
  let asked = { revision: null, entries: 0 };
  watch(["state"], () => {
    render();
    const { suggestions, busy, revision, entries } = store.state;
    const stale = !suggestions.length || entries.length >= asked.entries + STALE_AFTER;
    if (stale && !busy && asked.revision !== revision && !store.about.blind) {
      asked = { revision, entries: entries.length };
      suggest();
    }
  });
  byId("suggest").onclick = suggest;
  byId("next-suggestion").onclick = nextSuggestion;
}
