// What follows each new picture of the distribution, whoever drew it.

import { windowOf } from "./axes.mjs";

const MARK = "structpop-drawn";
const MOST_MARKS = 10_000; // a browser keeps them all, and a film may loop for hours
let marks = 0;

/** Shows the parts of the `page` that these runs call for, and tells a benchmark that it is drawn. */
export function afterDrawing(page, runs, view) {
  const { frame } = runs[0];
  const [from, to] = windowOf(runs, view);
  page.classList.toggle("cropped", !view.window && (from > 0 || to < 1));
  for (const name of ["steady", "log"]) page.classList.toggle(name, view[name]);
  page.classList.toggle("zoomed", Boolean(view.window || view.heights));
  const { counts, ends } = frame.reel.units;
  document.body.classList.toggle("counted", counts && !ends);
  page.classList.toggle("periodic", frame.reel.periodic);
  page.classList.toggle("no-strip", !Object.keys(frame.gaps).length);
  if (++marks % MOST_MARKS === 0) performance.clearMarks(MARK);
  performance.mark(MARK);
}
