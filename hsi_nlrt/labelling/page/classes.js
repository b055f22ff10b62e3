import { edit } from "./api.js";
import { byId, element } from "./dom.js";
import { store, update, watch } from "./store.js";
import { answer } from "./walk.js";

const list = byId("classes");
const tidy = (name) => name.trim().replace(/\s+/g, " ");
const listed = (name) => store.state.classes.find((each) => each.name.toLowerCase() === name.toLowerCase());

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

function startRenaming(item, old) {
  const input = element("input", { value: old, maxLength: 100, ariaLabel: "The new name" });
  const stop = () => {
    input.onblur = null;
    input.remove();
    render();
  };
  input.onblur = stop;
  input.onkeydown = async ({ key }) => {
    const name = tidy(input.value);
    if (key === "Escape" || key === "Enter") stop();
    if (key === "Enter" && name && name !== old && (await edit({ kind: "rename", old, name }))) {
      update({ chosen: listed(name)?.name ?? store.chosen });
    }
  };
  item.replaceChildren(input);
  input.select();
}

function row({ name, color, pixels }, index) {
  const swatch = element("i");
  swatch.style.background = color;
  const parts = [
    element("kbd", {}, index < 10 ? `${(index + 1) % 10}` : ""),
    swatch,
    element("span", { className: "name", title: name }, name),
    element("span", { className: "quiet", title: "Labelled pixels" }, `${pixels}`),
  ];
  const item = element(
    "li",
    { className: name === store.chosen && !store.about.blind ? "chosen" : "" },
    element("button", { className: "choose", onclick: () => choose(index) }, ...parts),
    element("button", { className: "rename when-mapping", title: "Rename", onclick: () => startRenaming(item, name) }, "✎"),
  );
  return item;
}

let shown;

function render() {
  shown = JSON.stringify([store.state.classes, store.chosen]);
  list.replaceChildren(...store.state.classes.map(row));
}

export function startClasses() {
  watch(["state", "chosen"], () => {
    if (!store.state.classes.some(({ name }) => name === store.chosen)) {
      store.chosen = store.state.classes[0]?.name ?? null;
    }
    const unchanged = shown === JSON.stringify([store.state.classes, store.chosen]);
    if (!unchanged && !list.querySelector("input")) render();
  });
  byId("new-class").onsubmit = async (event) => {
    event.preventDefault();
    const input = byId("new-name");
    const name = tidy(input.value);
    input.value = "";
    input.blur();
    if (name && (await edit({ kind: "class", name }))) update({ chosen: listed(name)?.name ?? store.chosen });
  };
}
