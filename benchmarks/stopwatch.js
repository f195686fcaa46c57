// Runs in the page before its own scripts. Notes when the user acts, and when a plot that has been
// drawn since goes to the screen: structpop's by its mark, and a bare page's by its line.

window.stopwatch = { acted: 0, frame: null, film: null, paints: [] };

function act({ timeStamp }) {
  Object.assign(stopwatch, { acted: timeStamp, frame: null, film: null, paints: [] });
}
addEventListener("keydown", act, true);
addEventListener("pointerdown", act, true);

// A new ResizeObserver reports just before the next paint, whether it is made in a task or a frame.
function whenPainted(note) {
  const observer = new ResizeObserver(() => {
    observer.disconnect();
    note((performance.now() - stopwatch.acted) / 1000);
  });
  observer.observe(document.documentElement);
}

const drawn = () =>
  whenPainted((seconds) => {
    stopwatch.frame ??= seconds;
    stopwatch.paints.push(seconds);
  });

const mark = performance.mark.bind(performance);
performance.mark = (name, ...more) => {
  if (name === "structpop-drawn") drawn();
  return mark(name, ...more);
};

const bare = location.pathname !== "/";
new MutationObserver((changes) => {
  if (bare && changes.some(({ target }) => target.matches(".js-line"))) drawn();
  if (bare || document.getElementById("explore").dataset.state === "ready")
    whenPainted((seconds) => stopwatch.frame && (stopwatch.film ??= seconds));
}).observe(document, { subtree: true, attributeFilter: [bare ? "d" : "data-state"] });
