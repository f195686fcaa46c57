// The free names, the fit as a job, and its results.

import { difference } from "../explore/pins.mjs";
import { defineActions } from "../shell/actions.mjs";
import { explained } from "../shell/fields.mjs";
import { download } from "../shell/files.mjs";
import { Stopped, longCall } from "../shell/jobs.mjs";
import { say } from "../shell/messages.mjs";
import { Refusal } from "../shell/server.mjs";
import { amend, replace, workspace } from "../shell/workspace.mjs";
import { box, byId, fill, make, table } from "./elements.mjs";
import { markOf, state, update } from "./state.mjs";

const MOST_FITS = 12;
const CARD_PADDING = 26; // pixels, on both sides together
const DIGITS = 7; // of a value that is taken into the model
let offered = []; // the names that can be free
let running = null;

const settings = () => workspace.view.fit ?? {};
const boundsOf = (name) => settings()[`bounds ${name}`] ?? ["", ""];
const isFree = (name) => settings().free?.includes(name) ?? false;

/** A refusal that is about the data or the fit's own controls needs no field's name. */
export const worded = (error) =>
  ["data", "free", "method", "by"].includes(error.field) ? error.message : explained(error);

/** What every call about the model and the data has. */
export const question = () => ({
  model: workspace.model,
  data: workspace.data,
  method: settings().method,
  width: byId("data")?.clientWidth || undefined,
});

/** The fit on show, if it is to these data. */
export const shownFit = () => (state.shown?.mark === markOf(workspace.data) ? state.shown : null);

export function showNames(names) {
  offered = names;
  const row = ({ name, label }) => {
    const tick = make("input", { type: "checkbox", name, ariaLabel: `Fit ${label}` });
    const bound = (side) =>
      box(`${side} ${name}`, "", { ariaLabel: `${side} bound of ${label}`, placeholder: "none" });
    return [make("label", {}, tick, label), make("span"), bound("Lower"), bound("Upper")];
  };
  const key = names.map(({ name }) => name);
  fill(byId("names"), key, () => [table(["Name", "Start", "From", "To"], names.map(row))]);
  byId("names")
    .querySelectorAll("tbody tr")
    .forEach((line, i) => {
      const { name, value } = names[i];
      const [tick, ...bounds] = line.querySelectorAll("input");
      tick.checked = isFree(name);
      line.querySelector("td span").textContent = value;
      bounds.forEach((bound, side) => {
        if (bound.value !== boundsOf(name)[side]) bound.value = boundsOf(name)[side];
        bound.style.visibility = tick.checked ? "" : "hidden";
      });
    });
}

export function namesChanged({ target }) {
  const [tick, ...bounds] = target.closest("tr").querySelectorAll("input");
  const others = (settings().free ?? []).filter((name) => name !== tick.name);
  amend("view/fit", {
    ...settings(),
    fitted: false,
    free: tick.checked ? [...others, tick.name] : others,
    [`bounds ${tick.name}`]: bounds.map(({ value }) => value),
  });
}

function withValues(model, values) {
  const [parameters, variables] = [{ ...model.parameters }, { ...model.variables }];
  for (const [name, exact] of Object.entries(values)) {
    const value = Number(exact.toPrecision(DIGITS));
    if (Object.hasOwn(variables, name))
      variables[name] = { ...variables[name], initial: String(value) };
    else if (Object.hasOwn(parameters, name))
      parameters[name] = { ...parameters[name], value, guessed: false };
  }
  return { ...model, N: values.N ?? model.N, parameters, variables };
}

/** Whether the model on the sliders has the fit's values. */
export function isTaken({ values }) {
  const numbers = ({ N, parameters, variables }) =>
    [
      N,
      ...Object.values(parameters).map((x) => x.value),
      ...Object.values(variables).map((x) => x.initial),
    ]
      .map(Number)
      .join();
  return numbers(withValues(workspace.model, values)) === numbers(workspace.model);
}

const setFitted = (fitted) => amend("view/fit", { ...settings(), fitted });

/** A link says only that its data were fitted. The search is the same on every run. */
export function repeatLinkedFit() {
  if (settings().fitted && workspace.data && !state.source && !shownFit()) fit();
}

async function fit() {
  running?.abort();
  setFitted(false);
  const { signal } = (running = new AbortController());
  const free = Object.fromEntries(
    offered.filter(({ name }) => isFree(name)).map(({ name }) => [name, boundsOf(name)]),
  );
  const across = byId("data").closest(".page").clientWidth;
  const request = { ...question(), free, wide: across - CARD_PADDING };
  const mark = markOf(request.data);
  const show = (shown) => signal.aborted || update({ shown: { mark, ...shown } });
  let best = {};
  const onInterim = (interim) => {
    if (mark !== markOf(workspace.data)) running.abort();
    if (interim.score !== best.score)
      show({ ...(best = interim), running: true, verdict: "The best so far:" });
  };
  show({ running: true });
  try {
    const result = await longCall("run_fit", request, {
      slot: "fit",
      bar: "fit",
      signal,
      onInterim,
    });
    if (signal.aborted) return;
    const { values, score, aic, p, rows } = result;
    const number = (state.fits.findLast((other) => other.mark === mark)?.number ?? 0) + 1;
    const names = rows.map(([label]) => label).join(", ");
    const entry = { mark, number, model: withValues(request.model, values), names, score, aic, p };
    update({ shown: { mark, ...result }, fits: [...state.fits, entry].slice(-MOST_FITS) });
    setFitted(true);
  } catch (error) {
    if (error instanceof Refusal) show({ fault: worded(error) });
    else if (!(error instanceof Stopped)) throw error;
    else if (!signal.aborted)
      show({
        ...best,
        verdict: best.values ? "Stopped. The best so far, with no intervals:" : "Stopped.",
      });
    else if (state.shown?.mark === mark && running.signal === signal) update({ shown: null });
  }
}

export function showOutcome() {
  const { verdict = "", fault, rows, score, aic, values, file, running } = shownFit() ?? {};
  byId("outcome").hidden = !verdict && !fault;
  byId("verdict").textContent = fault ?? verdict;
  byId("verdict").className = fault ? "notice fault" : "";
  const head = ["Name", "Value", ...(file ? ["95 % interval"] : [])];
  fill(byId("values"), rows ?? null, () => [
    rows &&
      table(
        head,
        rows.map((row) => row.slice(0, head.length)),
      ),
  ]);
  byId("figures").textContent = score
    ? `ln L = ${score}${file ? `, AIC = ${signed(aic)}` : ""}`
    : "";
  byId("take").hidden = !values || running;
  byId("save").hidden = !file;
}

const signed = (number) => number.toFixed(2).replace("-", "−");

export const ownFits = () => state.fits.filter(({ mark }) => mark === markOf(workspace.data));

export function showFits() {
  const fits = ownFits();
  const least = Math.min(...fits.map(({ aic }) => aic));
  const bare = ({ model }) => ({ ...model, parameters: {} });
  const row = (one) => {
    const open = make(
      "button",
      { type: "button", className: "fit-link", ariaLabel: `Restore fit ${one.number}` },
      "Restore",
    );
    Object.assign(open.dataset, { action: "restore-fit", argument: one.number });
    const told = difference(bare(one), fits.filter((other) => other !== one).map(bare));
    const gap = make(one.aic === least ? "b" : "span", {}, signed(one.aic - least));
    return [
      one.number,
      told || one.model.name || "This model",
      one.names,
      one.score,
      signed(one.aic),
      gap,
      one.p,
      open,
    ];
  };
  const head = [
    "Fit",
    "Model",
    "Free",
    "ln L",
    "AIC",
    "ΔAIC",
    "p",
    make("span", { className: "unseen" }, "Restore"),
  ];
  fill(
    byId("earlier"),
    fits.map(({ number, mark }) => [number, mark]),
    () => [table(head, fits.map(row).reverse())],
  );
}

defineActions({
  fit,
  "take-fit"() {
    replace({ model: withValues(workspace.model, shownFit().values) });
    say("The model has the fitted values.", { undo: true });
  },
  "restore-fit"(number) {
    replace({ model: ownFits().find((one) => one.number === Number(number)).model });
    say(`The model is that of fit ${number}.`, { undo: true });
  },
  "save-fit"() {
    const { name, json } = shownFit().file;
    download(name, JSON.stringify(json, null, 2));
  },
});
