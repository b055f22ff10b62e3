import { toast } from "./dom.js";
import { store, update } from "./store.js";

class OtherSceneError extends Error {}

export async function ask(name, query = {}, options = {}) {
  const response = await fetch(`${name}?${new URLSearchParams({ scene: store.about?.scene ?? 0, ...query })}`, options);
  if (response.ok) return response.json();
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.error ?? `The server answered ${response.status}.`);
}

// For a task of `oneAtATime`, which ends in silence if another scene is shown meanwhile.
export async function forThisScene(promise) {
  const about = store.about;
  const found = await promise;
  if (about !== store.about) throw new OtherSceneError();
  return found;
}

export const askHere = (name, query) => forThisScene(ask(name, query));

export const post = (name, query, body) =>
  ask(name, query, { method: "POST", body: JSON.stringify(body ?? {}) });

export function accept(state) {
  if (state.scene === store.about.scene && state.version > store.state.version) update({ state });
}

let lastEdit = Promise.resolve();

// Edits reach the server in the order of the clicks. Resolves to the new state, or to false if it was refused.
// The `change` may be a promise of one.
export function edit(change) {
  const scene = store.about.scene;
  update({ unsent: store.unsent + 1 });
  lastEdit = lastEdit.then(async () => {
    try {
      const state = await post("edit", {}, { scene, ...(await change) });
      accept(state);
      return state;
    } catch (error) {
      toast(error instanceof TypeError ? "Not saved: the server has stopped." : error.message, true);
      return false;
    } finally {
      update({ unsent: store.unsent - 1 });
    }
  });
  return lastEdit;
}

// The server answers when the state changes, so other tabs' edits show here too.
export async function follow() {
  for (;;) {
    try {
      accept(await ask("state", { after: store.state.version }));
      if (!store.connected) update({ connected: true });
    } catch (error) {
      if (error instanceof TypeError) update({ connected: false });
      else toast(error.message, true);
      await new Promise((resume) => setTimeout(resume, 2000));
    }
  }
}

// Calls that come while `action` runs become one more call, after it.
export function oneAtATime(action) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    while (again) {
      again = false;
      await action().catch((error) => {
        if (!(error instanceof TypeError || error instanceof OtherSceneError)) toast(error.message, true);
      });
    }
    running = false;
  };
}
