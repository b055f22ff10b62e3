export const byId = (id) => document.getElementById(id);

// Children that are strings become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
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

export function toast(text, isError = false) {
  const box = Object.assign(byId("toast"), { textContent: text, hidden: false });
  box.classList.toggle("error", isError);
  clearTimeout(timer);
  timer = setTimeout(() => (box.hidden = true), 6000);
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
