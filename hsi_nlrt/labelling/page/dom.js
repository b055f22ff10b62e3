export const byId = (id) => document.getElementById(id);

// Children that are strings become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Shows a child for each item, and returns them. The child of a key stays the same element, in
// place. A new one would lose a click that has begun, the focus, and an open colour picker.
export function showList(parent, items, make, keyOf = (item) => item) {
  const old = [...parent.children];
  const children = items.map((item, index) => {
    const key = JSON.stringify(keyOf(item));
    const at = old.findIndex((child) => child.listKey === key);
    return at < 0 ? Object.assign(make(item, index), { listKey: key }) : old.splice(at, 1)[0];
  });
  for (const child of old) child.remove();
  children.forEach((child, index) => child === parent.children[index] || parent.insertBefore(child, parent.children[index] ?? null));
  return children;
}

// A context that draws in CSS pixels, cleared, and as sharp as the screen.
export function freshContext(canvas) {
  const ratio = window.devicePixelRatio;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return context;
}

let timer;
let isRefusal = false;

export function toast(text, isError = false) {
  const box = Object.assign(byId("toast"), { textContent: text, hidden: false });
  box.classList.toggle("error", isError);
  isRefusal = false;
  clearTimeout(timer);
  timer = setTimeout(() => (box.hidden = true), 6000);
}

// Says why a key or a click did nothing. It goes with the next one, which it is not about.
export function refuse(text) {
  toast(text, true);
  isRefusal = true;
}

for (const type of ["keydown", "pointerdown"]) {
  addEventListener(type, ({ repeat }) => (byId("toast").hidden ||= isRefusal && !repeat), true);
}

// Many calls become one, just before the next frame.
export function oncePerFrame(action) {
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      action();
    });
  };
}

export const percent = (value) => (value < 1 ? "under 1 %" : `${value.toFixed(0)} %`);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
