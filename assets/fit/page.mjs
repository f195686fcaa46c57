// The Fit page: lays the model over the data as the sliders move, and shows whatever has changed.

import { Stopped, longCall } from "../shell/jobs.mjs";
import { afterPause, latest } from "../shell/latest.mjs";
import { Refusal } from "../shell/server.mjs";
import { watch, workspace } from "../shell/workspace.mjs";
import { byId, showNotices } from "./elements.mjs";
import * as fitting from "./fitting.mjs";
import { startOverlay } from "./overlay.mjs";
import { columnsChanged, pasted, showReading } from "./reading.mjs";
import { changes, markOf, restore, state } from "./state.mjs";

const RESIZE_PAUSE_MS = 200;
const drawn = new WeakMap(); // by plot, what it shows
let config;
let compared = {}; // the last answer of `compare`, with the data that it is for

const root = () => (config && workspace.page === "fit" ? document.getElementById("fit") : null);

const compare = latest(async (signal) => {
  if (!root() || !workspace.data) return;
  const { data, revision } = workspace;
  try {
    const options = { slot: "compare", bar: "fit-model", signal };
    compared = { ...(await longCall("compare", fitting.question(), options)), data };
  } catch (error) {
    if (error instanceof Stopped) return;
    if (!(error instanceof Refusal)) throw error;
    // A formula that is being typed leaves the last plot, as on the other pages.
    const last = compared.data === data ? compared : { data };
    compared = { ...last, score: "", fault: error };
  }
  show();
  if (root() && !compared.fault) fitting.repeatLinkedFit();
  if (root()) root().dataset.revision = String(revision);
});

/** Plotly writes into what it is given, so it gets a copy. */
function draw(name, figure, more = undefined) {
  const plot = byId(name);
  const last = drawn.get(plot);
  if (!figure || (last?.figure === figure && last.more === more)) return;
  drawn.set(plot, { figure, more });
  const { height, ...layout } = structuredClone(figure.layout);
  const resized = plot.style.height !== `${height}px`;
  plot.style.height = `${height}px`;
  const data = structuredClone([...figure.data, ...(more ?? [])]);
  const own = { ...layout, uirevision: markOf(workspace.data) };
  (resized ? Plotly.newPlot : Plotly.react)(plot, data, own, { ...config, responsive: true });
}

function show() {
  const page = root();
  if (!page) return;
  const { data } = workspace;
  const current = compared.data === data ? compared : {};
  const { figure, score, summary, names, notices, fault } = current;
  const fit = fitting.shownFit();
  page.classList.add("ready");
  page.classList.toggle("has-file", Boolean(data || state.source));
  page.classList.toggle("has-data", Boolean(data));
  page.classList.toggle("has-fit", Boolean(fit?.profiles));
  page.classList.toggle("has-fits", fitting.ownFits().length > 0);
  showReading();
  byId("summary").textContent = summary ?? "";
  byId("score").textContent = score ?? "";
  const faults = [state.source?.fault?.message, fault && fitting.worded(fault)];
  showNotices(byId("data-notices"), faults, notices ?? []);
  showNotices(
    byId("notices"),
    [],
    (fit?.notices ?? []).filter(([, words]) => !notices?.some(([, said]) => said === words)),
  );
  if (names) fitting.showNames(names);
  fitting.showOutcome();
  fitting.showFits();
  draw("data", figure, fit?.values && !fitting.isTaken(fit) ? fit.curves : undefined);
  draw("profiles", fit?.profiles);
  draw("residuals", fit?.residuals);
}

/** Dash calls this when the page has been laid out, with the settings for its plots. */
export function mounted(given) {
  config = given;
  if (!root()) return;
  byId("columns").onchange = columnsChanged;
  byId("names").oninput = fitting.namesChanged;
  show();
  compare();
}

export function startFit() {
  restore();
  startOverlay();
  changes.addEventListener("changed", show);
  document.addEventListener("paste", pasted);
  window.addEventListener("resize", afterPause(RESIZE_PAUSE_MS, compare));
  watch(({ view }) => view.fit, show);
  watch(({ view }) => view.fit?.method, compare);
  for (const part of ["revision", "data"]) watch((state) => state[part], compare);
}
