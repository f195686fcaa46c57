// Packs the films, Plotly and the player's own modules into one HTML file.

import { base64 } from "../shell/files.mjs";
import { fetched } from "../shell/server.mjs";

const MODULES = [
  "standalone",
  "reel",
  "units",
  "axes",
  "marks",
  "scene",
  "painter",
  "ticks",
  "rulers",
  "stage",
  "player",
  "readouts",
  "verdict",
  "../shell/packing",
];
const STYLES = ["../base.css", "../icons.css", "player.css"];

const source = async (path) => new Response(await fetched(new URL(path, import.meta.url))).text();
const inline = async (code) =>
  `data:text/javascript;charset=utf-8;base64,${await base64(new Blob([code]))}`;

/** A module in a data: address has no folder, so it is imported by its bare name. */
async function named(path) {
  const code = await source(`${path}.mjs`);
  return [
    path.split("/").at(-1),
    await inline(code.replace(/from "[^"]*\/(\w+)\.mjs"/g, 'from "$1"')),
  ];
}

export async function offlinePage(shown, view, name) {
  const packed = async ({ frame, film, label, colour }) => {
    const { packed, judgement } = view.steady ? frame.reel : film;
    const text = (bytes) => bytes && base64(new Blob([bytes]));
    return { label, colour, film: await text(packed), judgement: await text(judgement.packed) };
  };
  const content = JSON.stringify({ name, view, runs: await Promise.all(shown.map(packed)) });
  const imports = Object.fromEntries(await Promise.all(MODULES.map(named)));
  const plotly = await source(document.querySelector("script[src*='/plotly/']").src);
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>structpop</title>
<style>${(await Promise.all(STYLES.map(source))).join("\n")}</style>
</head>
<body>
<main class="standalone card">
<h1></h1><div id="distribution" class="stage"></div><div id="player"></div><div id="verdict"></div>
<div id="readouts"></div>
</main>
<script type="application/json" id="content">${content.replaceAll("<", "\\u003c")}</script>
<script src="${await inline(plotly)}"></script>
<script type="importmap">${JSON.stringify({ imports })}</script>
<script type="module">import "standalone";</script>
</body>
</html>`;
}
