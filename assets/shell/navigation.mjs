// Which page is on show, and the parts of the shell that open and close.

import { defineActions } from "./actions.mjs";
import { setProps } from "./props.mjs";
import { ROOT } from "./server.mjs";
import { amend, workspace } from "./workspace.mjs";

const pathInAddress = () => location.pathname.slice(ROOT.pathname.length).replace(/\/$/, "");
export const embedded = pathInAddress() === "embed";
document.body.classList.toggle("embedded", embedded);

export function go(path) {
  if (path !== pathInAddress()) window.history.pushState(null, "", new URL(path, ROOT));
  showPage();
}

/** Marks the page of the address in the header and the title, and gives its path. */
export function markPage() {
  const links = [...document.querySelectorAll("nav a")];
  const current = links.find((link) => link.dataset.argument === pathInAddress()) ?? links[0];
  for (const link of links) link.ariaCurrent = link === current ? "page" : null;
  const page = current.dataset.argument;
  document.title = `${current.textContent} · structpop`;
  document.body.dataset.page = page;
  return page;
}

function showPage() {
  const page = markPage();
  if (page === workspace.page) return;
  document.querySelector("main").scrollTop = 0;
  amend("page", page);
}

function togglePanel() {
  const open = document.body.classList.toggle("panel-open");
  document.querySelector(open ? ".panel .panel-toggle" : "header .panel-toggle").focus();
}

/** On a narrow screen the panel is a drawer, which may be shut. */
export function showPanel() {
  if (document.querySelector("header .panel-toggle").offsetParent)
    document.body.classList.add("panel-open");
}

export function startNavigation() {
  defineActions({
    go,
    panel: togglePanel,
    skip: () => document.querySelector("main").focus(),
    help: () => setProps("help-dialog", { opened: true }),
  });
  window.addEventListener("popstate", showPage);
  document.addEventListener("keydown", ({ key }) => {
    if (key === "Escape" && document.body.classList.contains("panel-open")) togglePanel();
  });
  showPage();
}
