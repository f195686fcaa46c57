// The Fit page: what its two studies need beyond the scaffold, which is the file and earlier fits.

import { defineActions } from "../shell/actions.mjs";
import { openModel } from "../shell/keeping.mjs";
import { afterPause } from "../shell/latest.mjs";
import { say } from "../shell/messages.mjs";
import { essential } from "../shell/retry.mjs";
import { call } from "../shell/server.mjs";
import { apply } from "../shell/updates.mjs";
import { amend, watch, workspace } from "../shell/workspace.mjs";
import { studies } from "../study/pages.mjs";
import { drawPlot } from "../study/plots.mjs";
import * as fitting from "./fitting.mjs";
import { columnsChanged, openData, pasted, readingOf } from "./reading.mjs";
import { restore, state, valuesOf } from "./state.mjs";

const RESIZE_PAUSE_MS = 200;
const CARD_PADDING = 26; // pixels, on both sides together
const drawn = new WeakMap(); // by page, the request that `drawKept` last made
let fit;

const byId = (id) => document.getElementById(id);

/** Has the server draw how the file was read and the table of fits, if either is new. */
const drawKept = essential(async () => {
  const request = { reading: state.source && readingOf(state.source), fits: fitting.listedFits() };
  const [page, text] = [byId("fit"), JSON.stringify(request)];
  if (!fit.mounted || drawn.get(page) === text) return;
  for (const [id, props] of (await call("show_kept", request)).updates) apply(id, props);
  drawn.set(page, text);
});

function show() {
  if (!fit.mounted) return;
  const [{ data }, { source }] = [workspace, state];
  const fits = fitting.ownFits().length;
  const parts = { file: data || source, source, data, fit: data && fit.result, fits };
  const present = Object.keys(parts).filter((part) => parts[part]);
  byId("fit").dataset.has = present.join(" ");
  byId("fit-name").textContent = source?.name ?? data?.name ?? "";
  byId("fit-columns").onchange = columnsChanged;
  if (source?.fault) byId("fit-reading").open = true;
  drawPlot("fit-data", { overlay: fitting.fittedCurves() });
  drawKept();
  queueMicrotask(fitting.followInputs);
}

async function example() {
  const { model, name, text, free } = await call("open_example", {});
  openModel(model);
  amend("view/fit", { free });
  await openData(new Blob([text]), name);
  say("Opened the example, with its model in place of yours.", { undo: true });
  byId("fit-start")?.focus();
}

export function startFit() {
  defineActions({ example });
  const comparison = studies.get("fit-model");
  comparison.settings = () => ({ method: fitting.chosenMethod() });
  comparison.width = () => byId("fit-data").clientWidth || undefined;
  fit = Object.assign(studies.get("fit"), { onMark: show });
  fit.width = () => byId("fit").clientWidth - CARD_PADDING;
  restore(show);
  fitting.startFitting(fit);
  document.addEventListener("paste", pasted);
  window.addEventListener("resize", afterPause(RESIZE_PAUSE_MS, () => comparison.start()));
  watch(({ view }) => view.fit, show);
  // A fit to the same values at other times stays, out of date. One to other values goes.
  let values = valuesOf(workspace.data);
  watch(
    ({ data }) => (values = valuesOf(data) ?? values),
    () => fitting.showFit(null),
  );
}
