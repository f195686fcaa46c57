// The ranges and units of the distribution's axes.

const HEADROOM = 1.06;
const LOG_DECADES = 8;
const ROUND = [1, 1.2, 1.4, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10];
const LONG_TICKS_PX = 20;
const EDGE = 0.006; // of the width, so that a marker or a dot at an end is whole

/** The next round number, so that an axis keeps still through small changes. */
function roundUp(value) {
  if (!(value > 1e-300 && value < 1e300)) return 1;
  const decade = 10 ** Math.floor(Math.log10(value));
  return ROUND.find((step) => step * decade >= value) * decade;
}

/** What a class and a density are multiplied by, to be plotted. */
export const unitsOf = (N, view) => (view.counts ? { x: 1, y: 1 / N } : { x: 1 / N, y: 1 });

/** The height to show: the film's, and at rest whatever more this frame needs. */
function densityRange(runs, view, moving) {
  const needs = runs.map(({ frame, film }) => {
    const still = view.steady || view.per_frame || !film;
    const height = still ? frame.needs : Math.max(film.height, moving ? 0 : frame.needs);
    return height * unitsOf(frame.reel.N, view).y;
  });
  const top = roundUp(HEADROOM * Math.max(...needs));
  return view.log ? [top * 10 ** -LOG_DECADES, 2 * top] : [-0.015 * top, top];
}

/** In per cent. The first frames, where no continuum can fit, do not set it. */
function gapRange({ frame, film }, view, moving) {
  const usual = (series) =>
    series
      .filter(Number.isFinite)
      .sort()
      .at(-Math.ceil(series.length / 4));
  const ofFilm = film && !view.steady && !view.per_frame ? Object.values(film.gaps).map(usual) : [];
  const ofFrame = moving && ofFilm.length ? [] : Object.values(frame.gaps);
  const reach = roundUp(100 * Math.max(1e-9, ...[...ofFilm, ...ofFrame].filter(Number.isFinite)));
  return { range: [-1.1 * reach, 1.1 * reach], tickvals: [-reach, 0, reach], tickformat: ".2~g" };
}

/** The layout for these runs, the current one first. */
export function layoutOf(runs, view, moving) {
  const { frame } = runs[0];
  const { N, figure } = frame.reel;
  const layout = structuredClone(figure.layout);
  const units = unitsOf(N, view);
  const widest = Math.max(...runs.map((run) => run.frame.reel.N));
  layout.xaxis.range =
    view.window?.map((s) => s * N * units.x) ??
    [-EDGE, 1 + EDGE].map((s) => s * (view.counts ? widest : 1));
  const heights = view.heights?.map((rho) => rho * units.y) ?? densityRange(runs, view, moving);
  const floor = Math.abs(heights[1]) * 10 ** -LOG_DECADES || 1;
  layout.yaxis.type = view.log ? "log" : "linear";
  layout.yaxis.range = view.log ? heights.map((y) => Math.log10(y > 0 ? y : floor)) : heights;
  if (view.counts)
    [layout.xaxis.title.text, layout.yaxis.title.text] = ["class n", "number u<sub>n</sub>"];
  if (Object.keys(frame.gaps).length) {
    Object.assign(layout.yaxis2, gapRange(runs[0], view, moving));
  } else {
    delete layout.yaxis2;
    layout.xaxis.anchor = "y";
    layout.yaxis.domain = [0, 1];
  }
  const small = heights[1] < 0.05 || layout.yaxis2?.range[1] < 0.1;
  if (small || heights[1] >= 1000 || view.heights) layout.margin.l += LONG_TICKS_PX;
  return layout;
}

/** The zoom that Plotly reports, in s and ρ. */
export function zoomOf(change, N, view) {
  const units = unitsOf(N, view);
  const ends = (axis) => [change[`${axis}.range[0]`], change[`${axis}.range[1]`]];
  const zoom = {};
  const [from, to] = ends("xaxis").map((x) => Math.min(Math.max(x / units.x / N, 0), 1));
  if (from < to) zoom.window = [from, to];
  const [low, high] = ends("yaxis").map((y) => (view.log ? 10 ** y : y) / units.y);
  if (low < high) zoom.heights = [low, high];
  return zoom;
}

/** A window on the layer at s. Its σ is 1/(2√N) or less for the paper's rates. */
export function layerAround(s, N) {
  const reach = 2.5 / Math.sqrt(N);
  return [Math.max(s - reach, 0), Math.min(s + reach, 1)];
}
