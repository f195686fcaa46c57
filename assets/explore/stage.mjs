// One plot: Plotly's drawing, a canvas over it for motion, and a cursor over both.

import { areaOf, paint } from "./painter.mjs";

const CONFIG = {
  displayModeBar: false,
  showSendToCloud: false,
  showTips: false,
  doubleClick: false,
};

const TOUCH = matchMedia("(pointer: coarse)").matches; // where a drag must scroll the page
const REST_MS = 200;

export class Stage {
  #axes = null; // the layout that Plotly has drawn
  #resting = 0;

  /** `onResize` must draw the figure again. */
  constructor(element, onResize) {
    element.innerHTML =
      '<div class="plot"></div><canvas></canvas><div class="cursor" hidden></div>';
    this.element = element;
    [this.plot, this.canvas, this.cursor] = element.children;
    this.#measure(element);
    new ResizeObserver(() => this.#measure(element) && onResize()).observe(element);
  }

  #measure({ clientWidth: width, clientHeight: height }) {
    if (!width || (width === this.width && height === this.height)) return false;
    Object.assign(this, { width, height });
    Object.assign(this.canvas, {
      width: width * devicePixelRatio,
      height: height * devicePixelRatio,
    });
    this.forgetAxes();
    return true;
  }

  /** Have Plotly draw it all. */
  draw({ data, layout }) {
    const { width, height } = this;
    const screen = { width, height, dragmode: !TOUCH && "zoom" };
    clearTimeout(this.#resting);
    Plotly.react(this.plot, data, { ...structuredClone(layout), ...screen }, CONFIG);
    this.layout = layout;
    this.#axes = JSON.stringify(layout);
    this.element.classList.remove("painted");
  }

  /** Paint it at once over the axes that are there. Plotly takes over when it has come to rest. */
  show(figure, moving) {
    if (JSON.stringify(figure.layout) !== this.#axes) return this.draw(figure);
    const context = this.canvas.getContext("2d");
    context.resetTransform();
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.scale(this.canvas.width / this.width, this.canvas.height / this.height);
    paint(context, figure, this.width, this.height, getComputedStyle(this.element).color);
    this.element.classList.add("painted");
    clearTimeout(this.#resting);
    if (!moving) this.#resting = setTimeout(() => this.draw(figure), REST_MS);
  }

  /** The user has moved the axes, so that they are no longer those of the last figure. */
  forgetAxes() {
    this.#axes = null;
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
