// The data as Explore draws them: on the model's classes, and scaled to its mass.

import { longCall } from "../shell/jobs.mjs";
import { essential } from "../shell/retry.mjs";
import { isPassing, refusalOf } from "../shell/server.mjs";
import { watch, workspace } from "../shell/workspace.mjs";

const NEAR = 0.01; // of t_end: a frame this near to a sample's time shows it
const NOTHING = { samples: [] };
let placed = NOTHING;
let placedFor = [];

/** The times that have data. */
export const dataTimes = () => placed.samples.map(({ time }) => time).filter((t) => t !== null);

/** `time` is Infinity for the steady state. */
export function dataAt(time) {
  const gap = (sample) =>
    (sample.time ?? Infinity) === time ? 0 : Math.abs((sample.time ?? Infinity) - time);
  const [nearest] = placed.samples
    .filter((x) => gap(x) <= NEAR * placed.t_end)
    .sort((a, b) => gap(a) - gap(b));
  return nearest ? { ...nearest, name: placed.style.name, style: placed.style } : null;
}

/** A model that cannot give the data shows none, and the Fit page says why. */
export function startOverlay(onChange) {
  const place = essential(async (signal) => {
    const { model, data, view, page } = workspace;
    const given = [model, data, view.fit?.method];
    if (page || given.every((part, i) => part === placedFor[i])) return;
    const request = { model, data, settings: { method: view.fit?.method } };
    const asked = data && longCall("place_data", request, { slot: "data", signal });
    const { refusal, ...answer } = (await asked?.catch(refusalOf)) ?? NOTHING;
    if (refusal && signal.aborted) return;
    placed = refusal ? NOTHING : answer;
    onChange();
    if (refusal && isPassing(refusal)) throw refusal;
    placedFor = given;
  });
  for (const part of ["revision", "data", "page"]) watch((state) => state[part], place);
}
