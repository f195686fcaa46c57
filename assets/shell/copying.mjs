// Text to be copied. Only a secure page has the clipboard API, and a lab's http://host is not one.

import { defineActions } from "./actions.mjs";

const statusOf = (box) => box.closest(".copyable").querySelector("[role=status]");

async function copied(box) {
  box.focus();
  box.select();
  if (document.execCommand?.("copy")) return true;
  try {
    await navigator.clipboard.writeText(box.value);
    return true;
  } catch {
    return false;
  }
}

async function copy(id) {
  const box = document.getElementById(id);
  const done = await copied(box);
  for (const other of document.querySelectorAll(".copyable textarea"))
    statusOf(other).textContent = "";
  statusOf(box).textContent = done
    ? "Copied."
    : "This browser will not copy for the page. The text is selected: press Ctrl+C or ⌘C.";
}

defineActions({ copy });
