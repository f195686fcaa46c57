// Why the curves could not be redrawn.

import { explained } from "../shell/fields.mjs";
import { Stopped } from "../shell/jobs.mjs";
import { markFaults } from "../shell/panel.mjs";
import { isPassing } from "../shell/server.mjs";

let shownFailure = null;

function inWords({ error, of }) {
  if (error instanceof Stopped)
    return error.message === "lost" ? "The server lost this solve." : "The solve was cancelled.";
  const outcome = of === "film" ? "No animation" : "Not redrawn";
  return `${outcome}. ${explained(error)}`;
}

/** `stale` says that the frame on show is not of the model in the panel. */
export function showFailure(failure, stale) {
  document.getElementById("explore").dataset.failed = failure ? (stale ? "frame" : "film") : "";
  if (failure === shownFailure) return;
  shownFailure = failure;
  const { field, message } = failure?.error ?? {};
  const box = document.querySelector(".trouble");
  box.firstElementChild.textContent = failure ? inWords(failure) : "";
  box.classList.toggle("shown", Boolean(failure));
  box.classList.toggle("repeatable", isPassing({ field }));
  markFaults("solve", field ? { [field]: message } : {});
}
