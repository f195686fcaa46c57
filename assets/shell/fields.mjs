// A field is a place in the model, such as "rates.forward". The server names faults by it.

export const fieldOf = ({ path }) => path.replace(/^model\/|\/value$/g, "").replaceAll("/", ".");

/** A field by the name that the panel gives it. */
export function labelOf(field) {
  const boxes = document.querySelectorAll(`.panel input[id*='"control":"text"']`);
  const box = [...boxes].find(({ id }) => fieldOf(JSON.parse(id)) === field);
  return box?.labels[0]?.textContent ?? field;
}

/** A refusal as a sentence that starts with where its cause lies. */
export const explained = ({ field, message }) => `${labelOf(field)}: ${message}`;
