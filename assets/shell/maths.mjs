// Typesets each element's data-mathml, which only the server's typesetter writes.

const shown = new WeakMap();

function typeset() {
  for (const element of document.querySelectorAll("[data-mathml]")) {
    const markup = element.dataset.mathml;
    if (shown.get(element) === markup) continue;
    shown.set(element, markup);
    element.innerHTML = markup;
  }
}

export function startMaths() {
  const changes = { subtree: true, childList: true, attributeFilter: ["data-mathml"] };
  for (const part of document.querySelectorAll(".panel, #other-page")) {
    new MutationObserver(typeset).observe(part, changes);
  }
  typeset();
}
