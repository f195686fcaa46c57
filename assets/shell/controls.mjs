// Keeps every control made by ids.control and ids.switch equal to its place in the workspace.

import { run } from "./actions.mjs";
import { elementId, propsOf, setProps } from "./props.mjs";
import { amend, edit, valueAt, watch, workspace } from "./workspace.mjs";

const same = (value) => value;
const write = (path, value) => (path.startsWith("model/") ? edit : amend)(path, value);

/** The number in a box, or NaN if only the server can read it. */
const plainNumber = (value) => (String(value).trim() === "" ? NaN : Number(value));

// `shows` turns the workspace's value into the control's, and `takes` acts on the user's input.
// A kind without `shows` gets its value from the review.
const KINDS = {
  plain: { shows: same, takes: write },
  text: { shows: String, takes: write },
  slider: { shows: plainNumber, takes: write },
  power: {
    shows: (value) => Math.log10(plainNumber(value)),
    takes: (path, exponent) => write(path, Number((10 ** exponent).toPrecision(2))),
  },
  form: { takes: write },
  preset: { takes: (_, name) => run("preset", name) },
};

const controls = new Map(); // by element id: { id, property, path, kind, value }
const equal = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** Dash calls this when a control changes, appears or goes. */
export function controlsChanged(inputs) {
  for (const { id, property } of inputs) adoptControl(id, property);
  const changed = [];
  for (const [key, control] of controls) {
    const props = propsOf(control.id);
    if (!props) controls.delete(key);
    else if (!equal(props[control.property], control.value)) {
      control.value = props[control.property];
      changed.push({ ...control });
    }
  }
  if (!workspace.model) return;
  for (const { kind, path, value } of changed) kind.takes(path, value);
  showAll();
}

function adoptControl(id, property) {
  const key = elementId(id);
  if (controls.has(key) || !propsOf(id)) return;
  const [path, kind] = [id.path ?? id.switch, KINDS[id.control ?? "plain"]];
  controls.set(key, { id, property, path, kind, value: propsOf(id)[property] });
}

/** Set props without its being taken for the user's doing. */
export function setQuietly(id, props) {
  const control = controls.get(elementId(id));
  if (control && control.property in props) control.value = props[control.property];
  setProps(id, props);
}

/** Rows that are built anew start empty, which is not an edit. They are filled at once. */
export function adoptRebuilt(ids) {
  for (const id of ids.filter((id) => id.control)) {
    controls.delete(elementId(id));
    adoptControl(id, "value");
  }
  showAll();
}

export const textControls = () =>
  [...controls.values()].filter(({ kind }) => kind === KINDS.text).map(({ id }) => id);

function showAll() {
  for (const { id, property, path, kind, value } of controls.values()) {
    const held = valueAt(path);
    if (!kind.shows || held === undefined) continue;
    const wanted = kind.shows(held);
    const unreadable = typeof wanted === "number" && !Number.isFinite(wanted);
    const inputWaiting = !equal(propsOf(id)?.[property], value);
    if (!unreadable && !inputWaiting && !equal(wanted, value))
      setQuietly(id, { [property]: wanted });
  }
}

export function startControls() {
  // After the other listeners, so that the request for the plot leaves first.
  watch(
    (state) => state,
    () => queueMicrotask(showAll),
  );
}
