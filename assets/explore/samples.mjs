// The times at which there are measured data, each as a button that goes there.

import { spellMoment, spellTime } from "./units.mjs";

let shown = "";

/** A time of Infinity is the steady state. */
export function showSampleTimes(root, times, { sample, reel }) {
  const reached = (time) => time <= reel.tEnd || time === Infinity;
  const within = [...new Set(times)].filter(reached).sort((a, b) => a - b);
  const content = String([within, reel.units.timeUnit]);
  if (content !== shown) {
    shown = content;
    const buttons = within.map((time) => {
      const button = Object.assign(document.createElement("button"), { type: "button" });
      Object.assign(button.dataset, { action: "sample", argument: time });
      button.textContent = time === Infinity ? "steady state" : spellMoment(spellTime(time), reel);
      return button;
    });
    root.replaceChildren(...(buttons.length ? ["There are data at", ...buttons] : []));
  }
  for (const button of root.children)
    button.ariaPressed =
      Boolean(sample) && Number(button.dataset.argument) === (sample.time ?? Infinity);
}
