// The numbers beside the player: where ℓ, c and r are, the greatest error, and mass held at an end.

const percent = (fraction) => `${Number((100 * fraction).toPrecision(fraction < 0.1 ? 2 : 3))} %`;

function findings({ gaps, held, reel }) {
  const worst = Object.entries(gaps)
    .filter(([, gap]) => Number.isFinite(gap))
    .map(([method, gap]) => `${reel.figure.curves[method].name} ${percent(gap)}`);
  const ends = Object.entries(held)
    .filter(([, share]) => share >= 1e-6)
    .map(
      ([n, share]) =>
        `Class ${Number(n).toLocaleString("en")} holds ${percent(share)} of the population`,
    );
  return [
    ...ends,
    ...(worst.length ? [`Greatest error now: ${worst.join(", ")} of the peak`] : []),
  ].join(" · ");
}

export class Readouts {
  /** `onMarker` gets the position of a marker that is clicked. */
  constructor(root, onMarker) {
    root.className = "readouts";
    root.innerHTML = '<span class="findings"></span><span class="markers"></span>';
    [this.findings, this.markers] = root.children;
    this.markers.onclick = ({ target }) => {
      const button = target.closest("button");
      if (button) onMarker(Number(button.value));
    };
  }

  show(frame) {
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
      button.lastChild.textContent = s.toFixed(3);
    });
  }
}
