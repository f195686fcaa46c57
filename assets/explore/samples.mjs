// The times at which there are measured data, each as a button that goes there.

import { spellMoment, spellTime } from "./units.mjs";

let shown = "";

export function showSampleTimes(root, times, { sample, reel }) {
  const within = [...new Set(times)].filter((time) => time <= reel.tEnd).sort((a, b) => a - b);
  const content = JSON.stringify([within, reel.units.timeUnit, !within.length && Boolean(sample)]);
  if (content !== shown) {
    shown = content;
    const buttons = within.map((time) => {
      const button = Object.assign(document.createElement("button"), { type: "button" });
      Object.assign(button.dataset, { action: "sample", argument: time });
      button.textContent = spellMoment(spellTime(time), reel);
      return button;
    });
    const words = within.length ? "There are data at" : sample ? "The points are the data." : "";
    root.replaceChildren(...(words ? [words, ...buttons] : []));
  }
  for (const button of root.children)
    button.ariaPressed = Number(button.dataset.argument) === sample?.time;
}
