// The ranges of the distribution's axes.

import { unitsOf } from "./units.mjs";

const HEADROOM = 1.06;
const LOG_DECADES = 8;
const LEAST = 1e-300; // that a logarithmic axis goes down to
const LEAST_GAP = 1e-5; // of the peak: a strip any finer would show the chain's own error
const WHOLE_TICKS = 8; // over fewer classes than this, Plotly would put ticks between them
const ROUND = [1, 1.2, 1.4, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10];
const LONG_TICKS_PX = 20;
const EDGE = 0.006; // of the width, so that a marker or a dot at an end is whole

/** A run's film, or before there is one the outline of it that came with the first frame. */
const filmOf = ({ film, frame }) => film ?? frame.reel.outline;

/** The next round number, so that an axis keeps still through small changes. */
export function roundUp(value) {
  if (!(value > 1e-300 && value < 1e300)) return 1;
  const decade = 10 ** Math.floor(Math.log10(value));
  return ROUND.find((step) => step * decade >= value) * decade;
}

/**
 * The film's height, and at rest whatever more this frame needs. A start that spreads out is
 * followed down in halves, unless the axis must be `rigid`.
 */
function heightOf({ height, spreads }, { needs }, moving, rigid) {
  if (!moving) return Math.max(height, needs);
  return spreads && !rigid && needs > height
    ? height * 2 ** Math.ceil(Math.log2(needs / height))
    : height;
}

function densityRange(runs, view, moving) {
  const lead = runs[0].frame.reel;
  const needs = runs.map((run) => {
    const [frame, film] = [run.frame, filmOf(run)];
    const still = view.steady || view.per_frame || !film;
    const height = still ? frame.needs : heightOf(film, frame, moving, view.rigid);
    const { units, N } = frame.reel;
    const sampled = moving
      ? 0
      : Math.max(0, ...(frame.sample?.density ?? []).filter(Number.isFinite));
    // A sample's noise is given room, but not a tower that the curve leaves off the axis.
    const room = Math.min(sampled * (units.counts ? N : 1), 2 * height);
    return Math.max(height, room) * unitsOf(frame.reel, view, lead).y;
  });
  const top = roundUp(HEADROOM * Math.max(...needs));
  if (!view.log) return [-0.015 * top, top];
  const tails = Math.max((lead.deepest ?? Infinity) * unitsOf(lead, view).y, LEAST);
  const floor = Math.min(top * 10 ** -LOG_DECADES, tails);
  return [floor, top * Math.max(2, (top / floor) ** 0.02)];
}

/** The part of a run's chain that holds its mass, in s: through its film, and in this frame. */
function spanOf(run, view) {
  const [{ reel }, film] = [run.frame, filmOf(run)];
  const spans = [reel.span ?? [0, 1]];
  if (!view.steady && film?.N === reel.N && film.units.counts) spans.push(film.span ?? [0, 1]);
  return [Math.min(...spans.map(([from]) => from)), Math.max(...spans.map(([, to]) => to))];
}

/** What is in view, in the s of the current run. With no zoom that is the mass of every run. */
export function windowOf(runs, view) {
  if (view.window) return view.window;
  const lead = runs[0].frame.reel;
  const { toS } = unitsOf(lead, view);
  const ends = runs.flatMap((run) =>
    spanOf(run, view).map((s) => toS(unitsOf(run.frame.reel, view, lead).ofS(s))),
  );
  return [Math.min(...ends), Math.max(...ends)];
}

/** In per cent. The first frames, where no continuum can fit, do not set it. */
function gapRange(run, view, moving) {
  const [frame, film] = [run.frame, filmOf(run)];
  const usual = (series) =>
    series
      .filter(Number.isFinite)
      .sort()
      .at(-Math.ceil(series.length / 4));
  const ofFilm = film && !view.steady && !view.per_frame ? Object.values(film.gaps).map(usual) : [];
  const ofFrame = moving && ofFilm.length ? [] : Object.values(frame.gaps);
  const reach = roundUp(
    100 * Math.max(LEAST_GAP, ...[...ofFilm, ...ofFrame].filter(Number.isFinite)),
  );
  return { range: [-1.1 * reach, 1.1 * reach], tickvals: [-reach, 0, reach], tickformat: ".3~g" };
}

/** Whether the view shows classes where the model's own axis has something else. */
export const renumbered = ({ units }, view) => view.counts && Boolean(!units.counts || units.ends);

/** The layout for these runs, the current one first. */
export function layoutOf(runs, view, moving) {
  const { frame } = runs[0];
  const { N, figure } = frame.reel;
  const layout = structuredClone(figure.layout);
  const units = unitsOf(frame.reel, view);
  const [from, to] = windowOf(runs, view);
  const forDot = Math.min(0.3 / N, 3 * EDGE * (to - from)); // few classes have large dots
  const edge = view.window ? 0 : Math.max(EDGE * (to - from), forDot);
  layout.xaxis.range = [from - edge, to + edge].map(units.ofS);
  if (units.inClasses && (to - from) * N < WHOLE_TICKS) layout.xaxis.dtick = 1;
  const heights = view.heights?.map((rho) => rho * units.y) ?? densityRange(runs, view, moving);
  const floor = Math.abs(heights[1]) * 10 ** -LOG_DECADES || 1;
  layout.yaxis.type = view.log ? "log" : "linear";
  layout.yaxis.range = view.log ? heights.map((y) => Math.log10(y > 0 ? y : floor)) : heights;
  if (renumbered(frame.reel, view)) {
    layout.xaxis.title.text = "class n";
    layout.yaxis.title.text = "number in class, u<sub>n</sub>";
  }
  if (Object.keys(frame.gaps).length) {
    Object.assign(layout.yaxis2, gapRange(runs[0], view, moving));
  } else {
    delete layout.yaxis2;
    layout.xaxis.anchor = "y";
    layout.yaxis.domain = [0, 1];
  }
  const small = heights[1] < 0.05 || layout.yaxis2?.range[1] < 0.1;
  if (small || heights[1] >= 1000 || view.heights || view.log) layout.margin.l += LONG_TICKS_PX;
  return layout;
}

/** The zoom that Plotly reports, in s and ρ. */
export function zoomOf(change, reel, view) {
  const units = unitsOf(reel, view);
  const ends = (axis) => [change[`${axis}.range[0]`], change[`${axis}.range[1]`]];
  const zoom = {};
  const [from, to] = ends("xaxis").map((x) => Math.min(Math.max(units.toS(x), 0), 1));
  if (from < to) zoom.window = [from, to];
  const [low, high] = ends("yaxis").map((y) => (view.log ? 10 ** y : y) / units.y);
  if (low < high) zoom.heights = [low, high];
  return zoom;
}

/** A window on the layer at s. In classes, its σ is at most half the root of the highest one. */
export function layerAround(s, { N, span }) {
  const reach = 2.5 * Math.sqrt((span?.[1] ?? 1) / N);
  return [Math.max(s - reach, 0), Math.min(s + reach, 1)];
}
