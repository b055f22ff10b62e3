import { startAdvice } from "./advice.js";
import { ask, follow } from "./api.js";
import { fit, pan } from "./camera.js";
import { startClasses } from "./classes.js";
import { startControls } from "./controls.js";
import { byId, toast } from "./dom.js";
import { startDrawing } from "./drawing.js";
import { startKeys } from "./keys.js";
import { startLayers } from "./layers.js";
import { startSpectrum } from "./spectrum.js";
import { store, update } from "./store.js";
import { startTools } from "./tools.js";
import { beginWalk, startWalk } from "./walk.js";

try {
  [store.about, store.state] = await Promise.all([ask("about"), ask("state")]);
  const parts = [startClasses, startWalk, startControls, startLayers, startDrawing, startTools];
  for (const start of [...parts, startAdvice, startSpectrum, startKeys]) start();
  fit();
  update({ picture: store.about.pictures[0], state: store.state });
  beginWalk();
  new ResizeObserver(() => pan(0, 0)).observe(byId("scene"));
  window.onbeforeunload = (event) => (store.unsent ? event.preventDefault() : undefined);
  follow();
} catch (error) {
  toast(error.message, true);
}
