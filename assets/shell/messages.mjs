// The one-line message at the foot of the window.

const SHOWN_MS = 7000;
let timer;

/** A fault stays until it is dismissed. `undo` and `retry` each offer their button. */
export function say(text, { fault = false, undo = false, retry = false } = {}) {
  const box = document.querySelector(".message.said");
  box.firstElementChild.textContent = text;
  box.classList.toggle("shown", Boolean(text));
  box.classList.toggle("fault", fault);
  box.classList.toggle("undoable", undo);
  box.classList.toggle("repeatable", retry);
  clearTimeout(timer);
  if (text && !fault) timer = setTimeout(() => say(""), SHOWN_MS);
}
