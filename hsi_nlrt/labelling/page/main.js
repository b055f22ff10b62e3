import { startAdvice } from "./advice.js";
import { ask, follow } from "./api.js";
import { pan } from "./camera.js";
import { startClasses } from "./classes.js";
import { startControls } from "./controls.js";
import { startDisplay } from "./display.js";
import { byId, toast } from "./dom.js";
import { startDrawing } from "./drawing.js";
import { startGrow } from "./grow.js";
import { startKeys } from "./keys.js";
import { startLayers } from "./layers.js";
import { describeScene, showScene, startScenes } from "./scenes.js";
import { startSpectrum } from "./spectrum.js";
import { keepSettings, store } from "./store.js";
import { startTools } from "./tools.js";
import { beginWalk, startWalk } from "./walk.js";

const PANELS = [startClasses, startWalk, startControls, startDisplay, startScenes, startAdvice, startSpectrum];
const CANVAS = [startLayers, startDrawing, startTools, startGrow, startKeys];

// After a reload, the address has the number of the scene. A scene that fails stops no other.
async function describeFirstScene() {
  const every = [...(await ask("state")).scenes.keys()];
  const wanted = every.filter((scene) => location.hash === `#${scene + 1}`);
  let failure;
  for (const scene of new Set([...wanted, ...every])) {
    try {
      return await describeScene(scene);
    } catch (error) {
      failure ??= error;
      toast(error.message, true);
    }
  }
  throw failure;
}

try {
  [store.about, store.state] = await describeFirstScene();
  keepSettings();
  for (const start of [...PANELS, ...CANVAS]) start();
  showScene(store.about, store.state);
  beginWalk();
  new ResizeObserver(() => pan(0, 0)).observe(byId("scene"));
  window.onbeforeunload = (event) => (store.unsent ? event.preventDefault() : undefined);
  follow();
} catch (error) {
  toast(error.message, true);
}
