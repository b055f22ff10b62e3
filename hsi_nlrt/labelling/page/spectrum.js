// The spectrum under the pointer, beside each class's mean and spread, and a library's spectra.
import { askHere, oneAtATime } from "./api.js";
import { drawChart } from "./chart.js";
import { byId, oncePerFrame } from "./dom.js";
import { middleOf } from "./shapes.js";
import { colorOf, isInScene, store, update, watch, watchValue } from "./store.js";

const DASH = [4, 3];
const CHANNEL_COLORS = { 1: ["#555555"], 3: ["#e02020", "#10a030", "#2050f0"] };

export function pixelInFocus() {
  const place = store.pointer ?? (store.walked && middleOf(store.walked.shape));
  const [column, row] = place?.map(Math.floor) ?? [-1, -1];
  return isInScene({ row, column }) ? { row, column } : null;
}

const fetchSpectrum = oneAtATime(async () => {
  const pixel = pixelInFocus();
  update({ spectrum: pixel && (await askHere("spectrum", pixel)) });
});

const fetchSpectra = oneAtATime(async () => update({ spectra: await askHere("spectra") }));
const fetchLibrary = oneAtATime(async () => update({ library: await askHere("library") }));

// The chosen class goes last, so that it lies on top.
function shownOf(classes) {
  const all = Object.entries(classes).filter(([name]) => !store.solo || name === store.chosen);
  return all.sort(([one], [other]) => (one === store.chosen) - (other === store.chosen));
}

function labelSeries() {
  const [bands, shown] = [store.about.bands, shownOf(store.spectra)];
  const isChosen = (name) => name === store.chosen;
  return [
    ...shown.map(([name, { low, high }]) => ({ bands, low, high, color: colorOf(name) + (isChosen(name) ? "50" : "24") })),
    ...shown.map(([name, { mean }]) => ({ bands, values: mean, color: colorOf(name), width: isChosen(name) ? 2.2 : 1.2 })),
  ];
}

// The mean of each class, and the single spectra of the chosen one.
function librarySeries() {
  if (!store.library) return [];
  const { bands, classes } = store.library;
  return shownOf(classes).flatMap(([name, { mean, spectra }]) => [
    ...(name === store.chosen ? spectra : []).map((values) => ({ bands, values, color: `${colorOf(name)}70`, width: 0.7 })),
    { bands, values: mean, color: colorOf(name), width: name === store.chosen ? 2.2 : 1.2, dash: DASH },
  ]);
}

function draw() {
  const { bands, bandIndices, unit } = store.about;
  const pixel = store.spectrum ? [{ bands, values: store.spectrum, color: "#000000", width: 1.5 }] : [];
  const marks = store.bands
    .map((band, at) => ({ position: bands[bandIndices.indexOf(band)], color: CHANNEL_COLORS[store.bands.length][at] }))
    .filter(({ position }) => position !== undefined);
  drawChart(byId("spectrum"), [...librarySeries(), ...labelSeries(), ...pixel], unit, marks);
  const library = store.library ? ` Dashed: ${store.library.name}.` : "";
  byId("chart-key").textContent = `Black: this pixel. Shaded: the middle 80 % of a class's labels.${library}`;
}

export function toggleChart() {
  byId("enlarge").textContent = byId("chart").classList.toggle("large") ? "Smaller" : "Larger";
}

export function startSpectrum() {
  const redraw = oncePerFrame(draw);
  watch(["about"], () => (store.spectra = {})); // this scene may have other bands
  watchValue(["pointer", "walked"], () => [store.about.scene, pixelInFocus()], fetchSpectrum);
  watchValue(["state"], () => [store.about.scene, store.state.revision], fetchSpectra);
  watch(["about"], fetchLibrary);
  watch(["spectrum", "spectra", "library", "chosen", "solo", "bands", "state"], redraw);
  new ResizeObserver(redraw).observe(byId("spectrum"));
  byId("enlarge").onclick = toggleChart;
}
