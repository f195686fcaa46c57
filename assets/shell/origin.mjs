// Where a result comes from, and the one rule for when it is out of date.
// An origin has a text for each of the model, the data and the settings, equal for equal ones.

const isTable = (value) => value?.constructor === Object;
const byKey = (a, b) => (a[0] < b[0] ? -1 : 1);
const sorted = (table) => Object.fromEntries(Object.entries(table).sort(byKey));
const isNumeral = (value) => typeof value === "string" && value.trim() && Number.isFinite(+value);

/** Neither the order of the keys counts, nor whether a number was typed. */
const textOf = (part) =>
  JSON.stringify(part, (_, x) => (isTable(x) ? sorted(x) : isNumeral(x) ? Number(x) : x));

/** Data are long, so they go by a hash of their `text`, which is worked out once for each. */
export function hashedBy(text) {
  const hashes = new WeakMap();
  return (data) => {
    if (data && !hashes.has(data)) hashes.set(data, hashOf(text(data)));
    return hashes.get(data) ?? null;
  };
}

function hashOf(text) {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return `${text.length}:${hash}`;
}

/** The range of a slider is no part of a model. */
function modelText(model) {
  const values = Object.entries(model.parameters).map(([name, { value }]) => [name, value]);
  return textOf({ ...model, parameters: Object.fromEntries(values) });
}

/** The name of their file is no part of the data. */
export const markOf = hashedBy((data) => textOf({ ...data, name: "" }));

export const originOf = ({ model = null, data = null, settings = {} }) => ({
  model: model && modelText(model),
  data: markOf(data),
  settings: JSON.stringify(sorted(settings)),
});

/** The parts in which the origin `now` differs from the nearest of a result's `origins`. */
export function changedSince(origins, now) {
  const changes = origins.map((then) => Object.keys(now).filter((key) => then[key] !== now[key]));
  return changes.sort((a, b) => a.length - b.length)[0] ?? ["unknown"];
}
