// A field is a place in the model, such as "rates.forward". The server names faults by it.

import { isPassing } from "./server.mjs";

export const fieldOf = ({ path }) => path.replace(/^model\/|\/value$/g, "").replaceAll("/", ".");

/** The panel's box for a field, if it has one. */
export function boxOf(field) {
  const boxes = document.querySelectorAll(`.panel input[id*='"control":"text"']`);
  return [...boxes].find(({ id }) => fieldOf(JSON.parse(id)) === field);
}

/** A field by the name that the panel gives it. */
export const labelOf = (field) => boxOf(field)?.labels[0]?.textContent ?? field;

/** A refusal as a sentence that starts with where its cause lies, unless that is the server. */
export const explained = ({ field, message }) =>
  isPassing({ field }) ? message : `${labelOf(field)}: ${message}`;
