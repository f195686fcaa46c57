// The fits to the data: keeps each with its origin, and shows the one that is of the page's inputs.

import { difference } from "../explore/pins.mjs";
import { defineActions } from "../shell/actions.mjs";
import { controlsChanged } from "../shell/controls.mjs";
import { declared } from "../shell/declared.mjs";
import { say } from "../shell/messages.mjs";
import { originOf } from "../shell/origin.mjs";
import { amend, replace, workspace } from "../shell/workspace.mjs";
import { isOf, state, update } from "./state.mjs";

const MOST_FITS = 12;
const DIGITS = 7; // of a value that is taken into the model
let study;

export const ownFits = (data = workspace.data) => state.fits.filter((fit) => isOf(data, fit));
export const chosenMethod = () => workspace.view.fit?.method ?? declared().chain;

/** Those that act on a fit, and no others. */
function settings() {
  const all = workspace.view.fit ?? {};
  const free = [all.free ?? []].flat().sort();
  const bounds = free.map((name) => [`bounds ${name}`, all[`bounds ${name}`] ?? ["", ""]]);
  return { method: chosenMethod(), free, ...Object.fromEntries(bounds) };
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

/** A fit is that of the model it started from, and also that of the model with its values. */
function keepRun({ inputs, origins: [origin], progress }) {
  const outcome = progress.results[0] ?? (progress.status === "cancelled" && progress.interim);
  if (!outcome) return;
  const model = withValues(inputs.model, outcome.values);
  const origins = [origin, originOf({ ...inputs, model })];
  const fit = { ...outcome, model, origins, settings: inputs.settings, mark: origin.data };
  if (fit.file) {
    fit.names = fit.rows.map(([label]) => label).join(", ");
    const own = ownFits(inputs.data);
    // One that was kept without its origins is repeated on opening, and gives way to the repeat.
    const twin = own.find((x) => !x.origins && x.names === fit.names && x.score === fit.score);
    fit.number = twin?.number ?? (own.at(-1)?.number ?? 0) + 1;
    const fits = twin ? state.fits.map((x) => (x === twin ? fit : x)) : [...state.fits, fit];
    update({ fits: fits.slice(-MOST_FITS) });
  }
  showFit(fit);
}

export function showFit(fit) {
  present(fit);
  update({ shown: fit });
}

/** One that was kept without its origins is never taken for the current one. */
function present(fit) {
  if (!fit?.values) return study.present(null);
  const progress = fit.file ? { results: { 0: fit } } : { status: "cancelled", interim: fit };
  study.present({ inputs: { model: fit.model }, origins: fit.origins ?? [], progress });
}

const outcomeOf = ({ progress }) => progress.results?.[0] ?? progress.interim;
const isCurrent = (fit) => Boolean(fit?.origins) && !study.changes(fit).length;

/** For a link, which says only that its data were fitted. The search is the same on every run. */
export const isFitted = () => Boolean(workspace.view.fit?.fitted) || ownFits().some(isCurrent);

/** Bring back the fit of the present inputs, or repeat that of a link. */
export function followInputs() {
  if (!study.mounted || !workspace.data) return;
  const kept = ownFits().findLast(isCurrent);
  const linked = workspace.view.fit?.fitted;
  if (linked) amend("view/fit/fitted", false);
  if (linked && !kept) study.start();
  else if (kept && !isCurrent(study.run) && study.run?.progress.status !== "running") showFit(kept);
}

/** The fit's curves, unless it is out of date or the model's own lie on them. */
export function fittedCurves() {
  const atStart = study.result && isCurrent({ origins: study.result.origins.slice(0, 1) });
  return (atStart && outcomeOf(study.result)?.curves) || [];
}

/** For the table, where each is labelled by how its model differs from the others'. */
export function listedFits() {
  const models = ownFits().map(({ model }) => ({ ...model, parameters: {} }));
  return ownFits().map(({ number, names, score, aic, p }, i) => {
    const others = models.filter((_, j) => j !== i);
    const label = difference(models[i], others) || models[i].name || "This model";
    return { number, label, names, score, aic, p };
  });
}

export function startFitting(fitting) {
  study = Object.assign(fitting, { settings, onEnd: keepRun });
  present(state.shown);
}

defineActions({
  fit() {
    controlsChanged([]); // Dash may not yet have told of the last tick or key
    study.start();
  },
  "take-fit"() {
    replace({ model: withValues(workspace.model, outcomeOf(study.result).values) });
    say("The model has the fitted values.", { undo: true });
  },
  "restore-fit"(number) {
    const { model, settings } = ownFits().find((fit) => fit.number === Number(number));
    replace({ model, view: { ...workspace.view, fit: { ...workspace.view.fit, ...settings } } });
    say(`The model is that of fit ${number}.`, { undo: true });
  },
});
