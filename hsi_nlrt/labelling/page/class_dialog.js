// Changing one class: its colour and its name, merging it into another, and deleting it.
import { edit } from "./api.js";
import { byId, counted, element, toast } from "./dom.js";
import { store, update } from "./store.js";

// Strong colours that are rare on the ground, and then softer ones.
const PALETTE = [
  ...["#ff00ff", "#ff2d55", "#ff8800", "#ffee00", "#aaff00", "#00e05a", "#00ffff", "#0091ff", "#2233ff", "#9d3cff", "#ffffff", "#111111"],
  ...["#ff9da7", "#e15759", "#f28e2b", "#edc948", "#8cd17d", "#59a14f", "#1b4f2a", "#17becf", "#4e79a7", "#b07aa1", "#9c755f", "#6b6b6b"],
];

export const tidy = (name) => name.trim().replace(/\s+/g, " ");
export const listed = (name) => store.state.classes.find((each) => each.name.toLowerCase() === name.toLowerCase());

function change(request) {
  byId("class-dialog").close();
  return edit(request);
}

async function rename(old, name) {
  const isMerged = listed(name) && listed(name).name !== old;
  if (!(await change({ kind: "rename", old, name }))) return;
  update({ chosen: listed(name)?.name ?? store.chosen });
  const left = store.chosen !== old && listed(old)?.name === old && listed(old).elsewhere;
  if (left) {
    toast(
      `Only the labels here are now ${store.chosen}. ${old} keeps its key, its colour and ${counted(left, "label")} elsewhere. ` +
        "To change them all, undo this and open the whole set.",
      true,
    );
  } else if (isMerged) {
    toast(`Merged ${old} into ${store.chosen}.`);
  }
}

// A name that was typed applies too.
function recolor(name, color) {
  const typed = tidy(byId("class-name").value);
  change({ kind: "color", name, color });
  if (typed && typed !== name) rename(name, typed);
}

function colorButton(name, color) {
  const owner = store.state.classes.find((each) => each.color === color)?.name;
  const button = element("button", { title: owner ?? color, ariaPressed: owner === name });
  button.disabled = owner !== undefined && owner !== name;
  button.onclick = () => recolor(name, color);
  button.style.background = color;
  return button;
}

export function openClassDialog(name) {
  const { fixed, features, elsewhere } = listed(name);
  const others = store.state.classes.filter((each) => each.name !== name);
  const [input, into] = [byId("class-name"), byId("merge-into")];
  byId("class-title").textContent = input.value = name;
  byId("palette").replaceChildren(...PALETTE.map((color) => colorButton(name, color)));
  byId("class-fixed").hidden = !fixed;
  byId("class-elsewhere").hidden = !elsewhere;
  byId("class-elsewhere").textContent = `It has ${counted(elsewhere, "label")} outside what is open. Those stay as they are, so a new name splits it into two classes.`;
  byId("class-changes").hidden = fixed;
  byId("merge").hidden = !others.length;
  into.replaceChildren(...others.map((each) => element("option", { value: each.name }, `Into ${each.name}`)));
  byId("rename").onsubmit = (event) => {
    event.preventDefault();
    if (tidy(input.value)) rename(name, tidy(input.value));
  };
  byId("merge").onsubmit = (event) => {
    event.preventDefault();
    rename(name, into.value);
  };
  byId("delete-class").textContent = `Delete the class${features ? ` and its ${counted(features, "label")}` : ""}`;
  byId("delete-class").onclick = async () => {
    const deleted = elsewhere ? `Deleted the labels of ${name} here. Undo brings them back.` : `Deleted ${name}. Undo brings it back.`;
    if (await change({ kind: "remove class", name })) toast(deleted);
  };
  byId("class-dialog").showModal();
  input.focus();
  input.select();
}
