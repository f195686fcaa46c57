// One plot: Plotly's drawing, a canvas over it for motion, and a cursor over both.

import { areaOf, paint } from "./painter.mjs";
import { paintAxes } from "./rulers.mjs";

export const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false };
const TOUCH = matchMedia("(pointer: coarse)").matches; // where a drag must scroll the page
const REST_MS = 200;

export class Stage {
  #axes = null; // the layout that Plotly has drawn
  #resting = 0;
  #still = null; // the figure that Plotly is going to take over

  /** `onResize` must draw the figure again. */
  constructor(element, onResize) {
    element.innerHTML =
      '<div class="plot"></div><canvas></canvas><div class="cursor" hidden></div>';
    this.element = element;
    this.plot = element.querySelector(".plot");
    this.canvas = element.querySelector("canvas");
    this.cursor = element.querySelector(".cursor");
    this.#measure(element);
    new ResizeObserver(() => this.#measure(element) && onResize()).observe(element);
  }

  #measure({ clientWidth: width, clientHeight: height }) {
    if (!width || (width === this.width && height === this.height)) return false;
    this.width = width;
    this.height = height;
    Object.assign(this.canvas, {
      width: width * devicePixelRatio,
      height: height * devicePixelRatio,
    });
    this.#axes = null;
    return true;
  }

  /** Have Plotly draw it all. */
  draw({ data, layout }) {
    const { width, height } = this;
    const screen = { width, height, dragmode: !TOUCH && "zoom" };
    this.#rest(null);
    const config = { ...CONFIG, doubleClick: false };
    Plotly.react(this.plot, data, { ...structuredClone(layout), ...screen }, config);
    this.layout = layout;
    this.#axes = JSON.stringify(layout);
    this.element.classList.remove("painted", "ruled");
  }

  /**
   * Paint it at once over the axes that are there. Plotly takes over when it has come to rest.
   * If the axes are others, Plotly draws it all, unless there is `haste`.
   */
  show(figure, moving, haste = false) {
    const newAxes = JSON.stringify(figure.layout) !== this.#axes;
    if (newAxes && !haste) return this.draw(figure);
    this.paint(figure, newAxes);
    this.#rest(moving ? null : figure);
  }

  #rest(figure) {
    this.#still = figure;
    clearTimeout(this.#resting);
    if (figure) this.#resting = setTimeout(() => this.draw(figure), REST_MS);
  }

  /** Another figure is on its way, which Plotly's drawing of this one would hold up. */
  keepPainted() {
    this.#rest(this.#still);
  }

  /** Put it on the canvas. `withAxes` it needs no Plotly. */
  paint(figure, withAxes) {
    const { width, height, canvas, element } = this;
    const context = canvas.getContext("2d");
    const style = getComputedStyle(element);
    const [ink, grid] = ["--ink", "--grid"].map((name) => style.getPropertyValue(name));
    context.resetTransform();
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.scale(canvas.width / width, canvas.height / height);
    if (withAxes) paintAxes(context, figure.layout, width, height, { ink, grid });
    paint(context, figure, width, height, ink || style.color);
    element.classList.add("painted");
    element.classList.toggle("ruled", withAxes);
  }

  /** Whether Plotly's axes are out of date, and the canvas has the right ones. */
  get ruled() {
    return this.element.classList.contains("ruled");
  }

  /** Once the user has moved the axes, they are no longer those of the last figure. */
  followZoom(onZoom, onReset) {
    this.plot.on("plotly_relayout", (moved) => {
      this.#axes = null;
      onZoom(moved);
    });
    this.plot.on("plotly_doubleclick", onReset);
  }

  /** The plot's rectangle as Plotly has laid it out: a long legend or label widens a margin. */
  get area() {
    const { _size: margin } = this.plot._fullLayout;
    const yaxis = { range: [0, 1], ...this.layout.yaxis };
    return areaOf({ ...this.layout, yaxis, margin }, this.width, this.height);
  }

  /** Lay a line over the plot, at a value of the axis "x" or "y". Nothing is redrawn. */
  point(axis, value) {
    this.cursor.hidden = !Number.isFinite(value);
    if (this.cursor.hidden) return;
    const { left, right, top, bottom, x, y } = this.area;
    const box = axis === "x" ? [x(value), top, 0, bottom - top] : [left, y(value), right - left, 0];
    this.cursor.style.cssText = `translate: ${box[0]}px ${box[1]}px; width: ${box[2]}px; height: ${box[3]}px`;
  }
}
