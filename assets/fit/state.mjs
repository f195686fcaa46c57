// What the Fit page knows beside the workspace's data, and how all of it survives a reload.
// It has a key of its own, so that a large file can never cost the autosave its room.

import { embedded } from "../shell/navigation.mjs";
import { store, stored } from "../shell/opening.mjs";
import { hashedBy, markOf } from "../shell/origin.mjs";
import { ROOT } from "../shell/server.mjs";
import { amend, watch, workspace } from "../shell/workspace.mjs";

const KEY = `structpop:${ROOT.pathname}:fit`;
const VERSION = 1;

/**
 * `source` is the file with how it was read, `fits` are the finished fits from the oldest on, and
 * `shown` is the one on show, which may have been stopped. Each has the `mark` of its data.
 */
export let state = { source: null, fits: [], shown: null };
let onChange;

export function update(more) {
  state = { ...state, ...more };
  onChange();
  keep();
}

/** Equal for data with the same values, at whatever times. */
export const valuesOf = hashedBy(({ bin, samples }) =>
  JSON.stringify([bin, samples.map((x) => [x.values, x.counts])]),
);

/** Whether a source or a fit is of these data. A stored mark may be of the values alone. */
export const isOf = (data, kept) => [markOf(data), valuesOf(data)].includes(kept?.mark);

function keep() {
  if (embedded) return;
  const source = state.source && { ...state.source, file: undefined };
  const text = JSON.stringify({ version: VERSION, ...state, source, data: workspace.data });
  store(KEY, text, "This browser will not store the data. Open them again after a reload.");
}

function kept() {
  try {
    const contents = JSON.parse(stored(KEY));
    return contents?.version === VERSION ? contents : null;
  } catch {
    return null; // the text is damaged
  }
}

/** Data that came in a link win over those that were kept. The `listener` hears of each update. */
export function restore(listener) {
  onChange = listener;
  const { data, source = null, fits = [], shown = null } = (!embedded && kept()) || {};
  const sameValues = !workspace.data || valuesOf(workspace.data) === valuesOf(data);
  state = { source, fits, shown: sameValues ? shown : null };
  const adopted = () => {
    const own = !workspace.data || isOf(workspace.data, state.source);
    update(own ? {} : { source: null });
  };
  if (workspace.data) adopted();
  else if (data) amend("data", data);
  watch(({ data }) => data, adopted);
}
