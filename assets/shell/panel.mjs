// The model panel: has each edit reviewed by the server, and marks the faults at their fields.

import { defineActions } from "./actions.mjs";
import { textControls } from "./controls.mjs";
import { fieldOf } from "./fields.mjs";
import { afterPause } from "./latest.mjs";
import { elementId, propsOf, setProps } from "./props.mjs";
import { essential } from "./retry.mjs";
import { Refusal, call } from "./server.mjs";
import { apply } from "./updates.mjs";
import { amend, history, redo, replace, undo, watch, workspace } from "./workspace.mjs";

const REVIEW_PAUSE_MS = 120; // the plot goes first, and a drag is reviewed only when it rests
const faults = { review: {}, solve: {} }; // messages by field

const review = essential(async (overtaken) => {
  const { model, revision } = workspace;
  const answer = await call("review", { model }).catch(asFaults);
  if (overtaken.aborted || revision !== workspace.revision) return;
  if (answer.parameters) amend("model/parameters", answer.parameters);
  for (const [id, props] of answer.updates ?? []) apply(id, props);
  markFaults("review", answer.faults);
  document.body.dataset.reviewed = String(revision);
});

function asFaults(error) {
  if (!(error instanceof Refusal) || error.field === "server") throw error;
  return { faults: { [error.field]: error.message } };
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
  setProps("latex", { value: (await call("as_latex", { model: workspace.model })).latex });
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
    () => (document.body.dataset.reviewed ? reviewSoon() : review()),
  );
  watch((state) => state, afterPause(REVIEW_PAUSE_MS, showHistory));
  const showObservation = () =>
    (document.getElementById("observation").open = workspace.page === "fit");
  watch((state) => state.page, showObservation);
  showObservation();
}
