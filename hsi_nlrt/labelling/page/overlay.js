// The map as an image: filled, as outlines, or as its confidence.
import { toScene } from "./camera.js";
import { colorOf, store } from "./store.js";

const LOW = [178, 24, 43];
const MIDDLE = [247, 247, 247];
const HIGH = [33, 102, 172];

// A colour as the four bytes of one pixel.
const packed = (levels) => new Uint32Array(Uint8ClampedArray.of(...levels, 255).buffer)[0];
const levelsOf = (color) => [1, 3, 5].map((at) => parseInt(color.slice(at, at + 2), 16));
const mix = (from, to, share) => from.map((level, at) => level + (to[at] - level) * share);
const CONFIDENCE_COLORS = Array.from({ length: 101 }, (_, percent) =>
  packed(percent < 60 ? mix(LOW, MIDDLE, percent / 60) : mix(MIDDLE, HIGH, (percent - 60) / 40)),
);
const RIM = packed([16, 16, 16]);

// By the map's index. A class that is not shown has 0, which is transparent.
function classColors(names = store.map.names) {
  const isShown = (name) => !store.solo || name === store.chosen;
  return [0, ...names.map((name) => (isShown(name) ? packed(levelsOf(colorOf(name))) : 0))];
}

function imageOf(pixels, width) {
  const data = new ImageData(new Uint8ClampedArray(pixels.buffer), width);
  const image = new OffscreenCanvas(data.width, data.height);
  image.getContext("2d").putImageData(data, 0, 0);
  return image;
}

export function smallImage({ classes, width, names }) {
  const colors = classColors(names);
  return imageOf(Uint32Array.from(classes, (index) => colors[index]), width);
}

let kept = {};

// With a pixel for each of the map's.
export function filledImage() {
  const { map, overlay } = store;
  const colors = classColors();
  const key = `${overlay} ${colors}`;
  if (kept.map !== map || kept.key !== key) {
    const colorAt = (index, at) => colors[index] && (overlay === "map" ? colors[index] : CONFIDENCE_COLORS[map.confidence[at]]);
    kept = { map, key, image: imageOf(Uint32Array.from(map.classes, colorAt), map.right - map.left) };
  }
  return kept.image;
}

function classesOnScreen(width, height) {
  const { top, left, bottom, right, classes } = store.map;
  const columns = Int32Array.from({ length: width }, (_, x) => Math.floor(toScene([x + 0.5, 0])[0]) - left);
  const found = new Uint8Array(width * height);
  for (let y = 0; y < height; y++) {
    const row = Math.floor(toScene([0, y + 0.5])[1]);
    if (row < top || row >= bottom) continue;
    const line = classes.subarray((row - top) * (right - left), (row - top + 1) * (right - left));
    for (let x = 0; x < width; x++) found[y * width + x] = line[columns[x]] ?? 0;
  }
  return found;
}

// With a pixel for each of the screen's, so that the lines are as thin at any zoom. Each side of a
// border has its own class's colour, and a dark line between them shows on ground of that colour.
export function outlineImage(width, height) {
  const [classes, colors, pixels] = [classesOnScreen(width, height), classColors(), new Uint32Array(width * height)];
  const reach = store.camera.zoom < 3 && !store.solo ? 1 : 2;
  for (const step of [1, width]) {
    for (let at = step; at < classes.length; at++) {
      const [before, after] = [classes[at - step], classes[at]];
      const isBorder = before && after && before !== after && (step > 1 || at % width);
      if (!isBorder || !(colors[before] || colors[after])) continue;
      for (let away = 1; away <= reach; away++) {
        if (classes[at - away * step] === before) pixels[at - away * step] ||= colors[before];
        if (classes[at + away * step] === after) pixels[at + away * step] ||= colors[after];
      }
      pixels[at] = RIM;
    }
  }
  return imageOf(pixels, width);
}
