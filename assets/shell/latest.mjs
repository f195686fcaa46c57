// One request in flight: an answer to an older edit can then never follow a newer one.

/**
 * A function that runs `work(signal)` now, or else once more when the run under way has ended.
 * That run's `signal` is aborted, to tell it that it has been overtaken.
 */
export function latest(work) {
  let running = null;
  return async function request() {
    if (running) return running.abort();
    try {
      do {
        running = new AbortController();
        await work(running.signal);
      } while (running.signal.aborted);
    } finally {
      running = null;
    }
  };
}

/** A function that runs `work` when it has not been called for `ms`. */
export function afterPause(ms, work) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, ms);
  };
}

/** Resolves when the screen has next been painted, which in a hidden tab it is not. */
export const afterPaint = () =>
  new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));

/** Resolves when something under `root` matches the `selector`. */
export function appeared(root, selector) {
  return new Promise((resolve) => {
    const look = () => root.querySelector(selector) && resolve(observer.disconnect());
    const observer = new MutationObserver(look);
    observer.observe(root, { childList: true, subtree: true });
    look();
  });
}
