// The workspace that a visit opens on: that of the link, else the autosave, else the first preset.

import { embedded } from "./navigation.mjs";
import { ROOT, Refusal, call } from "./server.mjs";

export const AUTOSAVE_KEY = `structpop:${ROOT.pathname}`;

function stored() {
  try {
    // This tab's own copy comes first, so that two tabs each survive a reload.
    return sessionStorage.getItem(AUTOSAVE_KEY) ?? localStorage.getItem(AUTOSAVE_KEY);
  } catch {
    return null; // the browser forbids storage
  }
}

const refusalOf = (error) =>
  error instanceof Refusal ? { refusal: error } : Promise.reject(error);

export const readLink = () =>
  location.hash.length > 1 ? call("open_link", { text: location.hash }).catch(refusalOf) : null;

/** The one that is `chosen`, and what each source gave. */
export async function firstWorkspace() {
  const text = embedded ? null : stored();
  const [preset, saved, linked] = await Promise.all([
    call("open_preset", { text: "" }),
    text && call("open_autosave", { text }).catch(refusalOf),
    readLink(),
  ]);
  const { past: _, ...chosen } = [linked, saved, preset].find((source) => source?.model);
  return { chosen, preset, saved, linked, text };
}
