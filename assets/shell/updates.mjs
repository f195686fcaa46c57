// Applies what the server says of the page: pairs of a component's id and its new props.

import { adoptRebuilt, setQuietly } from "./controls.mjs";
import { elementId, propsOf } from "./props.mjs";

const applied = new Map(); // by element id, the props last set, as JSON

/** Set only what differs, so that an edit rebuilds nothing and the focus stays where it is. */
export function apply(id, props) {
  const key = elementId(id);
  const last = applied.get(key) ?? {};
  const differs = ([name, value]) =>
    JSON.stringify(value) !==
    (name === "value" ? JSON.stringify(propsOf(id)?.value) : (last[name] ?? "null"));
  const changes = Object.entries(props).filter(differs);
  if (!changes.length) return;
  const element = document.getElementById(key);
  if (props.open === false && element.contains(document.activeElement)) return;
  applied.set(key, {
    ...last,
    ...Object.fromEntries(changes.map(([k, v]) => [k, JSON.stringify(v)])),
  });
  setQuietly(id, Object.fromEntries(changes));
  const rebuilt = idsIn(props.children);
  for (const inner of rebuilt) applied.delete(elementId(inner));
  if (rebuilt.length) adoptRebuilt(rebuilt);
}

function idsIn(children) {
  const components = [children].flat().filter((child) => child?.props);
  return components.flatMap(({ props }) => [props.id ?? [], idsIn(props.children)].flat());
}
