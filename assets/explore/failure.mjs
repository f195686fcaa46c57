// Why the curves could not be redrawn.

import { explained } from "../shell/fields.mjs";
import { markFaults } from "../shell/panel.mjs";
import { isPassing } from "../shell/server.mjs";

const OUTCOMES = { frame: "Not redrawn", film: "No animation" };
let shownFailure = null;

/** `stale` says that the frame on show is not of the model in the panel. */
export function showFailure(failure, stale) {
  document.getElementById("explore").dataset.failed = failure ? (stale ? "frame" : "film") : "";
  if (failure === shownFailure) return;
  shownFailure = failure;
  const { field, message } = failure?.error ?? {};
  const box = document.querySelector(".trouble");
  box.firstChild.textContent = failure && `${OUTCOMES[failure.of]}. ${explained(failure.error)}`;
  box.classList.toggle("shown", Boolean(failure));
  box.classList.toggle("repeatable", isPassing({ field }));
  markFaults("solve", field ? { [field]: message } : {});
}
