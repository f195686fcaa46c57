// The player of the offline page. With no solver behind it, it rests only on the film's frames.

import { unpack } from "../shell/packing.mjs";
import { layerAround, zoomOf } from "./axes.mjs";
import { Player } from "./player.mjs";
import { Readouts } from "./readouts.mjs";
import { frameAtTime, positionOf } from "./reel.mjs";
import { distribution } from "./scene.mjs";
import { Stage } from "./stage.mjs";
import { Verdict } from "./verdict.mjs";

const byId = (id) => document.getElementById(id);
const bytes = (text) => Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer;

const content = JSON.parse(byId("content").textContent);
const runs = content.runs.map(({ film, judgement, ...run }) => ({
  ...run,
  film: { ...unpack(bytes(film)), ...(judgement && { judgement: unpack(bytes(judgement)) }) },
}));
const { film } = runs[0];
const { times, N } = film;
let { view } = content;

function draw() {
  const shown = runs.map((run) => ({ ...run, frame: frameAtTime(run.film, player.time) }));
  const figure = distribution(shown, view, stage.width, player.playing);
  figure.layout.showlegend = true;
  figure.layout.legend.y = 1.06;
  figure.layout.margin = { ...figure.layout.margin, t: 80, autoexpand: false };
  stage.show(figure, player.playing);
  if (!view.steady) player.show(shown[0].frame, film);
  readouts.show(shown[0].frame, view);
  verdict.show(shown[0].frame, view.steady ? null : film);
}

function change(settings) {
  view = { ...view, ...settings };
  draw();
}

function typed(text) {
  const time = Number(text);
  if (Number.isNaN(time)) return player.mark(true);
  document.activeElement.blur();
  player.seek(Math.round(positionOf(times, time)));
}

const stage = new Stage(byId("distribution"), draw);
const player = new Player(byId("player"), {
  times: () => times,
  view: () => view,
  change,
  draw,
  typed,
});
const readouts = new Readouts(byId("readouts"), (s) =>
  change({ window: view.window ? null : layerAround(s, film) }),
);
const verdict = new Verdict(byId("verdict"));
const title = [content.name || "structpop", `N = ${N.toLocaleString("en")}`];
if (view.steady) {
  title.push("steady state");
  byId("player").remove();
  draw();
} else typed(view.time);
document.title = document.querySelector("h1").textContent = title.join(", ");
const unzoom = () => change({ window: null, heights: null });
stage.followZoom((moved) => change(zoomOf(moved, film, view)), unzoom);
