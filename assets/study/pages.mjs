// Lays out the page beside Explore that is on show, and passes changes and clicks to its studies.

import { defineActions, run } from "../shell/actions.mjs";
import { declared } from "../shell/declared.mjs";
import { download } from "../shell/files.mjs";
import { openModel } from "../shell/keeping.mjs";
import { appeared } from "../shell/latest.mjs";
import { say } from "../shell/messages.mjs";
import { go } from "../shell/navigation.mjs";
import { propsOf } from "../shell/props.mjs";
import { essential, onRetry, retry } from "../shell/retry.mjs";
import { call } from "../shell/server.mjs";
import { apply } from "../shell/updates.mjs";
import { amend, watch, workspace } from "../shell/workspace.mjs";
import { forgetPlots } from "./plots.mjs";
import { Study } from "./study.mjs";

/** By name. */
export const studies = new Map();
const mounted = () => [...studies.values()].filter((study) => study.mounted);

const layOut = essential(async (overtaken) => {
  const path = workspace.page;
  for (const study of mounted()) study.mount(false);
  forgetPlots();
  apply("other-page", { children: null });
  if (!path) return;
  const { layout } = await call("open_page", { path });
  if (overtaken.aborted) return;
  apply("other-page", { children: layout });
  await appeared(document.getElementById("other-page"), `[data-study="${path}"]`);
  for (const study of studies.values()) if (study.page === path) study.mount(true);
});

async function pick([name, point]) {
  const study = studies.get(name);
  const { model, view, settings } = await study.about("pick_point", { point });
  if (settings) amend(`view/${study.page}`, { ...study.settings(), ...settings });
  if (!model) return;
  openModel(model, view);
  go("");
}

defineActions({
  pick,
  "pick-named": (text) => pick([text.split(".")[0], { name: text.split(".")[1] }]),
  "pick-chosen"(name) {
    const { value } = propsOf(`${name}-point`);
    if (value) return pick([name, { customdata: value }]);
    document.getElementById(`${name}-point`).click();
  },
  "run-again"(name) {
    studies.get(name).start();
    retry();
  },
  async download(text) {
    const [name, format] = text.split(".");
    const study = studies.get(name);
    if (!study.ready) return say("Not saved: the result is out of date, or is still being solved.");
    const file = await study.about("save_study", { format });
    download(file.name, file.content);
  },
});

export function startStudies() {
  for (const each of declared().studies) studies.set(each.name, new Study(each));
  document.addEventListener("point", ({ target, detail: { x, y, customdata } }) => {
    run("pick", [target.closest("[data-result]").dataset.result, { x, y, customdata }]);
  });
  onRetry(() => mounted().forEach((study) => study.retry()));
  watch((state) => state.page, layOut);
  watch(
    (state) => state,
    () => mounted().forEach((study) => study.refresh()),
  );
  layOut();
}
