// The numbers beside the player: where ℓ, c and r are, and the mass that is held at an end.

import { percent, spellCount, spellPlace, unitsOf } from "./units.mjs";

const findings = ({ held }) =>
  Object.entries(held)
    .filter(([, share]) => share >= 1e-6)
    .map(
      ([n, share]) => `Class ${spellCount(Number(n))} holds ${percent(share, 3)} of the population`,
    )
    .join(" · ");

export class Readouts {
  /** `onMarker` gets the position of a marker that is clicked. */
  constructor(root, onMarker = null) {
    root.className = "readouts";
    root.innerHTML = '<span class="findings"></span><span class="markers"></span>';
    this.findings = root.querySelector(".findings");
    this.markers = root.querySelector(".markers");
    this.markers.onclick = ({ target }) => {
      const button = target.closest("button");
      if (button) onMarker?.(Number(button.value));
    };
  }

  show(frame, view) {
    this.findings.textContent = findings(frame);
    const { markers } = this;
    while (markers.children.length > frame.markers.length) markers.lastChild.remove();
    while (markers.children.length < frame.markers.length) {
      markers.insertAdjacentHTML(
        "beforeend",
        '<button type="button" title="Zoom into this layer"><b></b> <span></span></button>',
      );
    }
    frame.markers.forEach(({ kind, s }, i) => {
      const { name, line } = frame.reel.figure.markers[kind];
      const button = markers.children[i];
      button.value = s;
      button.style.setProperty("--pen", line.color);
      button.firstChild.textContent = name;
      button.lastChild.textContent = spellPlace(s, unitsOf(frame.reel, view));
    });
  }
}
