import { toScreen } from "./camera.js";
import { byId, freshContext } from "./dom.js";
import { circle, middleOf, pathOf } from "./shapes.js";
import { colorOf, store, watch } from "./store.js";

const canvas = byId("scene");
const centreOf = ({ row, column }) => [column + 0.5, row + 0.5];

function boxOf({ top, left, bottom, right }) {
  const [x, y] = toScreen([left, top]);
  return [x, y, (right - left) * store.camera.zoom, (bottom - top) * store.camera.zoom];
}

// A dark rim keeps a line visible on any ground.
function outline(context, path, color, width) {
  for (const [strokeStyle, lineWidth] of [["#000000b0", width + 2], [color, width]]) {
    Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  }
}

function outlineBox(context, box, color, width) {
  const path = new Path2D();
  path.rect(...boxOf(box));
  outline(context, path, color, width);
}

function outlinePixel(context, [column, row], color, width) {
  const [left, top] = [Math.floor(column), Math.floor(row)];
  outlineBox(context, { top, left, bottom: top + 1, right: left + 1 }, color, width);
}

function drawImages(context) {
  const { layers, overlay } = store;
  context.imageSmoothingEnabled = store.camera.zoom < 1;
  const draw = (layer, globalAlpha = 1, filter = "none") => {
    Object.assign(context, { globalAlpha, filter });
    if (layer) context.drawImage(layer.image, ...boxOf(layer));
  };
  // The picture's own colours would pass for those of the confidence.
  const tone = overlay === "confidence" && layers.confidence ? "grayscale(1)" : "none";
  draw(layers.overview, 1, tone);
  draw(layers.detail, 1, tone);
  draw(layers[overlay], store.opacity);
  draw(layers.given);
}

function drawLabels(context) {
  for (const { id, name, shape } of store.state.entries) {
    if (id === store.walked?.id) continue;
    const path = pathOf(shape);
    const isPoint = shape.type.endsWith("Point");
    if (name && !shape.type.endsWith("LineString")) {
      context.fillStyle = colorOf(name) + (isPoint ? "" : "70");
      context.fill(path, "evenodd");
    }
    outline(context, path, isPoint ? "#ffffff" : colorOf(name), isPoint ? 1.2 : 2);
  }
}

function drawMarks(context) {
  const { suggestions, estimate, busy } = store.state;
  for (const each of suggestions) {
    outline(context, circle(centreOf(each), Math.max(9, store.camera.zoom)), "#ffffff", 2);
    outlinePixel(context, centreOf(each), "#ffffff", 1);
  }
  for (const doubt of (!busy && estimate?.doubtful) || []) {
    outline(context, circle(centreOf(doubt), 11), "#ff3b4e", 2.5);
  }
  if (store.walked) {
    const middle = middleOf(store.walked.shape);
    outline(context, circle(middle, Math.max(26, 2 * store.camera.zoom)), "#ffe14d", 2);
    outlinePixel(context, middle, "#ffe14d", 1.5);
  }
}

function drawSketch(context) {
  const { corners, pointer, chosen } = store;
  if (corners.length) {
    const line = pathOf({ type: "LineString", coordinates: [...corners, ...(pointer ? [pointer] : [])] });
    outline(context, circle(corners[0], 6, line), colorOf(chosen), 2);
  } else if (pointer && store.tool === "point" && store.camera.zoom >= 4 && !store.about.blind) {
    outlinePixel(context, pointer, colorOf(chosen), 1.5);
  }
}

export function startDrawing() {
  let waiting = false;
  const redraw = () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      const context = freshContext(canvas);
      for (const draw of [drawImages, drawLabels, drawMarks, drawSketch]) draw(context);
    });
  };
  watch(["camera", "layers", "state", "overlay", "opacity", "corners", "pointer", "walked"], redraw);
}
