// Pinned runs: earlier models that play along, each labelled by how it differs from this one.

import { defineActions } from "../shell/actions.mjs";
import { declared } from "../shell/declared.mjs";
import { labelOf } from "../shell/fields.mjs";
import { say } from "../shell/messages.mjs";
import { replace, workspace } from "../shell/workspace.mjs";

const COLOURS = [0, 1, 2, 3]; // places in theme.PINS
const MOST_DIFFERENCES = 3;
const FORMULA_CHARACTERS = 28;

/** @returns {[string, any][]} */
function leaves(field, value) {
  if (typeof value !== "object") return [[field, value]];
  if (field.startsWith("parameters.")) return [[field, value.value]];
  return Object.entries(value).flatMap(([key, inner]) => leaves(`${field}.${key}`, inner));
}

/** All that decides a model's solution, by field. What stands in a table comes first. */
function entries(model) {
  const all = declared().actingKeys.flatMap((key) => leaves(key, model[key]));
  const inTable = (entry) => Number(entry[0].includes("."));
  return new Map(all.sort((a, b) => inTable(b) - inTable(a)));
}

function spell(field, value) {
  const label = labelOf(field);
  const symbol = field.startsWith("variables.")
    ? label
    : (field.match(/\.(split|reach)$/)?.[1] ?? label.split(" ")[0].replace(/^parameters\./, ""));
  const text = String(value);
  return `${symbol} = ${text.length > FORMULA_CHARACTERS ? `${text.slice(0, FORMULA_CHARACTERS)}…` : text}`;
}

const same = (a, b) =>
  Number(a) === Number(b) || String(a).replaceAll(" ", "") === String(b).replaceAll(" ", "");

/** What tells `model` from the `others`, or nothing if they are the same. */
export function difference(model, others) {
  const theirs = others.map(entries);
  const differs = ([field, value]) => theirs.some((other) => !same(value, other.get(field)));
  const differing = [...entries(model)].filter(differs);
  const many = differing.length > MOST_DIFFERENCES;
  if (many && model.name && others.every(({ name }) => name !== model.name)) return model.name;
  const listed = differing.slice(0, MOST_DIFFERENCES).map((entry) => spell(...entry));
  return listed.join(", ") + (many ? ", …" : "");
}

const MARKUP = `<span class="pin"><button type="button" data-action="recall" title="Bring this run back"><span class="swatch"></span><span></span></button><button type="button" data-action="unpin"><span class="icon icon-close"></span></button></span>`;

/** `pins` each have a `label`, a `colour` and its `pen`. */
export function showPins(root, pins) {
  while (root.children.length > pins.length) root.lastChild.remove();
  while (root.children.length < pins.length) root.insertAdjacentHTML("beforeend", MARKUP);
  pins.forEach(({ label, colour, pen }, i) => {
    const [recall, unpin] = root.children[i].children;
    recall.dataset.argument = unpin.dataset.argument = colour;
    recall.firstChild.style.color = pen;
    recall.lastChild.textContent = label;
    unpin.ariaLabel = `Unpin: ${label}`;
  });
}

function pin() {
  const { model, pins } = workspace;
  const colour = COLOURS.find((free) => pins.every((pin) => pin.colour !== free));
  if (document.body.classList.contains("bad-entry"))
    return say("Mend the marked entry before you pin this run.");
  if (colour === undefined) return say("Four runs are pinned already. Unpin one first.");
  replace({ pins: [...pins, { model, colour }] });
}

defineActions({
  pin,
  unpin: (colour) =>
    replace({ pins: workspace.pins.filter((pin) => pin.colour !== Number(colour)) }),
  recall: (colour) =>
    replace({ model: workspace.pins.find((pin) => pin.colour === Number(colour)).model }),
});
