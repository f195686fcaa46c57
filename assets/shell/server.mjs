// Calls the functions of components/calls.py, and waits for a server that has gone away.

import { unpack } from "./packing.mjs";

export const ROOT = new URL("../../", import.meta.url);
const RETRY_MS = 1000;
const GATEWAY_STATUSES = [502, 503, 504];
const TRIES = 3;
export const BROKEN_OFF = "The server broke off each time it was asked.";

/** The server declined, or a job ended without a result. `field` says where the cause lies. */
export class Refusal extends Error {
  constructor({ field, message }) {
    super(message);
    this.field = field;
  }
}

/** Whether the same request may yet succeed. */
export const isPassing = ({ field }) => !field || ["server", "job", "jobs"].includes(field);
/** For a `catch` that takes a refusal for an answer. */
export const refusalOf = (error) =>
  error instanceof Refusal ? { refusal: error } : Promise.reject(error);
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const call = (name, request) =>
  post(name, { headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) });

/** The answer keeps the bytes that it came in, as `packed`. */
export async function post(name, options) {
  const content = await fetched(new URL(`_page/${name}`, ROOT), { method: "POST", ...options });
  const answer = unpack(content);
  if (answer.error) throw new Refusal(answer.error);
  return Object.defineProperty(answer, "packed", { value: content });
}

// The tries are counted, or a request that itself brings a worker down would do so for ever.
export async function fetched(address, options = {}) {
  for (let tries = 0; tries < TRIES; tries++) {
    const response = await fetch(address, options).catch(() => null);
    const content = await response?.arrayBuffer().catch(() => null);
    if (!content || GATEWAY_STATUSES.includes(response.status)) await reachable();
    else if (response.ok) return content;
    else throw new Refusal(reason(response.status, content));
  }
  throw new Refusal({ field: "server", message: BROKEN_OFF });
}

function reason(status, content) {
  const message =
    {
      401: "Your sign-in has ended. Reload the page; nothing is lost.",
      413: "This is too large for the server.",
    }[status] ?? `The server failed (status ${status}). Its log has the cause.`;
  try {
    return JSON.parse(new TextDecoder().decode(content)).error ?? { field: "server", message };
  } catch {
    return { field: "server", message };
  }
}

let waiting = null;

/** Resolves once the server answers. Until then the page says that it is away. */
function reachable() {
  waiting ??= waitForServer().finally(() => (waiting = null));
  return waiting;
}

async function waitForServer() {
  const healthy = () =>
    fetch(new URL("healthz", ROOT)).then(
      (r) => r.ok,
      () => false,
    );
  if (await healthy()) return;
  document.body.classList.add("server-away");
  do await pause(RETRY_MS);
  while (!(await healthy()));
  document.body.classList.remove("server-away");
}
