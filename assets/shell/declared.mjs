// What components/registry.py declares of the pages, the methods and a model.

let declarations = null;

export const declared = () => (declarations ??= JSON.parse(document.body.dataset.declared));

/** The view without the settings that held only for the last "model", or value of a setting. */
export function resetBy(view, cause) {
  const fresh = { ...view };
  for (const [page, resets] of Object.entries(declared().resets)) {
    const emptied = resets[cause.replace(`view/${page}/`, "")];
    if (!emptied || !view[page]) continue;
    fresh[page] = { ...view[page] };
    for (const name of emptied) delete fresh[page][name];
  }
  return fresh;
}
