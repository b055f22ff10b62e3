// A chart of spectra. A series has `bands`, and `values` for a line or `low` and `high` for an area.
import { freshContext } from "./dom.js";

const MARGIN = { left: 40, right: 6, top: 6, bottom: 30 };
const short = (value) => `${Number(value.toPrecision(4))}`;
const range = (values) => values.reduce(([low, high], each) => [Math.min(low, each), Math.max(high, each)], [Infinity, -Infinity]);

// Round values, about so many.
function ticks([low, high], count, least = 0) {
  const rough = Math.max((high - low) / count || 1, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

// Lists of indices in order of wavelength. Dropped bands and missing values leave a gap.
function pieces(bands, values) {
  const order = [...bands.keys()].filter((at) => values[at] !== null).sort((a, b) => bands[a] - bands[b]);
  const widest = bands.length > 30 ? (4 * (bands[order.at(-1)] - bands[order[0]])) / bands.length : Infinity;
  const found = [];
  order.forEach((band, at) => {
    if (at && bands[band] - bands[order[at - 1]] <= widest) found.at(-1).push(band);
    else found.push([band]);
  });
  return found;
}

function drawSeries(context, { bands, values, low, high, color, width = 1, dash = [] }, x, y) {
  Object.assign(context, { strokeStyle: color, fillStyle: color, lineWidth: width }).setLineDash(dash);
  for (const piece of pieces(bands, values ?? low)) {
    context.beginPath();
    for (const band of piece) context.lineTo(x(bands[band]), y((values ?? low)[band]));
    if (values) {
      if (piece.length === 1) context.arc(x(bands[piece[0]]), y(values[piece[0]]), width, 0, 2 * Math.PI);
      context.stroke();
    } else {
      for (const band of piece.toReversed()) context.lineTo(x(bands[band]), y(high[band]));
      context.fill();
    }
  }
}

// `marks` are the bands of the picture, each with a `position` and a `color`.
export function drawChart(canvas, series, unit, marks) {
  const context = freshContext(canvas);
  Object.assign(context, { font: "11px system-ui, sans-serif", fillStyle: "#5a6675", lineJoin: "round" });
  if (!series.length) return context.fillText("Point at the scene.", 0, 14);

  const across = range(series.flatMap(({ bands }) => bands));
  const up = range(series.flatMap(({ values, low, high }) => values ?? [...low, ...high]).filter((each) => each !== null));
  const [right, bottom] = [canvas.clientWidth - MARGIN.right, canvas.clientHeight - MARGIN.bottom];
  const x = (band) => MARGIN.left + ((band - across[0]) / (across[1] - across[0] || 1)) * (right - MARGIN.left);
  const y = (value) => bottom - ((value - up[0]) / (up[1] - up[0] || 1)) * (bottom - MARGIN.top);
  const rule = (color, ...box) => Object.assign(context, { fillStyle: color }).fillRect(...box.map(Math.round));
  const label = (textAlign, ...text) => Object.assign(context, { fillStyle: "#5a6675", textAlign }).fillText(...text);

  for (const value of ticks(up, bottom / 36)) {
    rule("#e8ecf1", MARGIN.left, y(value), right - MARGIN.left, 1);
    label("right", short(value), MARGIN.left - 4, y(value) + 4, MARGIN.left - 4);
  }
  for (const band of ticks(across, (right - MARGIN.left) / 44, 1)) {
    rule("#e8ecf1", x(band), MARGIN.top, 1, bottom - MARGIN.top);
    label(x(band) > right - 8 ? "right" : "center", short(band), x(band), bottom + 15);
  }
  label("center", unit === "nm" ? "Wavelength (nm)" : "Band", (MARGIN.left + right) / 2, bottom + 28);
  for (const { position, color } of marks) rule(color, x(position) - 1, bottom - 2, 3, 7);
  for (const each of series) drawSeries(context, each, x, y);
}
