// Draws the figures of the study pages, and keeps each as large as its box.

import { CONFIG } from "../explore/stage.mjs";

const shown = new WeakMap(); // by plot: { figure, overlay, text }

const plotAt = (id) => document.querySelector(`#${id}.plot, #${id} > .plot`);

const tell = (plot, type, detail) =>
  plot.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));

const sizes = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const plot = target.closest(".plot");
    const { width, height } = plot._fullLayout;
    const differs = Math.abs(plot.clientWidth - width) + Math.abs(plot.clientHeight - height) > 1;
    if (plot.clientWidth && differs) Plotly.relayout(plot, { autosize: true });
  }
});

export const forgetPlots = () => sizes.disconnect();

/** Change a plot's `figure`, or the `overlay` of traces that lie on whatever figure it has. */
export function drawPlot(id, changes) {
  const plot = plotAt(id);
  const last = shown.get(plot) ?? { overlay: [] };
  const { figure, overlay } = Object.assign({}, last, changes);
  const text = figure && JSON.stringify({ ...figure, data: [...figure.data, ...overlay] });
  shown.set(plot, { figure, overlay, text });
  if (text === last.text) return;
  const { data, layout, caption = "" } = JSON.parse(text); // Plotly writes into what it is given
  const { height, ...rest } = layout;
  const resized = height && plot.style.height !== `${height}px`;
  if (resized) plot.style.height = `${height}px`;
  plot.dataset.caption = caption;
  const first = !plot.data;
  (resized ? Plotly.newPlot : Plotly.react)(plot, data, { ...rest, autosize: true }, CONFIG);
  if (!first && !resized) return;
  plot.on("plotly_click", ({ points }) => tell(plot, "point", points[0]));
  plot.on("plotly_afterplot", () => tell(plot, "plotted", null));
  sizes.observe(plot);
  tell(plot, "plotted", null);
}
