// Paints a figure's axes on a canvas, where Plotly would draw them.

import { areaOf, unescaped } from "./painter.mjs";
import { ticksOf } from "./ticks.mjs";

// Plotly's own measures, in pixels or as multiples of the size of the font.
const ROOM_PX = { x: 80, y: 40 };
const TITLE_SIZE = 7 / 6;
const POWER_SIZE = 1.25;
const SCRIPT_SIZE = 0.7;
const SCRIPT_RISE = { "<sup>": 0.42, "<sub>": -0.21 };
const LABEL_GAP_PX = 3.4;
const TITLE_GAP_PX = 4.4;

/** Text with <sub> and <sup> in it, as its `width` and a function to `put` its left end somewhere. */
function lettering(context, markup, size, family) {
  const runs = markup.split(/(?=<su[bp]>)|<\/su[bp]>/).map((run) => {
    const rise = size * (SCRIPT_RISE[run.slice(0, 5)] ?? 0);
    const font = (context.font = `${rise ? SCRIPT_SIZE * size : size}px ${family}`);
    const text = unescaped(rise ? run.slice(5) : run);
    return { text, rise, font, width: context.measureText(text).width };
  });
  const put = (x, y) => {
    for (const { text, rise, font, width } of runs) {
      context.font = font;
      context.fillText(text, x, y - rise);
      x += width;
    }
  };
  return { width: runs.reduce((sum, run) => sum + run.width, 0), put };
}

const onPixel = (centre) => Math.round((centre - 0.5) * devicePixelRatio) / devicePixelRatio;

function paintAcross(context, axis, { left, right, bottom, x }, { size, family }) {
  const baseline = bottom + axis.ticklen + LABEL_GAP_PX + size;
  context.fillRect(left - 1, bottom, right - left + 1, 1);
  for (const { value, label } of ticksOf(axis, right - left, ROOM_PX.x)) {
    context.fillRect(onPixel(x(value)), bottom + 1, 1, axis.ticklen);
    const { width, put } = lettering(context, label, size, family);
    put(x(value) - width / 2, baseline);
  }
  const { width, put } = lettering(context, axis.title.text, TITLE_SIZE * size, family);
  put((left + right - width) / 2, baseline + axis.title.standoff + size);
}

function paintUpright(context, axis, { left, right, top, bottom, y }, { size, family }, grid) {
  const [ink, edge] = [context.fillStyle, left - axis.ticklen - LABEL_GAP_PX];
  let widest = 0;
  context.fillRect(left - 1, Math.round(top), 1, Math.round(bottom) - Math.round(top));
  for (const { value, label, large } of ticksOf(axis, bottom - top, ROOM_PX.y)) {
    context.fillStyle = grid;
    context.fillRect(left, onPixel(y(value)), right - left, 1);
    context.fillStyle = ink;
    context.fillRect(left - 1 - axis.ticklen, onPixel(y(value)), axis.ticklen, 1);
    const own = large ? POWER_SIZE * size : size;
    const { width, put } = lettering(context, label, own, family);
    put(edge - width, y(value) + 0.35 * own);
    widest = Math.max(widest, width);
  }
  const { width, put } = lettering(context, axis.title.text, TITLE_SIZE * size, family);
  context.save();
  context.translate(Math.max(edge - widest - axis.title.standoff - TITLE_GAP_PX, size + 1), 0);
  context.rotate(-Math.PI / 2);
  put(-(top + bottom + width) / 2, 0);
  context.restore();
}

/** The x axis lies under the lowest plot. `ink` and `grid` are the colours of this screen. */
export function paintAxes(context, layout, width, height, { ink, grid }) {
  context.fillStyle = ink;
  const area = (name) => areaOf(layout, width, height, name);
  paintUpright(context, layout.yaxis, area("y"), layout.font, grid);
  if (layout.yaxis2) paintUpright(context, layout.yaxis2, area("y2"), layout.font, grid);
  paintAcross(context, layout.xaxis, area(layout.xaxis.anchor), layout.font);
}
