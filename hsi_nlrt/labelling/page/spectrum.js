// The spectrum under the pointer, beside each class's mean.
import { ask, oneAtATime } from "./api.js";
import { byId, freshContext } from "./dom.js";
import { middleOf } from "./shapes.js";
import { colorOf, store, update, watch } from "./store.js";

const canvas = byId("spectrum");
const MARGIN = { left: 40, bottom: 16, top: 6 };
const short = (value) => `${Number(value.toPrecision(3))}`;

export function pixelInFocus() {
  const place = store.pointer ?? (store.walked && middleOf(store.walked.shape));
  const [column, row] = place?.map(Math.floor) ?? [-1, -1];
  return row >= 0 && column >= 0 && row < store.about.rows && column < store.about.columns ? { row, column } : null;
}

let asked;

const fetchSpectrum = oneAtATime(async () => {
  const pixel = pixelInFocus();
  if (asked === JSON.stringify(pixel)) return;
  asked = JSON.stringify(pixel);
  const box = pixel && { top: pixel.row, left: pixel.column, bottom: pixel.row + 1, right: pixel.column + 1 };
  update({ spectrum: box && (await ask("spectrum", box)) });
});

const fetchSpectra = oneAtATime(async () => update({ spectra: await ask("spectra") }));

function draw() {
  const context = freshContext(canvas);
  const { bands, unit } = store.about;
  const lines = Object.entries(store.spectra).map(([name, values]) => {
    return { values, strokeStyle: colorOf(name), lineWidth: name === store.chosen ? 2 : 1 };
  });
  if (store.spectrum) lines.push({ values: store.spectrum, strokeStyle: "#000000", lineWidth: 1.5 });
  Object.assign(context, { font: "11px system-ui, sans-serif", fillStyle: "#5a6675", lineJoin: "round" });
  if (!lines.length) return context.fillText("Point at the scene.", 0, 14);

  const order = [...bands.keys()].sort((a, b) => bands[a] - bands[b]);
  const [first, last] = [bands[order[0]], bands[order.at(-1)]];
  const low = Math.min(...lines.map(({ values }) => Math.min(...values)));
  const high = Math.max(...lines.map(({ values }) => Math.max(...values)));
  const [width, height] = [canvas.clientWidth, canvas.clientHeight - MARGIN.bottom];
  const x = (band) => MARGIN.left + ((band - first) / (last - first || 1)) * (width - MARGIN.left - 2);
  const y = (value) => height - ((value - low) / (high - low || 1)) * (height - MARGIN.top);
  // Dropped bands leave a gap in the line. A sensor with few bands has none to show.
  const widest = bands.length > 30 ? (4 * (last - first)) / bands.length : Infinity;
  for (const { values, ...style } of lines) {
    Object.assign(context, style).beginPath();
    order.forEach((band, at) => {
      const joined = at && bands[band] - bands[order[at - 1]] <= widest;
      context[joined ? "lineTo" : "moveTo"](x(bands[band]), y(values[band]));
    });
    context.stroke();
  }
  context.fillText(`${Math.round(first)}`, MARGIN.left, height + 13);
  context.textAlign = "right";
  context.fillText(`${Math.round(last)} ${unit}`, width, height + 13);
  context.fillText(short(high), MARGIN.left - 4, MARGIN.top + 4);
  context.fillText(short(low), MARGIN.left - 4, height);
}

export function startSpectrum() {
  let revision;
  watch(["pointer", "walked"], fetchSpectrum);
  watch(["spectrum", "spectra", "chosen"], draw);
  watch(["state"], () => {
    if (revision !== store.state.revision) fetchSpectra();
    revision = store.state.revision;
  });
}
