// A new model, and a change of scale: each asks its one question in a dialog.

import { defineActions } from "./actions.mjs";
import { offer } from "./controls.mjs";
import { explained } from "./fields.mjs";
import { openModel } from "./keeping.mjs";
import { say } from "./messages.mjs";
import { go, showPanel } from "./navigation.mjs";
import { setProps } from "./props.mjs";
import { call, refusalOf } from "./server.mjs";
import { replace, workspace } from "./workspace.mjs";

const WORDS = {
  counts: {
    name: "events per unit time",
    kept: "The model changes: individuals move N times more slowly, and the start is N times larger.",
  },
  density: {
    name: "scaled rates k(s)",
    kept: "The model changes: individuals move N times faster, and the start is N times smaller.",
  },
};

let asked = null; // the scale in question, and the model rewritten in it

const dialog = (name, opened) => setProps(`${name}-dialog`, { opened });
const part = (type, children) => ({ namespace: "dash_html_components", type, props: { children } });

async function blank(scale) {
  const { model } = await call("new_model", { scale });
  dialog("new", false);
  openModel(model);
  go("");
  showPanel();
  document.getElementById("start").open = true;
  offer("model/rates/forward");
  say("A new model has taken the place of the last one.", { undo: true });
}

async function askScale(scale) {
  if (scale === workspace.model.scale) return;
  const answer = call("other_scale", { model: workspace.model });
  const { model, changes, refusal } = await answer.catch(refusalOf);
  asked = { scale, model };
  const lines = changes?.map(({ name, from, to }) =>
    part("Span", [`${name}: `, part("Code", from), " becomes ", part("Code", to)]),
  );
  setProps("scale-question", { children: `Read the rates as ${WORDS[scale].name}?` });
  setProps("rewritten", { children: lines ?? `Mend this first. ${explained(refusal)}` });
  setProps("rewrite", { disabled: !model });
  setProps("kept", { children: WORDS[scale].kept });
  dialog("scale", true);
}

function changeScale(model, how) {
  dialog("scale", false);
  replace({ model });
  say(`The rates are now ${WORDS[model.scale].name}, ${how}.`, { undo: true });
}

defineActions({
  new: () => dialog("new", true),
  blank,
  scale: askScale,
  rewrite: () => changeScale(asked.model, "rewritten"),
  reread: () => changeScale({ ...workspace.model, scale: asked.scale }, "as they were typed"),
});
