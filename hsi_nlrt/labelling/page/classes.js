// The list of classes.
import { edit } from "./api.js";
import { listed, openClassDialog, tidy } from "./class_dialog.js";
import { byId, element, refuse, showList } from "./dom.js";
import { store, update, watch, watchValue } from "./store.js";
import { answer, checkSeen } from "./walk.js";

const list = byId("classes");
// Outside a walk, a digit that comes later than this starts a new number.
const TYPING_MILLISECONDS = 1000;
const MOST_IN_ONE_COLUMN = 16;

const names = () => store.state.classes.map(({ name }) => name);
const isAnswering = () => store.walked || store.about.blind;
let typedAt = 0;
// After the start of a number was refused, a digit may be its rest. So the next answer needs Enter.
let needsEnter = false;

function choose(name) {
  if (store.seen) needsEnter = false;
  update({ chosen: name, offered: null, digits: "" });
  if (isAnswering()) answer(name);
}

// Classes go by their numbers in the list, and 0 alone is 10. In a walk, a number that could go on
// waits for its next digit, or for Enter.
export function typeDigit(digit) {
  const count = names().length;
  if (isAnswering() && !checkSeen()) {
    needsEnter ||= digit !== "0" && 10 * digit <= count;
    return;
  }
  const goesOn = store.walked || (performance.now() - typedAt < TYPING_MILLISECONDS && Number(store.digits + digit) <= count);
  const number = Number((goesOn ? store.digits : "") + digit) || 10;
  const [name, isWhole] = [names()[number - 1], 10 * number > count];
  typedAt = performance.now();
  if (name === undefined) {
    update({ offered: null, digits: "" });
    refuse(`No class has the number ${number}.`);
  } else if (isWhole && needsEnter && store.walked) {
    update({ offered: name, digits: "" });
  } else if (isWhole) {
    choose(name);
  } else {
    update({ [store.walked ? "offered" : "chosen"]: name, digits: `${number}` });
  }
}

export function chooseBeside(step) {
  const [all, key] = [names(), store.walked ? "offered" : "chosen"];
  const place = all.indexOf(store[key] ?? store.walked?.name);
  if (all.length) update({ [key]: all.at(place < 0 ? Math.min(step, 0) : (place + step) % all.length), digits: "" });
}

export const chooseOffered = () => choose(store.offered);

// A class that is renamed keeps its colour. No other class takes the place of one that is gone.
function keepChosen(earlier) {
  const { classes } = store.state;
  if (!names().includes(store.offered)) store.offered = null;
  if (names().includes(store.chosen)) return;
  const color = earlier.find(({ name }) => name === store.chosen)?.color;
  store.chosen = (earlier.length ? classes.find((each) => each.color === color) : classes[0])?.name ?? null;
}

const marked = () => (isAnswering() ? store.offered : store.chosen);

function row({ name, color }) {
  const swatch = element("input", { type: "color", value: color, title: "Change the colour" });
  swatch.onchange = async () => {
    if (!(await edit({ kind: "color", name, color: swatch.value }))) swatch.value = color;
  };
  const parts = [
    element("span", { className: "name", title: name }, name),
    element("span", { className: "quiet", title: "Labelled pixels" }),
  ];
  const more = { className: "more when-mapping", title: "Rename, merge or delete", onclick: () => openClassDialog(name) };
  const onclick = ({ detail }) => detail > 1 || choose(name); // a double click is one answer
  return element(
    "li",
    {},
    element("kbd"),
    swatch,
    element("button", { className: "choose", onclick }, ...parts),
    element("button", more, "⋯"),
  );
}

function render() {
  const { classes } = store.state;
  showList(list, classes, row, ({ name, color }) => [name, color]).forEach((shown, index) => {
    const { name, pixels } = classes[index];
    const spectra = store.library?.classes[name]?.count;
    shown.classList.toggle("chosen", name === marked());
    shown.querySelector("kbd").textContent = index + 1;
    shown.querySelector(".quiet").textContent = `${pixels.toLocaleString("en")} px${spectra ? `, ${spectra} in library` : ""}`;
  });
  document.body.classList.toggle("many-classes", names().length > MOST_IN_ONE_COLUMN);
}

export function startClasses() {
  let earlier = [];
  watch(["state"], () => {
    keepChosen(earlier);
    earlier = store.state.classes;
  });
  const keys = ["state", "chosen", "offered", "walked", "library"];
  watchValue(keys, () => [store.state.classes, marked(), store.library?.name], render);
  watchValue(keys, marked, () => list.querySelector(".chosen")?.scrollIntoView({ block: "nearest" }));
  byId("new-class").onsubmit = async (event) => {
    event.preventDefault();
    const input = byId("new-name");
    const name = tidy(input.value);
    input.value = "";
    input.blur();
    if (name && (await edit({ kind: "class", name }))) update({ chosen: listed(name)?.name ?? store.chosen });
  };
}
