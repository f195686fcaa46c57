// The one-line message at the foot of the window.

const SHOWN_MS = 7000;
let timer;

/** A fault stays until it is dismissed. `undo` offers to take back what was just done. */
export function say(text, { fault = false, undo = false } = {}) {
  const box = document.querySelector(".message.said");
  box.firstElementChild.textContent = text;
  box.classList.toggle("shown", Boolean(text));
  box.classList.toggle("fault", fault);
  box.classList.toggle("undoable", undo);
  clearTimeout(timer);
  if (text && !fault) timer = setTimeout(() => say(""), SHOWN_MS);
}
