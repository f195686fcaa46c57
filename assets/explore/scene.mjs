// Fills the moving figures (components/explore/figures.py) with one frame.

import { layoutOf, unitsOf } from "./axes.mjs";

const DOT_PX = 5;
const LABEL_PX = 18;
const REGION_LABEL_PX = 28;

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

/** How much of the x axis one pixel is. */
function pixel({ xaxis, margin }, width) {
  return (xaxis.range[1] - xaxis.range[0]) / Math.max(width - margin.l - margin.r, 1);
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

function markerTraces(markers, styles, scale, layout, width) {
  const [from, to] = layout.xaxis.range;
  const seen = markers
    .map(({ kind, s }) => ({ style: styles[kind], x: s * scale }))
    .filter(({ x }) => from <= x && x <= to);
  // Those that have met keep the order ℓ, c, r, whatever rounding says.
  const px = pixel(layout, width);
  seen.sort((a, b) => (Math.abs(a.x - b.x) < px / 100 ? 0 : a.x - b.x));
  const places = spreadOut(
    seen.map(({ x }) => x),
    LABEL_PX * px,
  );
  const inwards = Math.max(from - places[0], 0) + Math.min(to - places.at(-1), 0);
  return seen.flatMap(({ style, x }, i) => [
    { ...style, x: [x, x], y: [0, 0.96] },
    text(style.line.color, 16, {
      x: [places[i] + inwards],
      y: [1],
      text: [style.name],
      textposition: "top center",
    }),
  ]);
}

function bandTraces(bands, scale, layout, width) {
  const [from, to] = layout.xaxis.range;
  return bands.flatMap(({ region, fill, colour, lower, upper }) => {
    const [a, b] = [Math.max(lower * scale, from), Math.min(upper * scale, to)];
    if (a >= b) return [];
    const shade = {
      type: "scatter",
      mode: "none",
      name: region,
      yaxis: "y3",
      fill: "toself",
      fillcolor: fill,
    };
    const traces = fill
      ? [{ ...shade, x: [a, b, b, a], y: [0, 0, 1, 1], hoverinfo: "skip", showlegend: false }]
      : [];
    const room = REGION_LABEL_PX * pixel(layout, width);
    return b - a > room
      ? [...traces, text(colour, 11, { x: [a + room / 2], y: [0.96], text: [region] })]
      : traces;
  });
}

/** The chain is dots where every class is there and they do not touch. */
function dotted(frame, view, layout, width) {
  const { N } = frame.reel;
  const [from, to] = view.window ?? [0, 1];
  const present = frame.n.filter((n) => from * N <= n && n <= to * N).length;
  return unitsOf(N, view).x >= DOT_PX * pixel(layout, width) && present >= (to - from) * N - 1;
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
  if (dots || scattered) return asDots(style, DOT_PX);
  return Object.keys(frame.gaps).length ? { ...style, line: figure.beneath } : style;
}

function curveTraces(frame, view, dots) {
  const units = unitsOf(frame.reel.N, view);
  const x = times(frame.n, units.x);
  const { order, chain } = frame.reel.figure;
  const shown = order.filter((method) => frame.density[method] && view.curves.includes(method));
  const curves = shown.map((method) => ({
    ...styleOf(method, frame, view, dots),
    x,
    y: times(frame.density[method], units.y),
  }));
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

function pinTrace({ frame, label, colour }, view) {
  const units = unitsOf(frame.reel.N, view);
  const [density = []] = Object.values(frame.density);
  return {
    ...frame.reel.figure.pins[colour],
    name: escaped(label),
    x: times(frame.n, units.x),
    y: times(density, units.y),
  };
}

/** `runs` are the current run and then the pinned ones, each with its `frame` and its `film`. */
export function distribution(runs, view, width, moving) {
  const [{ frame }, ...pins] = runs;
  const layout = layoutOf(runs, view, moving);
  const scale = frame.reel.N * unitsOf(frame.reel.N, view).x;
  const data = [
    ...bandTraces(view.regions ? frame.bands : [], scale, layout, width),
    ...pins.map((pin) => pinTrace(pin, view)),
    ...curveTraces(frame, view, dotted(frame, view, layout, width)),
    ...markerTraces(frame.markers, frame.reel.figure.markers, scale, layout, width),
  ];
  return { data, layout };
}

export function rates({ frame, film }, width) {
  const { s, figure } = frame.reel.rates;
  const layout = structuredClone(figure.layout);
  layout.yaxis.range[1] = Math.max(
    layout.yaxis.range[1],
    film?.rates.figure.layout.yaxis.range[1] ?? 0,
  );
  const zeros = frame.markers.filter(({ kind }) => kind !== "left" && kind !== "right");
  const data = [
    { ...figure.forward, x: s, y: frame.forward },
    { ...figure.backward, x: s, y: frame.backward },
    ...markerTraces(zeros, frame.reel.figure.markers, 1, layout, width),
  ];
  return { data, layout };
}
