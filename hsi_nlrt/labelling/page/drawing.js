// The scene with its map and labels; and above it, what follows the pointer.
import { dab } from "./brush.js";
import { toScreen } from "./camera.js";
import { byId, freshContext, oncePerFrame } from "./dom.js";
import { filledImage, outlineImage } from "./overlay.js";
import { circle, drawnEntries, entryAt, isLine, middleOf, pathOf, pathsOfRuns } from "./shapes.js";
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

// The ground first loses its own colour, since green over red would look brown.
function tint(context, path, color, opacity) {
  context.save();
  Object.assign(context, { fillStyle: "#808080", globalCompositeOperation: "saturation" }).fill(path, "evenodd");
  Object.assign(context, { fillStyle: color, globalCompositeOperation: "source-over", globalAlpha: opacity }).fill(path, "evenodd");
  context.restore();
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
  const { layers, overlay, map } = store;
  context.imageSmoothingEnabled = store.camera.zoom < 1;
  const draw = (layer, globalAlpha = 1, filter = "none") => {
    Object.assign(context, { globalAlpha, filter });
    if (layer) context.drawImage(layer.image, ...boxOf(layer));
  };
  const isFilled = map && (overlay === "map" || overlay === "confidence");
  // The picture's own colours would pass for those of the map.
  const tone = isFilled && (store.grey || overlay === "confidence") ? "grayscale(1)" : "none";
  draw(layers.overview, 1, tone);
  draw(layers.detail, 1, tone);
  draw(isFilled && { ...map, image: filledImage() }, store.opacity);
  draw(store.labels && layers.given);
  if (map && overlay === "outlines") context.drawImage(outlineImage(canvas.clientWidth, canvas.clientHeight), 0, 0);
}

function drawLabels(context) {
  for (const { id, name, shape } of drawnEntries()) {
    if (id === store.walked?.id) continue;
    const path = pathOf(shape);
    const isPoint = shape.type.endsWith("Point");
    if (name && !isLine(shape)) {
      tint(context, path, colorOf(name), isPoint ? 1 : 0.65);
    }
    outline(context, path, "#ffffff", 1.2);
  }
}

// Where two classes claim a pixel, neither counts.
function drawDisputed(context) {
  if (!store.labels || !store.state.disputed.length) return;
  const hatch = new OffscreenCanvas(6, 6).getContext("2d");
  Object.assign(hatch, { fillStyle: "#303030" }).fillRect(0, 0, 6, 6);
  Object.assign(hatch, { strokeStyle: "#ffffff" }).stroke(new Path2D("M0 6L6 0"));
  context.fillStyle = context.createPattern(hatch.canvas, "repeat");
  context.fill(pathsOfRuns(store.state.disputed).area);
}

function drawMarks(context) {
  const { suggestions, doubts, busy } = store.state;
  for (const each of store.labels ? suggestions : []) {
    outline(context, circle(centreOf(each), Math.max(9, store.camera.zoom)), "#ffffff", 2);
    outlinePixel(context, centreOf(each), "#ffffff", 1);
  }
  for (const doubt of store.labels && !busy ? doubts : []) {
    if (doubt.scene === store.about.scene) outline(context, circle(centreOf(doubt), 11), "#ff3b4e", 2.5);
  }
  if (store.walked) {
    const middle = middleOf(store.walked.shape);
    outline(context, circle(middle, Math.max(26, 2 * store.camera.zoom)), "#ffe14d", 2);
    outlinePixel(context, middle, "#ffe14d", 1.5);
  }
}

// With no class's `name`, they are being erased.
function drawRuns(context, runs, name) {
  const paths = pathsOfRuns(runs);
  context.fillStyle = name ? `${colorOf(name)}b0` : "#00000060";
  context.fill(paths.area);
  outline(context, paths.outline, "#ffffff", 1.2);
}

function drawSketch(context) {
  const { corners, pointer, chosen, tool, stroke, preview } = store;
  for (const { runs, name, scene } of store.pending) {
    if (scene === store.about.scene) drawRuns(context, runs, name);
  }
  if (stroke) drawRuns(context, stroke.runs, tool === "brush" ? chosen : null);
  if (preview && tool === "grow") drawRuns(context, preview.runs, chosen);
  if (corners.length) {
    const line = pathOf({ type: "LineString", coordinates: [...corners, ...(pointer ? [pointer] : [])] });
    outline(context, circle(corners[0], 6, line), colorOf(chosen), 2);
  } else if (pointer && tool === "brush") {
    outline(context, pathsOfRuns(dab(pointer)).outline, colorOf(chosen), 1.5);
  } else if (pointer && tool === "erase" && store.labels) {
    const picked = !stroke && entryAt(toScreen(pointer));
    if (picked) outline(context, pathOf(picked.shape), "#ff3b4e", 2);
    outline(context, pathsOfRuns(dab(pointer)).outline, "#ffffff", 1.5);
  } else if (pointer && tool === "point" && store.camera.zoom >= 4 && !store.about.blind) {
    outlinePixel(context, pointer, colorOf(chosen), 1.5);
  }
}

export function startDrawing() {
  const drawScene = oncePerFrame(() => {
    const context = freshContext(canvas);
    for (const draw of [drawImages, drawLabels, drawDisputed, drawMarks]) draw(context);
  });
  const ofBoth = ["camera", "state", "chosen", "labels"];
  watch([...ofBoth, "layers", "map", "overlay", "opacity", "solo", "grey", "walked"], drawScene);
  watch(
    [...ofBoth, "corners", "pointer", "tool", "size", "stroke", "preview", "pending"],
    oncePerFrame(() => drawSketch(freshContext(byId("sketch")))),
  );
}
