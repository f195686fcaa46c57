// The data as Explore draws them: on the model's classes, and scaled to its mass.

import { Stopped, longCall } from "../shell/jobs.mjs";
import { latest } from "../shell/latest.mjs";
import { onRetry } from "../shell/retry.mjs";
import { Refusal } from "../shell/server.mjs";
import { watch, workspace } from "../shell/workspace.mjs";

const NEAR = 0.01; // of t_end: a frame this near to a sample's time shows it
const NOTHING = { samples: [] };
let placed = NOTHING;
let placedFor = [];

/** Fires "changed". */
export const overlay = new EventTarget();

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

const place = latest(async (signal) => {
  const { model, data, view, page } = workspace;
  const given = [model, data, view.fit?.method];
  if (page || given.every((part, i) => part === placedFor[i])) return;
  let answer = NOTHING;
  try {
    const request = { model, data, settings: { method: view.fit?.method } };
    if (data) answer = await longCall("place_data", request, { slot: "data", signal });
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof Stopped)) throw error;
    if (signal.aborted) return;
  }
  placedFor = given;
  if (answer === placed) return;
  placed = answer;
  overlay.dispatchEvent(new Event("changed"));
});

export function startOverlay() {
  for (const part of ["revision", "data", "page"]) watch((state) => state[part], place);
  onRetry(() => {
    placedFor = [];
    place();
  });
  place();
}
