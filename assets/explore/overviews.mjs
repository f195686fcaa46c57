// The small plots under the distribution, and the time cursor on them.

import { positionOf } from "./reel.mjs";
import { rates } from "./scene.mjs";
import { Stage } from "./stage.mjs";

const OF_FILM = ["heatmap", "moments", "environment"];

export class Overviews {
  #drawn = new Map(); // by name, what is drawn

  /** `redraw` calls `show` again, and `seek` gets the frame that is clicked in the heatmap. */
  constructor(redraw, seek) {
    const stage = (name) =>
      new Stage(document.getElementById(name), () => {
        this.#drawn.delete(name);
        redraw();
      });
    this.stages = Object.fromEntries(["rates", ...OF_FILM].map((name) => [name, stage(name)]));
    const { heatmap } = this.stages;
    heatmap.plot.addEventListener("click", ({ clientY }) => {
      const { top, bottom } = heatmap.area;
      const height = (bottom - clientY + heatmap.plot.getBoundingClientRect().top) / (bottom - top);
      if (height >= 0 && height <= 1) seek(Math.round(height * heatmap.layout.yaxis.range[1]));
    });
  }

  /** Draws one plot that is out of date, and says whether it did: more may then be waiting. */
  showNext({ frame, film }, moving) {
    for (const name of OF_FILM) {
      const figure = film?.overview[name];
      if (!film || this.#drawn.get(name) === figure) continue;
      this.#drawn.set(name, figure);
      const stage = this.stages[name];
      stage.plot.closest(".card").classList.toggle("filled", Boolean(figure));
      if (figure && stage.width) stage.draw(figure);
      return true;
    }
    this.#showRates({ frame, film }, moving);
    return false;
  }

  #showRates(run, moving) {
    const stage = this.stages.rates;
    if (!stage.width) return;
    const figure = rates(run, stage.width);
    const changing = run.frame.reel.rates.curves.forward.length > 1;
    const content = JSON.stringify([
      figure.layout,
      figure.data.map(({ x, y }) => [x[0], ...y]),
      moving && changing,
    ]);
    if (this.#drawn.get("rates") === content) return;
    this.#drawn.set("rates", content);
    stage.show(figure, moving && changing);
  }

  point(film, time) {
    const position = film && time !== Infinity ? positionOf(film.times, time) : NaN;
    for (const name of OF_FILM) {
      const stage = this.stages[name];
      if (this.#drawn.get(name) && stage.layout)
        stage.point(name === "heatmap" ? "y" : "x", position);
    }
  }
}
