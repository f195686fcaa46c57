// What is drawn over the curves: ℓ, c and r, the regions, and the classes that tower off the axis.

import { percent, spellCount, spellPlace, unitsOf } from "./units.mjs";

const LABEL_PX = 18;
const REGION_LABEL_PX = 28;
const TWO_SHARES_PX = 280; // the room in which the labels of two towers fit on one line
const TOWER_CLASSES = 11; // a run of classes wider than this is a curve that was zoomed past

// Plotly reads a little HTML in names, and a label may hold a user's formula.
export const escaped = (label) =>
  label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const text = (colour, size, settings) => ({
  type: "scatter",
  mode: "text",
  yaxis: "y3",
  textfont: { color: colour, size },
  cliponaxis: false,
  hoverinfo: "skip",
  showlegend: false,
  ...settings,
});

/** The x axis in s, which always rises: its ends, and how much of it one pixel is. */
export function rulerOf({ xaxis, margin }, units, width) {
  const [from, to] = xaxis.range.map(units.toS);
  return { from, to, pixel: (to - from) / Math.max(width - margin.l - margin.r, 1), x: units.ofS };
}

/** Rising positions, moved as little as will keep them `gap` apart. */
function spreadOut(positions, gap) {
  const groups = [];
  for (const position of positions) {
    let group = { sum: position, count: 1 };
    const apart = (a, b) => b.sum / b.count - a.sum / a.count >= (gap * (a.count + b.count)) / 2;
    while (groups.length && !apart(groups.at(-1), group)) {
      const last = groups.pop();
      group = { sum: last.sum + group.sum, count: last.count + group.count };
    }
    groups.push(group);
  }
  return groups.flatMap(({ sum, count }) =>
    Array.from({ length: count }, (_, i) => sum / count + gap * (i - (count - 1) / 2)),
  );
}

export function markerTraces(markers, styles, { from, to, pixel, x }) {
  const seen = markers.filter(({ s }) => from <= s && s <= to);
  // Those that have met keep the order ℓ, c, r, whatever rounding says.
  seen.sort((a, b) => (Math.abs(a.s - b.s) < pixel / 100 ? 0 : a.s - b.s));
  const places = spreadOut(
    seen.map(({ s }) => s),
    LABEL_PX * pixel,
  );
  const inwards = Math.max(from - places[0], 0) + Math.min(to - places.at(-1), 0);
  return seen.flatMap(({ kind, s }, i) => [
    { ...styles[kind], x: [x(s), x(s)], y: [0, 0.96] },
    text(styles[kind].line.color, 16, {
      x: [x(places[i] + inwards)],
      y: [1],
      text: [styles[kind].name],
      textposition: "top center",
    }),
  ]);
}

export function bandTraces(bands, { from, to, pixel, x }) {
  return bands.flatMap(({ region, fill, colour, lower, upper }) => {
    const [a, b] = [Math.max(lower, from), Math.min(upper, to)];
    if (a >= b) return [];
    const shade = {
      type: "scatter",
      mode: "none",
      name: region,
      yaxis: "y3",
      fill: "toself",
      fillcolor: fill,
      hoverinfo: "skip",
      showlegend: false,
    };
    const traces = fill ? [{ ...shade, x: [a, b, b, a].map(x), y: [0, 0, 1, 1] }] : [];
    const room = REGION_LABEL_PX * pixel;
    return b - a > room
      ? [...traces, text(colour, 11, { x: [x(a + room / 2)], y: [0.96], text: [region] })]
      : traces;
  });
}

/** Each short run of neighbouring classes that stands above `top`, with the sum of its ρ. */
function towersOf({ n, density, reel }, top) {
  const towers = [];
  density[reel.leading]?.forEach((rho, k) => {
    if (!(rho > top)) return;
    const last = towers.at(-1);
    if (last?.k === k - 1) Object.assign(last, { k, last: n[k], sum: last.sum + rho });
    else towers.push({ k, first: n[k], last: n[k], sum: rho, apart: k && n[k] - n[k - 1] > 1 });
  });
  const narrow = ({ k, first, last, apart }) =>
    last - first < TOWER_CLASSES && !apart && !(n[k + 1] - last > 1);
  return towers.filter(narrow);
}

/** Marks at the top edge, each with its share, for the first and last of the classes above it. */
export function towerTraces(frame, view, layout, { from, to, pixel, x }) {
  const { N, figure, leading } = frame.reel;
  const units = unitsOf(frame.reel, view);
  const [, top] = layout.yaxis.range;
  const towers = towersOf(frame, (view.log ? 10 ** top : top) / units.y)
    .filter(({ first, last }) => from <= last / N && first / N <= to)
    .filter((_, i, all) => i === 0 || i === all.length - 1);
  return towers.flatMap(({ first, last, sum }, i) => {
    const { color } = figure.curves[leading].line;
    const s = Math.min(Math.max((last === N ? last : first) / N, from), to);
    const side = s < (from + to) / 2 ? 1 : -1;
    const classes =
      first < last ? `${spellCount(first)} to ${spellCount(last)}` : spellCount(first);
    const place = units.unit && first === last ? spellPlace(s, units) : `n = ${classes}`;
    const crowded = i > 0 && (s - towers[0].first / N) / pixel < TWO_SHARES_PX;
    const rowsAbove = [crowded, view.regions].filter(Boolean).length;
    return [
      text(color, 13, { x: [x(s)], y: [0.975], text: ["▲"] }),
      text(layout.font.color, 13, {
        x: [x(s + side * 10 * pixel)],
        y: [0.97 - 0.07 * rowsAbove],
        text: [escaped(`${place}: ${percent(sum / frame.mass, 3)}`)],
        textposition: side > 0 ? "middle right" : "middle left",
      }),
    ];
  });
}
