// Keeps every control made by ids.control and ids.switch equal to its place in the workspace.

import { run } from "./actions.mjs";
import { resetBy } from "./declared.mjs";
import { afterPaint, afterPause } from "./latest.mjs";
import { elementId, propsOf, setProps } from "./props.mjs";
import { amend, edit, valueAt, watch, workspace } from "./workspace.mjs";

const TYPING_PAUSE_MS = 300; // long enough that a half-typed name is seldom solved
const SLIDING_MS = 150; // a slider counts as moving for this long after its last step

const same = (value) => value;

function write(path, value) {
  if (path.startsWith("model/")) edit(path, value);
  else amend(path, value, { view: resetBy(workspace.view, path) });
}

/** `path` ends in the place of the bound in its pair. */
function writeBound(path, text) {
  const pair = path.slice(0, -2);
  amend(pair, Object.assign([...(valueAt(pair) ?? ["", ""])], { [path.at(-1)]: text }));
}

/** The number in a box, or NaN if only the server can read it. */
const plainNumber = (value) => (String(value).trim() === "" ? NaN : Number(value));

/** A billion is 1e9. What was typed stays as it was typed. */
function inBox(value) {
  const short =
    typeof value === "number" && Math.abs(value) >= 1e6 && value.toExponential().replace("+", "");
  return short && short.length < String(value).length ? short : String(value);
}

/** Put the caret in the box at `path`, with its text ready to be typed over. */
export function offer(path) {
  const box = document.getElementById(elementId({ control: "text", path }));
  box.focus();
  box.select();
}

// `shows` turns the workspace's value into the control's, and `takes` acts on the user's input.
// A kind without `shows` gets its value from the review.
const KINDS = {
  plain: { shows: same, takes: write },
  bound: { shows: same, takes: writeBound },
  text: { shows: inBox }, // read from the keystrokes: Mantine echoes a box's old value late
  slider: { shows: plainNumber, takes: write },
  power: {
    shows: (value) => Math.log10(plainNumber(value)),
    takes: (path, exponent) => write(path, Number((10 ** exponent).toPrecision(2))),
  },
  form: { takes: (path, form) => (form === "Custom" ? offer(path) : form && write(path, form)) },
  choice: { shows: same, takes: (path, value) => value && write(path, value) },
  scale: { shows: same, takes: (_, scale) => scale && run("scale", scale) },
  preset: { takes: (_, name) => name && run("preset", name) },
};

const controls = new Map(); // by element id: { id, property, path, kind, value, usual, typing }
let sliding = false;
let slidTo = null; // the revision that a slider last made
const equal = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** Dash calls this when a control changes. */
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
  for (const { kind, path, value } of changed) kind.takes?.(path, value);
  showAll();
}

function adoptControl(id, property) {
  const key = elementId(id);
  if (controls.has(key) || !propsOf(id)) return;
  const [path, kind] = [id.path ?? id.switch, KINDS[id.control ?? "plain"]];
  const value = propsOf(id)[property];
  // A setting that the workspace lacks is as its page was laid out.
  const usual = path.startsWith("view/") ? value : undefined;
  controls.set(key, { id, property, path, kind, value, usual });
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
  for (const { id, property, path, kind, value, usual, typing } of controls.values()) {
    const held = valueAt(path) ?? usual;
    if (!kind.shows || held === undefined || typing) continue;
    const wanted = kind.shows(held);
    if (sliding && kind === KINDS.text) {
      showInBox(id, wanted);
      continue;
    }
    const unreadable = typeof wanted === "number" && !Number.isFinite(wanted);
    const inputWaiting = !equal(propsOf(id)?.[property], value);
    if (!unreadable && !inputWaiting && !equal(wanted, value))
      setQuietly(id, { [property]: wanted });
  }
}

/** Going through Dash would hold up the plot, so while a slider moves its box is written to. */
function showInBox(id, text) {
  const box = document.getElementById(elementId(id));
  if (box && box.value !== text) box.value = text;
}

/** Whether the last edit of the model was a slider's. */
export const slid = () => workspace.revision === slidTo;

const comeToRest = afterPause(SLIDING_MS, () => {
  sliding = false;
  showAll();
});

/** `target` is any part of a slider, or else nothing is done. */
function readSlider({ target }) {
  const control = controls.get(target.closest("[data-slider]")?.id);
  const value = control && propsOf(control.id)?.value;
  if (value === undefined || value === control.value || !workspace.model) return;
  control.value = value;
  sliding = true;
  slidTo = workspace.revision + 1;
  comeToRest();
  control.kind.takes(control.path, value);
}

/** A slider is read as soon as its thumb has moved: Dash's callback would come much later. */
function followSliders(panel) {
  const thumbs = { subtree: true, attributeFilter: ["aria-valuenow"] };
  new MutationObserver((moves) => moves.forEach(readSlider)).observe(panel, thumbs);
  // From a value beyond the track to its end, the thumb does not move.
  for (const type of ["keyup", "click"])
    panel.addEventListener(type, (event) => afterPaint().then(() => readSlider(event)));
}

/** Typing counts after a pause, and at once on Enter or on leaving the box. */
function typed({ type, target }) {
  const control = controls.get(target.id);
  if (control?.kind !== KINDS.text || (type === "change" && !control.typing)) return;
  const take = () => {
    control.typing = 0;
    if (target.value !== inBox(valueAt(control.path))) edit(control.path, target.value);
  };
  clearTimeout(control.typing);
  if (type === "change") take();
  else control.typing = setTimeout(take, TYPING_PAUSE_MS);
}

export function startControls() {
  for (const type of ["input", "change"]) document.addEventListener(type, typed);
  followSliders(document.querySelector(".panel"));
  // After the other listeners, so that the request for the plot leaves first.
  watch(
    (state) => state,
    () => queueMicrotask(showAll),
  );
}
