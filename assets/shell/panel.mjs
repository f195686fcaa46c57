// The model panel: has each edit reviewed by the server, and marks the faults at their fields.

import { defineActions } from "./actions.mjs";
import { adoptRebuilt, setQuietly, textControls } from "./controls.mjs";
import { showCopyable } from "./copying.mjs";
import { fieldOf } from "./fields.mjs";
import { afterPause, latest } from "./latest.mjs";
import { elementId, propsOf, setProps } from "./props.mjs";
import { Refusal, call } from "./server.mjs";
import { amend, history, redo, replace, undo, watch, workspace } from "./workspace.mjs";

const REVIEW_PAUSE_MS = 120; // the plot goes first, and a drag is reviewed only when it rests
const applied = new Map(); // by element id, the props last set, as JSON
const faults = { review: {}, solve: {} }; // messages by field
let goodModel = null;

const review = latest(async (overtaken) => {
  const { model, revision } = workspace;
  const answer = await call("review", { model }).catch(asFaults);
  if (overtaken.aborted || revision !== workspace.revision) return;
  if (answer.parameters) amend("model/parameters", answer.parameters);
  for (const [id, props] of answer.updates ?? []) apply(id, props);
  goodModel = answer.model ?? goodModel;
  markFaults("review", answer.faults);
  shareWithPages();
  document.body.dataset.reviewed = String(revision);
});

function asFaults(error) {
  if (!(error instanceof Refusal)) throw error;
  return { faults: { [error.field]: error.message } };
}

function shareWithPages() {
  const stale = JSON.stringify(propsOf("model").data) !== JSON.stringify(goodModel);
  if (stale) setProps("model", { data: goodModel });
}

/** Set only what differs, so that an edit rebuilds nothing and the focus stays where it is. */
function apply(id, props) {
  const key = elementId(id);
  const last = applied.get(key) ?? {};
  const differs = ([name, value]) =>
    JSON.stringify(value) !==
    (name === "value" ? JSON.stringify(propsOf(id)?.value) : (last[name] ?? "null"));
  const changes = Object.entries(props).filter(differs);
  if (!changes.length) return;
  const element = document.getElementById(key);
  if (props.open === false && element.contains(document.activeElement)) return;
  applied.set(key, {
    ...last,
    ...Object.fromEntries(changes.map(([k, v]) => [k, JSON.stringify(v)])),
  });
  setQuietly(id, Object.fromEntries(changes));
  const rebuilt = idsIn(props.children);
  for (const inner of rebuilt) applied.delete(elementId(inner));
  if (rebuilt.length) adoptRebuilt(rebuilt);
}

function idsIn(children) {
  const components = [children].flat().filter((child) => child?.props);
  return components.flatMap(({ props }) => [props.id ?? [], idsIn(props.children)].flat());
}

/** Show what `source`, the review or the solve, has found wrong, in place of its last findings. */
export function markFaults(source, found) {
  faults[source] = found;
  const all = { ...faults.solve, ...faults.review };
  for (const id of textControls()) {
    const error = all[fieldOf(id)] ?? null;
    apply(id, { error });
    const fold = error && document.getElementById(elementId(id))?.closest("details");
    if (fold) fold.open = true;
  }
  document.body.classList.toggle("bad-entry", Object.keys(faults.review).length > 0);
}

async function addVariable() {
  try {
    const { model } = await call("add_variable", {
      model: workspace.model,
      name: propsOf("new-variable").value ?? "",
    });
    replace({ model });
    setProps("new-variable", { value: "", error: null });
  } catch (error) {
    setProps("new-variable", { error: Object.values(asFaults(error).faults)[0] });
  }
}

function removeVariable(name) {
  const { [name]: _, ...variables } = workspace.model.variables;
  replace({ model: { ...workspace.model, variables } });
}

async function latex() {
  showCopyable("latex", (await call("as_latex", { model: workspace.model })).latex);
  setProps("latex-dialog", { opened: true });
}

function showHistory() {
  apply("undo", { disabled: !history.past.length });
  apply("redo", { disabled: !history.future.length });
}

function undoByKey(event) {
  const typing = event.target.matches("textarea, input[type=text], input:not([type], [readonly])");
  if (typing || !(event.ctrlKey || event.metaKey)) return;
  const step = { z: event.shiftKey ? redo : undo, y: redo }[event.key.toLowerCase()];
  if (!step) return;
  event.preventDefault();
  step();
}

export function startPanel() {
  defineActions({
    undo,
    redo,
    latex,
    "add-variable": addVariable,
    "remove-variable": removeVariable,
  });
  document.addEventListener("keydown", undoByKey);
  const reviewSoon = afterPause(REVIEW_PAUSE_MS, review);
  watch(
    (state) => state.revision,
    () => (goodModel ? reviewSoon() : review()),
  );
  watch((state) => state, afterPause(REVIEW_PAUSE_MS, showHistory));
  const showObservation = () =>
    (document.getElementById("observation").open = workspace.page === "fit");
  watch((state) => state.page, showObservation);
  showObservation();
}
