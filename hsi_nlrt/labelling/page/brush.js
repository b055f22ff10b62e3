// The pixels under a round brush, as runs: [row, first column, column after the last].
import { store } from "./store.js";

// A brush of even width is centred on a pixel's corner, and one of odd width on its middle.
const cornerAt = (place) => place.map((value) => Math.round(value - store.size / 2));

function dabAt([left, top]) {
  const { size } = store;
  return Array.from({ length: size }, (_, down) => {
    const half = Math.sqrt((size / 2) ** 2 - (down + 0.5 - size / 2) ** 2);
    const gap = Math.round(size / 2 - half);
    return [top + down, left + gap, left + size - gap];
  });
}

export const dab = (place) => dabAt(cornerAt(place));

export class Stroke {
  #rows = new Map();
  #corner;

  constructor(place) {
    this.#corner = cornerAt(place);
    this.#add(dabAt(this.#corner));
  }

  // It moves along one axis at a time, so that a thin stroke stays in one piece.
  extend(place) {
    const [start, end] = [[...this.#corner], cornerAt(place)];
    const lengths = [0, 1].map((axis) => Math.abs(end[axis] - start[axis]));
    const done = (axis) => (Math.abs(this.#corner[axis] - start[axis]) + 0.5) / lengths[axis];
    for (let step = 0; step < lengths[0] + lengths[1]; step++) {
      const axis = done(0) < done(1) ? 0 : 1;
      this.#corner[axis] += Math.sign(end[axis] - start[axis]);
      this.#add(dabAt(this.#corner));
    }
  }

  get runs() {
    const rows = [...this.#rows].sort(([one], [other]) => one - other);
    return rows.flatMap(([row, spans]) => spans.map((span) => [row, ...span]));
  }

  #add(runs) {
    const { rows, columns } = store.about;
    for (const [row, from, to] of runs) {
      let [first, stop] = [Math.max(from, 0), Math.min(to, columns)];
      if (row < 0 || row >= rows || first >= stop) continue;
      const apart = [];
      for (const span of this.#rows.get(row) ?? []) {
        if (span[1] < first || span[0] > stop) apart.push(span);
        else [first, stop] = [Math.min(first, span[0]), Math.max(stop, span[1])];
      }
      this.#rows.set(row, [...apart, [first, stop]].sort((one, other) => one[0] - other[0]));
    }
  }
}
