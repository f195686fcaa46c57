// Follows long work on the server, with a progress bar and Cancel.

import { defineActions } from "./actions.mjs";
import { Refusal, call, pause } from "./server.mjs";

const POLL_MS = 150;
// Redrawing takes the cores from the solves, so the more parts there are the less often it is done.
const REDRAW_MS_PER_PART = 40;
const LONGEST_REDRAW_MS = 3000;
const TAB = Math.random().toString(36).slice(2, 10); // so that two tabs do not cancel each other
const followed = new Map(); // by job id: { bar, progress }
export const STOPS = { cancelled: "The solve was cancelled.", lost: "The server lost this job." };

function showBar(bar) {
  const element = document.querySelector(`[data-job="${bar}"]`);
  const jobs = [...followed.values()].filter((job) => job.bar === bar);
  element?.classList.toggle("running", jobs.length > 0);
  const meter = element?.querySelector("progress");
  if (jobs[0]?.progress > 0) meter?.setAttribute("value", jobs[0].progress);
  else meter?.removeAttribute("value");
}

export const slotOf = (name) => `${TAB}-${name}`;

/**
 * Polls until the job ends, and gives its last state. It is cancelled once it is `unwanted()`.
 * `onProgress` gets the state with all the parts so far, which a job that is stopped keeps.
 */
export async function follow(job, bar, unwanted, onProgress = null) {
  let known = onProgress && 0;
  let due = 0;
  let told = { results: {}, errors: {}, interim: null };
  try {
    for (let progress = 0; !unwanted(); await pause(POLL_MS)) {
      followed.set(job, { bar, progress });
      showBar(bar);
      const state = await call("poll_job", { job, known });
      const ended = state.status !== "running";
      const posted = JSON.stringify(state.interim ?? told.interim) !== JSON.stringify(told.interim);
      progress = state.progress;
      if (onProgress && !unwanted() && (ended || posted || (state.results && Date.now() >= due))) {
        told = {
          results: { ...told.results, ...state.results },
          errors: { ...told.errors, ...state.errors },
          interim: state.interim ?? told.interim,
        };
        onProgress({ status: state.status, ...told });
        known = state.finished ?? known;
        due = Date.now() + Math.min(REDRAW_MS_PER_PART * known, LONGEST_REDRAW_MS);
      }
      if (ended) return state;
    }
    await call("cancel_job", { job });
    return { status: "cancelled", errors: {} };
  } finally {
    followed.delete(job);
    showBar(bar);
  }
}

/** Like `call`, for a function that may run as a job. If it does, `meanwhile` runs. */
export async function longCall(name, request, options) {
  const { slot, bar, signal, meanwhile } = options;
  // A job is lost when the server restarts, and is then worth a second try.
  for (let tries = 2; ; tries--) {
    const answer = await call(name, { ...request, slot: slotOf(slot) });
    if (!answer.job) return answer;
    const [state] = await Promise.all([
      follow(answer.job, bar, () => signal?.aborted),
      meanwhile?.(),
    ]);
    if (state.errors[0]) throw new Refusal(state.errors[0]);
    if (state.status === "done") return call("collect_job", { job: answer.job });
    if (state.status !== "lost" || tries === 1)
      throw new Refusal({ field: "job", message: STOPS[state.status] });
  }
}

defineActions({
  cancel: (bar) =>
    Promise.all(
      [...followed]
        .filter(([, job]) => job.bar === bar)
        .map(([job]) => call("cancel_job", { job })),
    ),
});
