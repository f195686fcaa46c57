// Builds the page's tables and controls. Text goes in as text, never as markup.

export const byId = (name) => document.getElementById(`fit-${name}`);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

/** Like components/study/parts.py's: the first column names the rows. */
export function table(head, rows) {
  const line = ([name, ...cells]) =>
    make("tr", {}, make("th", { scope: "row" }, name), ...cells.map((x) => make("td", {}, x)));
  const titles = head.map((title) => make("th", { scope: "col" }, title));
  const body = make("tbody", {}, ...rows.map(line));
  return make(
    "table",
    { className: "figures" },
    make("thead", {}, make("tr", {}, ...titles)),
    body,
  );
}

export const box = (name, value, more = {}) =>
  make("input", { type: "text", name, value, autocomplete: "off", spellcheck: false, ...more });

/** `choices` are pairs of a value and its words. */
export function menu(name, choices, chosen) {
  const option = ([value, words]) =>
    make("option", { value, selected: String(value) === String(chosen) }, words);
  return make("select", { name }, ...choices.map(option));
}

export function labelled(words, control) {
  control.id = `fit-control-${control.name}`;
  return make(
    "div",
    { className: "fit-field" },
    make("label", { htmlFor: control.id }, words),
    control,
  );
}

/** Replace the children if `key` has changed. A control of the same name keeps the focus. */
export function fill(parent, key, children) {
  key = JSON.stringify(key);
  if (parent.filledFor === key) return;
  parent.filledFor = key;
  const focused = parent.contains(document.activeElement) && document.activeElement.name;
  parent.replaceChildren(...children().filter(Boolean));
  if (focused) [...parent.querySelectorAll("[name]")].find(({ name }) => name === focused)?.focus();
}

const KINDS = { doubt: "Doubt", "left-out": "Left out", note: "Note" };

/** `faults` come first, and look graver. `notices` are pairs of a kind and its words. */
export function showNotices(parent, faults, notices) {
  const fault = (words) => words && make("p", { className: "notice fault" }, words);
  const notice = ([kind, words]) => {
    const tag = make("span", { className: "kind" }, KINDS[kind]);
    const line = make("p", { className: "notice" }, tag, words);
    line.dataset.kind = kind;
    return line;
  };
  fill(parent, [faults, notices], () => [...faults.map(fault), ...notices.map(notice)]);
}
