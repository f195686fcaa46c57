// A click on an element with data-action runs the action of that name; Enter does for data-enter.

import { explained } from "./fields.mjs";
import { say } from "./messages.mjs";
import { Refusal } from "./server.mjs";

/** @type {Map<string, (argument: any) => unknown>} */
const actions = new Map([["dismiss", () => say("")]]);

export function defineActions(named) {
  for (const [name, action] of Object.entries(named)) actions.set(name, action);
}

export async function run(name, argument = undefined) {
  try {
    await actions.get(name)(argument);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    say(explained(error), { fault: true });
  }
}

document.addEventListener("click", (event) => {
  const source = event.target.closest("[data-action]");
  const opensElsewhere = source?.href && (event.ctrlKey || event.metaKey || event.shiftKey);
  if (!source || opensElsewhere) return;
  event.preventDefault();
  run(source.dataset.action, source.dataset.argument);
});

document.addEventListener("keydown", (event) => {
  const name = event.key === "Enter" && event.target.closest("[data-enter]")?.dataset.enter;
  if (name) run(name);
});
