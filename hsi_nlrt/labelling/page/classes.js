// The list of classes.
import { edit } from "./api.js";
import { listed, openClassDialog, tidy } from "./class_dialog.js";
import { byId, element } from "./dom.js";
import { store, update, watch, watchValue } from "./store.js";
import { answer } from "./walk.js";

const list = byId("classes");

export function choose(index) {
  const name = store.state.classes[index]?.name;
  if (name === undefined) return;
  update({ chosen: name });
  list.children[index].scrollIntoView({ block: "nearest" });
  answer(name);
}

export function chooseBeside(step) {
  const names = store.state.classes.map(({ name }) => name);
  if (names.length) update({ chosen: names.at((names.indexOf(store.chosen) + step) % names.length) });
}

function row({ name, color, pixels }, index) {
  const swatch = element("input", { type: "color", value: color, title: "Change the colour" });
  swatch.onchange = async () => {
    if (!(await edit({ kind: "color", name, color: swatch.value }))) swatch.value = color;
  };
  const spectra = store.library?.classes[name]?.count;
  const counts = `${pixels.toLocaleString("en")} px${spectra ? `, ${spectra} in library` : ""}`;
  const parts = [
    element("span", { className: "name", title: name }, name),
    element("span", { className: "quiet", title: "Labelled pixels" }, counts),
  ];
  const more = { className: "more when-mapping", title: "Rename, merge or delete", onclick: () => openClassDialog(name) };
  return element(
    "li",
    { className: name === store.chosen && !store.about.blind ? "chosen" : "" },
    element("kbd", {}, index < 10 ? `${(index + 1) % 10}` : ""),
    swatch,
    element("button", { className: "choose", onclick: () => choose(index) }, ...parts),
    element("button", more, "⋯"),
  );
}

export function startClasses() {
  watch(["state"], () => {
    const names = store.state.classes.map(({ name }) => name);
    if (!names.includes(store.chosen)) store.chosen = names[0] ?? null;
  });
  watchValue(
    ["state", "chosen", "library"],
    () => [store.state.classes, store.chosen, store.library?.name],
    () => list.replaceChildren(...store.state.classes.map(row)),
  );
  byId("new-class").onsubmit = async (event) => {
    event.preventDefault();
    const input = byId("new-name");
    const name = tidy(input.value);
    input.value = "";
    input.blur();
    if (name && (await edit({ kind: "class", name }))) update({ chosen: listed(name)?.name ?? store.chosen });
  };
}
