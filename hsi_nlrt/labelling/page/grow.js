// The region that a click would label, and its preview.
import { ask, forThisScene, oneAtATime } from "./api.js";
import { inView } from "./camera.js";
import { isInScene, store, update, watchValue } from "./store.js";

function questionAt(place) {
  const [column, row] = place?.map(Math.floor) ?? [-1, -1];
  const isAsked = store.tool === "grow" && isInScene({ row, column });
  return isAsked ? { scene: store.about.scene, row, column, tolerance: store.tolerance } : null;
}

const regionOf = (question) => ask("region", { ...question, ...inView() });

// What is labelled is exactly what the preview showed, if that was there already.
export async function regionAt(place) {
  const question = questionAt(place);
  if (!question) throw new Error("That point lies outside the scene.");
  const isShown = JSON.stringify(question) === JSON.stringify(store.preview?.question);
  const runs = isShown ? store.preview.runs : await regionOf(question);
  if (!runs.length) throw new Error("The scene has no data there.");
  return runs;
}

const fetchPreview = oneAtATime(async () => {
  const question = questionAt(store.pointer);
  const runs = question && (await forThisScene(regionOf(question)));
  update({ preview: runs && questionAt(store.pointer) && { question, runs } });
});

export function startGrow() {
  watchValue(["pointer", "tool", "tolerance", "about"], () => questionAt(store.pointer), fetchPreview);
}
