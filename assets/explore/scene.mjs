// Fills the moving figures (components/explore/figures.py) with one frame.

import { layoutOf, renumbered } from "./axes.mjs";
import { frameAtTime } from "./reel.mjs";
import { percent, spellCount, spellPlace, unitsOf } from "./units.mjs";

const DOT_PX = 5;
const LABEL_PX = 18;
const REGION_LABEL_PX = 28;
const TWO_SHARES_PX = 280; // the room in which the labels of two towers fit on one line
const TOWER_CLASSES = 11; // a run of classes wider than this is a curve that was zoomed past
const FADED = 0.45; // the opacity of a curve while it is in doubt

const times = (values, factor) => values.map((value) => value * factor);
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
function rulerOf({ xaxis, margin }, units, width) {
  const [from, to] = xaxis.range.map(units.toS);
  return { from, to, pixel: (to - from) / Math.max(width - margin.l - margin.r, 1), x: units.ofS };
}

/** Rising positions, moved as little as will keep them `gap` apart. */
export function spreadOut(positions, gap) {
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

function markerTraces(markers, styles, { from, to, pixel, x }) {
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

function bandTraces(bands, { from, to, pixel, x }) {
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
function towerTraces(frame, view, layout, { from, to, pixel, x }) {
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
    const crowded = (i && (s - towers[0].first / N) / pixel < TWO_SHARES_PX) + Number(view.regions);
    return [
      text(color, 13, { x: [x(s)], y: [0.975], text: ["▲"] }),
      text(layout.font.color, 13, {
        x: [x(s + side * 10 * pixel)],
        y: [0.97 - 0.07 * crowded],
        text: [escaped(`${place}: ${percent(sum / frame.mass, 3)}`)],
        textposition: side > 0 ? "middle right" : "middle left",
      }),
    ];
  });
}

/** The size of the chain's dots, if every class is there and they do not touch. */
function dotted({ n, reel: { N } }, { from, to, pixel }) {
  const [first, last] = [Math.max(from, 0) * N, Math.min(to, 1) * N];
  const present = n.filter((one) => first <= one && one <= last).length;
  const room = 1 / (N * pixel);
  return room >= DOT_PX && present >= last - first - 1 && Math.min(DOT_PX + (room - DOT_PX) / 8, 8);
}

const asDots = (style, size) => ({
  ...style,
  mode: "markers",
  marker: { color: style.line.color, size },
});

function styleOf(method, frame, view, dots) {
  const { figure, periodic } = frame.reel;
  const style = figure.curves[method];
  // A line through classes that alternate would be a solid block of ink.
  const scattered = periodic && !view.cells;
  if (method !== figure.chain) return scattered ? asDots(style, DOT_PX / 2) : style;
  if (dots || scattered) return asDots(style, dots || DOT_PX);
  return Object.keys(frame.gaps).length ? { ...style, line: figure.beneath } : style;
}

function curveTraces(frame, view, dots) {
  const units = unitsOf(frame.reel, view);
  const x = frame.n.map(units.ofClass);
  const { order, chain, place } = frame.reel.figure;
  const shown = order.filter((method) => frame.density[method] && view.curves.includes(method));
  const curves = shown.map((method) => ({
    ...styleOf(method, frame, view, dots),
    x,
    y: times(frame.density[method], units.y),
    opacity: frame.errors[method] > frame.reel.judgement.doubt ? FADED : 1,
    meta: method,
  }));
  const where = renumbered(frame.reel, view) ? "n = %{x}" : place;
  if (curves.length) curves[0].hovertemplate += ` at ${where}`;
  if (dots && shown[0] === chain) curves.push(curves.shift()); // dots go on top of the lines
  const gaps = Object.keys(frame.gaps).map((method) => {
    const style = styleOf(method, frame, view, dots);
    const y = frame.density[chain].map(
      (rho, k) => (100 * (rho - frame.density[method][k])) / frame.peak,
    );
    return {
      ...style,
      name: `Chain − ${style.name}`,
      x,
      y,
      yaxis: "y2",
      showlegend: false,
    };
  });
  return [...curves, ...gaps];
}

// Plotly reads a little HTML in names, and a label may hold a user's formula.
export const escaped = (label) =>
  label.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function pinTrace({ frame, label, colour }, view, lead) {
  const units = unitsOf(frame.reel, view, lead);
  const [density = []] = Object.values(frame.density);
  return {
    ...frame.reel.figure.pins[colour],
    name: escaped(label),
    x: frame.n.map(units.ofClass),
    y: times(density, units.y),
  };
}

/** `runs` are the current run and then the pinned ones, each with its `frame` and its `film`. */
export function distribution(runs, view, width, moving) {
  const [{ frame }, ...pins] = runs;
  const layout = layoutOf(runs, view, moving);
  const ruler = rulerOf(layout, unitsOf(frame.reel, view), width);
  const data = [
    ...bandTraces(view.regions ? frame.bands : [], ruler),
    ...pins.map((pin) => pinTrace(pin, view, frame.reel)),
    ...curveTraces(frame, view, dotted(frame, ruler)),
    ...markerTraces(frame.markers, frame.reel.figure.markers, ruler),
    ...towerTraces(frame, view, layout, ruler),
  ];
  return { data, layout };
}

export function rates({ frame: own, film }, width) {
  // A film's mass reaches further than one frame's, and its rates serve if they never change.
  const lasting =
    film?.span && film.edition >= own.reel.edition && film.rates.curves.forward.length === 1;
  const frame = lasting && own.time !== Infinity ? frameAtTime(film, own.time) : own;
  const { s, figure } = frame.reel.rates;
  const layout = structuredClone(figure.layout);
  const alike = film?.units.counts === frame.reel.units.counts && !film.span;
  if (alike && !frame.reel.span) {
    const [own, ofFilm] = [layout, film.rates.figure.layout].map(({ yaxis }) => yaxis.range);
    layout.yaxis.range = [Math.min(own[0], ofFilm[0]), Math.max(own[1], ofFilm[1])];
  }
  const units = unitsOf(frame.reel, {});
  const zeros = frame.markers.filter(({ kind }) => kind !== "left" && kind !== "right");
  const data = [
    ...Object.entries(frame.rates).map(([name, y]) => ({
      ...figure[name],
      x: s.map(units.ofS),
      y,
    })),
    ...markerTraces(zeros, frame.reel.figure.markers, rulerOf(layout, units, width)),
  ];
  return { data, layout };
}
