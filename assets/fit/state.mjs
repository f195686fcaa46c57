// What the Fit page knows beside the workspace's data, and how all of it survives a reload.
// It has a key of its own, so that a large file can never cost the autosave its room.

import { say } from "../shell/messages.mjs";
import { embedded } from "../shell/navigation.mjs";
import { ROOT } from "../shell/server.mjs";
import { amend, watch, workspace } from "../shell/workspace.mjs";

const KEY = `structpop:${ROOT.pathname}:fit`;
const VERSION = 1;

/**
 * `source` is the file with how it was read, `fits` are the finished fits from the oldest on, and
 * `shown` is the last one in full, or the best so far. Each fit has the `mark` of its data.
 */
export let state = { source: null, fits: [], shown: null };
/** Fires "changed". */
export const changes = new EventTarget();

export function update(more) {
  state = { ...state, ...more };
  changes.dispatchEvent(new Event("changed"));
  if (!state.shown?.running) keep();
}

const marks = new WeakMap();

/** Equal for data whose likelihoods can be compared. */
export function markOf(data) {
  if (!data) return null;
  if (!marks.has(data)) {
    const text = JSON.stringify([data.bin, data.samples.map((x) => [x.values, x.counts])]);
    let hash = 0;
    for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
    marks.set(data, `${text.length}:${hash}`);
  }
  return marks.get(data);
}

function keep() {
  if (embedded) return;
  const source = state.source && { ...state.source, file: undefined };
  const text = JSON.stringify({ version: VERSION, ...state, source, data: workspace.data });
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(KEY, text);
  } catch {
    say("This browser will not store the data. Open them again after a reload.");
  }
}

function stored() {
  try {
    const kept = JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));
    return kept?.version === VERSION ? kept : null;
  } catch {
    return null; // the browser forbids storage, or the text is damaged
  }
}

/** Data that came in a link win over those that were kept. */
export function restore() {
  const { data, source = null, fits = [], shown = null } = (!embedded && stored()) || {};
  state = { source, fits, shown };
  const adopted = () => {
    const own = !workspace.data || state.source?.mark === markOf(workspace.data);
    update(own ? {} : { source: null });
  };
  if (workspace.data) adopted();
  else if (data) amend("data", data);
  watch(({ data }) => data, adopted);
}
