// Takes frames from a reel (components/explore/reel.py). A position is a frame's number.

const row = (rows, i) => rows[Math.min(i, rows.length - 1)]; // one row serves for all times
const mapValues = (object, f) =>
  Object.fromEntries(Object.entries(object).map(([k, v]) => [k, f(v, k)]));

/** The position, between frames if need be, at which `times` reach `time`. */
export function positionOf(times, time) {
  const next = times.findIndex((t) => t >= time);
  if (next <= 0) return next === 0 ? 0 : times.length - 1;
  return next - (times[next] - time) / (times[next] - times[next - 1]);
}

export function timeAt(times, position) {
  const i = Math.floor(position);
  return i === position ? times[i] : times[i] + (position - i) * (times[i + 1] - times[i]);
}

/** A frame that was solved, or, for smooth motion only, a blend of the two around `position`. */
export function frameAt(reel, position) {
  const [i, j] = [Math.floor(position), Math.ceil(position)];
  const weight = position - i;
  const mix = (a, b) => (i === j ? a : a + weight * (b - a));
  const scalar = (series) => mix(series[i], series[j]);
  const vector = (rows, units = [1, 1]) => {
    const [a, b] = [row(rows, i), row(rows, j)];
    return new Float64Array(a.length).map((_, k) => mix(a[k] * units[0], b[k] * units[1]));
  };
  const stagnation = [...vector(reel.stagnation)].map((s, branch) => ({
    kind: reel.stable[i][branch] ? "stagnation" : "unstable",
    s,
  }));
  const markers = [
    { kind: "left", s: scalar(reel.left) },
    ...stagnation,
    { kind: "right", s: scalar(reel.right) },
  ];
  const bands = reel.bands.map((band) => ({
    ...band,
    lower: scalar(band.lower),
    upper: scalar(band.upper),
  }));
  return {
    reel,
    time: scalar(reel.times),
    n: vector(reel.n),
    density: mapValues(reel.density, (rows) => vector(rows, [reel.scale[i], reel.scale[j]])),
    peak: scalar(reel.peak),
    needs: scalar(reel.needs),
    mass: scalar(reel.mass),
    errors: mapValues(reel.judgement.errors, scalar),
    gaps: mapValues(reel.gaps, scalar),
    held: mapValues(reel.held, scalar),
    markers: markers.filter(({ s }) => Number.isFinite(s)),
    bands: bands.filter(({ lower, upper }) => upper > lower),
    rates: mapValues(reel.rates.curves, (rows) => vector(rows)),
  };
}

export const frameAtTime = (reel, time) => frameAt(reel, positionOf(reel.times, time));
