// The one state of the page: { model, view, pins }, never changed in place, and its history.
// `revision` counts the edits of the model, and `page` is the path of the page on show.

const SAME_GESTURE_MS = 700;
const HISTORY_LENGTH = 200;

/** @type {{ model: any, view: any, pins: any[], data?: any, revision: number, page: string }} */
export let workspace = { model: null, view: {}, pins: [], revision: 0, page: "" };
export const history = { past: [], future: [] };
const listeners = [];
let lastEdit = { path: null, time: 0 };

/** Call `listener` whenever what `select` picks from the workspace is another thing. */
export function watch(select, listener) {
  listeners.push({ select, listener, seen: select(workspace) });
}

function become(changes) {
  workspace = { ...workspace, ...changes };
  for (const entry of listeners) {
    const now = entry.select(workspace);
    if (now === entry.seen) continue;
    entry.seen = now;
    entry.listener();
  }
}

/** The value at a path such as "model/rates/forward". */
export function valueAt(path) {
  const inside = (node, key) => (node && Object.hasOwn(node, key) ? node[key] : undefined);
  return path.split("/").reduce(inside, workspace);
}

function withValue(node, keys, value) {
  const [key, ...rest] = keys;
  return { ...node, [key]: rest.length ? withValue(node?.[key], rest, value) : value };
}

/** A change that Undo passes over: one of the view, or one that leaves the model's meaning. */
export function amend(path, value, also = {}) {
  become(withValue({ ...workspace, ...also }, path.split("/"), value));
}

/** A user's change to the model. A drag, or a run of typing, is one step to undo. */
export function edit(path, value) {
  const time = performance.now();
  if (path !== lastEdit.path || time - lastEdit.time > SAME_GESTURE_MS) remember();
  lastEdit = { path, time };
  adopt({ model: withValue(workspace, path.split("/"), value).model });
}

/** Replace any of the model, the view and the pins, as one step to undo. */
export function replace(changes) {
  remember("view" in changes);
  adopt(changes);
}

export function adopt(changes) {
  const edited = changes.model && changes.model !== workspace.model;
  become({ ...changes, revision: workspace.revision + (edited ? 1 : 0) });
}

/** The studies' settings are taken back only with a step that replaced them. */
function undoable(withView) {
  const { model, pins, view } = workspace;
  return withView ? { model, pins, view } : { model, pins };
}

function remember(withView = false) {
  history.past = [...history.past, undoable(withView)].slice(-HISTORY_LENGTH);
  history.future = [];
  lastEdit = { path: null, time: 0 };
}

function travel(from, to) {
  if (!from.length) return;
  to.push(undoable(from.at(-1).view));
  lastEdit = { path: null, time: 0 };
  const { view, ...step } = from.pop();
  adopt(view ? { ...step, view: { ...view, explore: workspace.view.explore } } : step);
}

export const undo = () => travel(history.past, history.future);
export const redo = () => travel(history.future, history.past);
