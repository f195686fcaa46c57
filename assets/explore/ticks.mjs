// The ticks that Plotly gives an axis, so that nothing moves when it takes over from the canvas.

const PLAIN_POWERS = 3; // numbers up to this power of ten, either way, are written out
const SLACK = 1e-4; // of the range: a tick this far outside it still counts

const signed = (number) => String(number).replace("-", "−");
const power = (exponent) => `10<sup>${signed(exponent)}</sup>`;

function multiples(step, ends) {
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const slack = SLACK * (high - low);
  const [first, last] = [Math.ceil((low - slack) / step), Math.floor((high + slack) / step)];
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
}

function roundStep(rough) {
  const decade = 10 ** Math.floor(Math.log10(rough));
  return decade * ([2, 5].find((step) => step > rough / decade) ?? 10);
}

function linearTicks(ends, step) {
  const size = Math.floor(Math.log10(Math.max(...ends.map(Math.abs))) + 0.01);
  const exponent = Math.abs(size) > PLAIN_POWERS ? size : 0;
  const decimals = Math.min(Math.max(exponent + 1 - Math.floor(Math.log10(step)), 0), 20);
  return multiples(step, ends).map((value) => {
    const number = Number((value / 10 ** exponent).toFixed(decimals));
    const grouped = number.toLocaleString("en", {
      maximumFractionDigits: decimals,
      useGrouping: !Number.isInteger(number),
    });
    const label = signed(grouped) + (exponent ? `×${power(exponent)}` : "");
    return { value, label: number ? label : "0" };
  });
}

/**
 * Each tick's `value` and `label`, for an axis of this `length` in pixels that gives a tick at least
 * `room`. A logarithmic axis lacks the small digits that Plotly puts between a few decades.
 */
export function ticksOf({ range, type, tickvals, dtick }, length, room) {
  if (tickvals) return tickvals.map((value) => ({ value, label: signed(+value.toPrecision(3)) }));
  const count = Math.min(Math.max(length / room, 4), 9) + 1;
  const rough = ([from, to]) => Math.abs(to - from) / count;
  const ends = type === "log" ? range.map((decades) => 10 ** decades) : range;
  if (type !== "log" || Math.abs(range[1] - range[0]) < 1)
    return linearTicks(ends, dtick ?? roundStep(rough(ends)));
  return multiples(Math.ceil(rough(range)), range).map((exponent) => ({
    value: 10 ** exponent,
    label: ["1", "10"][exponent] ?? power(exponent),
    large: true,
  }));
}
