// From classes, s and ρ to what the axes show: the model's own terms, or classes if the view asks.

/** The units in which `reel` is plotted on the axes of `lead`, which a pinned run must share. */
export function unitsOf(reel, view, lead = reel) {
  const { counts, ends } = lead.units;
  const inClasses = view.counts || (counts && !ends);
  const [start, stop] = inClasses ? [0, reel.N] : ends ? (reel.units.ends ?? ends) : [0, 1];
  const step = (stop - start) / reel.N;
  return {
    inClasses,
    step,
    unit: ends && !inClasses ? lead.units.unit : "",
    ofClass: (n) => start + n * step,
    ofS: (s) => start + s * (stop - start),
    toS: (x) => (x - start) / (stop - start),
    y: view.counts || counts ? 1 / reel.N : 1,
  };
}

const withUnit = (number, unit) => (unit ? `${number}\u00a0${unit}` : number);
const figures = (value, count) => Number(value.toPrecision(count));

export const spellTime = (time) => (time === Infinity ? "∞" : String(figures(time, 6)));
export const spellMoment = (number, reel) =>
  `t\u00a0=\u00a0${withUnit(number, reel.units.timeUnit)}`;
export const spellCount = (n) =>
  n.toLocaleString("en", { maximumFractionDigits: n < 1000 ? 1 : 0 });

/** The place s as the axis has it. */
export function spellPlace(s, units) {
  const x = units.ofS(s);
  if (units.inClasses) return spellCount(x);
  return x === s && !units.unit ? s.toFixed(3) : withUnit(String(figures(x, 4)), units.unit);
}

/** To `count` figures. Below a millionth, the chain cannot tell. */
export function percent(fraction, count = 2) {
  const number = figures(100 * Math.max(fraction, 1e-6), count);
  return `${number.toLocaleString("en", { maximumFractionDigits: 6 })}\u00a0%`;
}
