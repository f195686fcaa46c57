// One click asks again for everything that the server has failed to give.

import { defineActions } from "./actions.mjs";
import { latest } from "./latest.mjs";
import { say } from "./messages.mjs";
import { Refusal } from "./server.mjs";

const listeners = [];

export const onRetry = (listener) => listeners.push(listener);

export function retry() {
  say("");
  for (const listener of listeners) listener();
}

/** As `latest`, for work that the page cannot do without. If it fails, a message offers a retry. */
export function essential(work) {
  let failed = false;
  const request = latest(async (signal) => {
    failed = false;
    try {
      await work(signal);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      failed = true;
      say(error.message, { fault: true, retry: true });
    }
  });
  onRetry(() => failed && request());
  return request;
}

defineActions({ retry });
