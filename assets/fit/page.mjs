// The Fit page: what its two studies need beyond the scaffold, which is the file and earlier fits.

import { afterPause } from "../shell/latest.mjs";
import { essential } from "../shell/retry.mjs";
import { call } from "../shell/server.mjs";
import { apply } from "../shell/updates.mjs";
import { watch, workspace } from "../shell/workspace.mjs";
import { studies } from "../study/pages.mjs";
import { drawPlot } from "../study/plots.mjs";
import * as fitting from "./fitting.mjs";
import { startOverlay } from "./overlay.mjs";
import { columnsChanged, pasted, readingOf } from "./reading.mjs";
import { changes, restore, state, valuesOf } from "./state.mjs";

const RESIZE_PAUSE_MS = 200;
const CARD_PADDING = 26; // pixels, on both sides together
let fit;

const byId = (id) => document.getElementById(id);

/** A function that has the server draw what `request()` gives, whenever that is something new. */
function drawer(name, request) {
  let drawn = {};
  return essential(async () => {
    const [page, text] = [byId("fit"), JSON.stringify(request())];
    if (!fit.mounted || !text || (drawn.page === page && drawn.text === text)) return;
    const { updates } = await call(name, request());
    for (const [id, props] of updates) apply(id, props);
    drawn = { page, text };
  });
}

const drawReading = drawer("show_reading", () => (state.source ? readingOf(state.source) : undefined));
const drawFits = drawer("show_fits", () => ({ fits: fitting.listedFits() }));

function show() {
  if (!fit.mounted) return;
  const [{ data }, { source }] = [workspace, state];
  const parts = { file: data || source, source, data, fit: data && fit.result, fits: fitting.ownFits().length };
  byId("fit").dataset.has = Object.keys(parts).filter((part) => parts[part]).join(" ");
  byId("fit-name").textContent = source?.name ?? data?.name ?? "";
  byId("fit-columns").onchange = columnsChanged;
  if (source?.fault) byId("fit-reading").open = true;
  drawPlot("fit-data", { overlay: fitting.fittedCurves() });
  drawReading();
  drawFits();
  queueMicrotask(fitting.followInputs);
}

export function startFit() {
  const comparison = studies.get("fit-model");
  comparison.settings = () => ({ method: fitting.chosenMethod() });
  comparison.width = () => byId("fit-data").clientWidth || undefined;
  fit = Object.assign(studies.get("fit"), { onMark: show });
  fit.width = () => byId("fit").clientWidth - CARD_PADDING;
  restore();
  fitting.startFitting(fit);
  startOverlay();
  changes.addEventListener("changed", show);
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
