// Opens the page. The first frame is painted into a sketch of it (components/sketch.py), and only
// then do React, Mantine and Plotly load: they take the browser many times longer.

import { showPoster } from "./explore/poster.mjs";
import { afterPaint, appeared } from "./shell/latest.mjs";
import { markPage } from "./shell/navigation.mjs";
import { firstWorkspace, stored } from "./shell/opening.mjs";
import { pause } from "./shell/server.mjs";

const POSTER_MS = 1000; // the libraries wait no longer for a slow frame
const sketch = document.getElementById("sketch");

/** As Mantine will. */
function chooseColours() {
  const chosen = stored("mantine-color-scheme-value");
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const scheme = ["light", "dark"].includes(chosen) ? chosen : system;
  document.documentElement.dataset.mantineColorScheme = scheme;
}

/** A script that is copied from a template does not run, so each is made anew. */
function run({ src, text }) {
  return new Promise((onload, onerror) => {
    const source = src ? { src, async: false, onload, onerror } : { text };
    document.body.append(Object.assign(document.createElement("script"), source));
    if (!src) onload();
  });
}

/** Gives the module that starts the page. Dash's inline scripts go last, and lay the page out. */
async function loadLibraries() {
  const { content } = document.getElementById("libraries");
  const scripts = [...content.querySelectorAll("script")];
  document.head.append(...content.querySelectorAll("link"));
  const files = scripts.filter(({ src }) => src).map(run);
  const [module] = await Promise.all([import("./shell/start.mjs"), ...files]);
  for (const script of scripts.filter(({ src }) => !src)) run(script);
  return module;
}

const sayUnloaded = () => document.documentElement.classList.add("unloaded");

/** Dash tells nobody when its request for the layout is lost, and waits for ever. */
function watchDashRequests() {
  const { fetch } = window;
  window.fetch = (address, options) => {
    const answer = fetch(address, options);
    if (String(address).includes("/_dash-"))
      answer.then(({ ok }) => ok || sayUnloaded(), sayUnloaded);
    return answer;
  };
}

async function open() {
  watchDashRequests();
  chooseColours();
  const opening = firstWorkspace();
  if (markPage() === "") {
    const poster = opening.then(({ chosen }) => showPoster(sketch, chosen)).catch(reportError);
    await Promise.race([poster.then(afterPaint), pause(POSTER_MS)]);
  }
  const [{ start }, opened] = await Promise.all([loadLibraries(), opening]);
  await appeared(document.getElementById("react-entry-point"), ".shell");
  sketch.remove();
  start(opened);
}

await open().catch((error) => {
  sayUnloaded();
  throw error;
});
