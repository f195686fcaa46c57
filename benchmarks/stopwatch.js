// Runs in the page before its own scripts. Notes when the user acts and when Explore has drawn.

window.stopwatch = { acted: 0, before: null, frame: null, film: null, paints: [] };

function act({ timeStamp }) {
  const before = document.getElementById("explore").dataset.revision;
  Object.assign(stopwatch, { acted: timeStamp, before, frame: null, film: null, paints: [] });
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

// The page clears the plot's canvas once for each frame that it paints.
const { reset } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.reset = function () {
  if (this.canvas.closest("#distribution")) stopwatch.paints.push(performance.now() / 1000);
  return reset.call(this);
};

// A frame whose axes have changed is drawn by Plotly instead.
window.countRedraws = (plot) => {
  plot.on("plotly_react", () => stopwatch.paints.push(performance.now() / 1000));
};
