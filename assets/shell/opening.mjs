// The workspace that a visit opens on: that of the link, else the autosave, else the first preset.

import { say } from "./messages.mjs";
import { embedded } from "./navigation.mjs";
import { ROOT, call, refusalOf } from "./server.mjs";

export const AUTOSAVE_KEY = `structpop:${ROOT.pathname}`;

export function stored(key) {
  try {
    // This tab's own copy comes first, so that two tabs each survive a reload.
    return sessionStorage.getItem(key) ?? localStorage.getItem(key);
  } catch {
    return null; // the browser forbids storage
  }
}

/** If the browser will not, the user is given the `warning`. */
export function store(key, text, warning) {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(key, text);
  } catch {
    say(warning);
  }
}

export const readLink = () =>
  location.hash.length > 1 ? call("open_link", { text: location.hash }).catch(refusalOf) : null;

/** The one that is `chosen`, and what each source gave. */
export async function firstWorkspace() {
  const text = embedded ? null : stored(AUTOSAVE_KEY);
  const [preset, saved, linked] = await Promise.all([
    call("open_preset", { text: "" }),
    text && call("open_autosave", { text }).catch(refusalOf),
    readLink(),
  ]);
  const { past: _, ...chosen } = [linked, saved, preset].find((source) => source?.model);
  return { chosen, preset, saved, linked, text };
}
