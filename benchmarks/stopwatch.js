// Runs in the page before its own scripts. Notes when the user acts and when Explore has drawn.

window.stopwatch = { acted: 0, before: null, frame: null, film: null, draws: [], paints: [] };

function act({ timeStamp }) {
  const before = document.getElementById("explore").dataset.revision;
  Object.assign(stopwatch, { acted: timeStamp, before, frame: null, film: null, draws: [] });
}
addEventListener("keydown", act, true);
addEventListener("pointerdown", act, true);

// The attributes are set inside an animation frame. A task queued then runs after it is painted.
new MutationObserver(() => {
  const { state, revision } = document.getElementById("explore")?.dataset ?? {};
  if (revision === stopwatch.before || !["frame", "ready"].includes(state)) return;
  setTimeout(() => {
    const seconds = (performance.now() - stopwatch.acted) / 1000;
    stopwatch.frame ??= seconds;
    if (state === "ready") stopwatch.film ??= seconds;
  });
}).observe(document, { subtree: true, attributeFilter: ["data-state", "data-revision"] });

// Playback clears its canvas once for each frame.
const { reset } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.reset = function () {
  if (this.canvas.closest("#distribution")) stopwatch.paints.push(performance.now() / 1000);
  return reset.call(this);
};

// While a slider is dragged, note each change in the numbers of the first curve.
let drawn;
(function watch() {
  const curve = document.querySelector("#distribution .js-plotly-plot")?.data?.find((d) => d.name);
  const sum = curve?.y.reduce((a, b) => a + (b || 0), 0);
  if (sum !== drawn) stopwatch.draws.push(performance.now() / 1000);
  drawn = sum;
  requestAnimationFrame(watch);
})();
