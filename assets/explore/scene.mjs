// Fills the moving figures (components/explore/figures.py) with one frame.

import { layoutOf, renumbered, roundUp } from "./axes.mjs";
import { bandTraces, escaped, markerTraces, rulerOf, towerTraces } from "./marks.mjs";
import { frameAtTime } from "./reel.mjs";
import { unitsOf } from "./units.mjs";

const DOT_PX = 5;
const FADED = 0.45; // the opacity of a curve while it is in doubt

const times = (values, factor) => values.map((value) => value * factor);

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

/** Measured data, whose density comes in the model's own scale. */
function sampleTraces({ sample, reel }, view) {
  if (!sample) return [];
  const units = unitsOf(reel, view);
  const y = times(sample.density, units.y * (reel.units.counts ? reel.N : 1));
  return [{ ...sample.style, x: sample.s.map(units.ofS), y }];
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
    ...sampleTraces(frame, view),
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
  layout.yaxis.range = layout.yaxis.range.map(
    (end) => end && Math.sign(end) * roundUp(Math.abs(end)),
  );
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
