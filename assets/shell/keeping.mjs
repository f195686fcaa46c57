// Where a workspace comes from and goes to: presets, files, links and the autosave.

import { isFitted } from "../fit/fitting.mjs";
import { tookData } from "../fit/reading.mjs";
import { defineActions, run } from "./actions.mjs";
import { resetBy } from "./declared.mjs";
import { acceptDrops, base64, download, pickFile } from "./files.mjs";
import { afterPause } from "./latest.mjs";
import { say } from "./messages.mjs";
import { embedded } from "./navigation.mjs";
import { AUTOSAVE_KEY, readLink, store } from "./opening.mjs";
import { setProps } from "./props.mjs";
import { ROOT, Refusal, call } from "./server.mjs";
import { adopt, history, replace, watch, workspace } from "./workspace.mjs";

const AUTOSAVE = { key: AUTOSAVE_KEY, version: 1, steps: 20, pauseMs: 200 };
const NOT_STORED = "This browser will not store your work. Use Save or Share to keep it.";
let usualTime; // that the page opens on

function autosave() {
  const { model, view, pins } = workspace;
  const past = history.past.slice(-AUTOSAVE.steps);
  const text = JSON.stringify({ version: AUTOSAVE.version, model, view, pins, past });
  store(AUTOSAVE.key, text, NOT_STORED);
}

function reportLink(linked, overOwnWork) {
  if (linked.refusal) {
    const instead = embedded
      ? "This is not the model that was meant."
      : "What you see is not from the link.";
    return say(`The link could not be opened. ${linked.refusal.message} ${instead}`, {
      fault: true,
    });
  }
  if (embedded) return;
  // The address would go on naming the link after the model was edited.
  window.history.replaceState(null, "", location.pathname);
  say(overOwnWork ? "Opened the link in place of your model." : "", { undo: true });
}

/**
 * Another model starts unzoomed. The choice of curves stays, and so does the time, unless a model
 * in counts comes or goes: its clock has nothing in common with the last one's. The pins and the
 * studies' targets and ranges stay only for the same model with other values.
 */
export function openModel(model, explore = null) {
  const [before, now] = [workspace.model, model].map((x) => JSON.stringify([x.name, x.rates]));
  const view = before === now ? workspace.view : resetBy(workspace.view, "model");
  const pins = before === now ? workspace.pins : [];
  const counted = [model, workspace.model].some(({ scale }) => scale === "counts");
  const time = model.scale === "counts" ? model.t_end / 2 : usualTime;
  const fresh = { ...view.explore, window: null, heights: null, ...(counted && { time }) };
  if (pins.length < workspace.pins.length) say("The pins went with their model.", { undo: true });
  replace({ model, pins, view: { ...view, explore: explore ?? fresh } });
}

async function openFile(file) {
  if (tookData(file)) return;
  try {
    const { model } = await call("open_file", { name: file.name, content: await base64(file) });
    openModel(model);
    say(`Opened ${file.name}.`, { undo: true });
  } catch (error) {
    const cause =
      error instanceof Refusal ? `${error.field}: ${error.message}` : "It cannot be read.";
    say(`${file.name} was not opened. ${cause}`, { fault: true });
  }
}

/** Data may be private, so they go into a link only when that is asked for, each time. */
async function share(withData) {
  setProps("share-offer", { hidden: !workspace.data });
  run("pause"); // which puts the player's time in the workspace
  const { model, pins, page } = workspace;
  const data = withData ? workspace.data : null;
  const fit = workspace.view.fit && { ...workspace.view.fit, fitted: Boolean(data) && isFitted() };
  const view = { ...workspace.view, fit };
  const { fragment } = await call("make_link", { model, view, pins, data }).catch((error) => {
    setProps("share-data", { checked: false });
    throw error;
  });
  setProps("share-data", { checked: Boolean(data) });
  const frame = 'width="100%" height="560" style="border: 0" title="structpop"';
  setProps("share-link", { value: `${ROOT}${page}#${fragment}` });
  setProps("share-embed", { value: `<iframe src="${ROOT}embed#${fragment}" ${frame}></iframe>` });
  setProps("share-dialog", { opened: true });
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "share-data") run("share", target.checked);
});

defineActions({
  share,
  open: () => pickFile(openFile),
  preset: async (text) => openModel((await call("open_preset", { text })).model),
  async save() {
    const { name, content } = await call("save_model", { model: workspace.model });
    download(name, content);
  },
});

export function startKeeping({ chosen, preset, saved, linked, text }) {
  usualTime = preset.view.explore.time;
  const { past = [], ...own } = saved ?? {};
  history.past = linked?.model && own.model ? [...past, own] : past;
  adopt(chosen);
  if (linked) reportLink(linked, Boolean(saved?.model));
  if (saved?.refusal) {
    store(`${AUTOSAVE.key}:unread`, text, NOT_STORED);
    say(`Your autosaved work could not be opened. ${saved.refusal.message}`, { fault: true });
  }
  window.addEventListener("hashchange", async () => {
    const linked = await readLink();
    if (linked?.model) replace(linked);
    if (linked) reportLink(linked, true);
  });
  if (embedded) return;
  acceptDrops(openFile);
  watch((state) => state, afterPause(AUTOSAVE.pauseMs, autosave));
  window.addEventListener("pagehide", () => {
    run("pause");
    autosave();
  });
}
