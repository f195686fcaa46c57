// Explore: turns the workspace into wishes for its runs, and draws what they have.
// The page's data-state is "solving", then "frame" when the frame on show is right, then "ready".

import { dataAt, dataTimes, startOverlay } from "../fit/overlay.mjs";
import { defineActions } from "../shell/actions.mjs";
import { slid } from "../shell/controls.mjs";
import { declared } from "../shell/declared.mjs";
import { say } from "../shell/messages.mjs";
import { changedSince, originOf } from "../shell/origin.mjs";
import { onRetry } from "../shell/retry.mjs";
import { call, refusalOf } from "../shell/server.mjs";
import { amend, watch, workspace } from "../shell/workspace.mjs";
import { layerAround, zoomOf } from "./axes.mjs";
import { afterDrawing } from "./drawn.mjs";
import { startExports } from "./exports.mjs";
import { showFailure } from "./failure.mjs";
import { Overviews } from "./overviews.mjs";
import { difference, showPins } from "./pins.mjs";
import { Player } from "./player.mjs";
import { Readouts } from "./readouts.mjs";
import { Run } from "./run.mjs";
import { distribution } from "./scene.mjs";
import { showSampleTimes } from "./samples.mjs";
import { Stage } from "./stage.mjs";
import { Verdict } from "./verdict.mjs";

const current = new Run("current", drawSoon);
const pinned = new Map(); // a Run by its pin's colour
let page, stage, player, readouts, verdict, overviews;
let drawQueued = false;
let drawn = { key: null, runs: [] };

const view = () => workspace.view.explore;
const change = (settings) => amend("view/explore", { ...view(), ...settings });
const timeWanted = () => (view().steady ? Infinity : player.time);
const pause = () => player.pause();
const unzoom = () => change({ window: null, heights: null });

function wish(model, identity, pinned) {
  const { curves, window, cells, regions } = view();
  const key = JSON.stringify([
    identity,
    pinned ? curves.includes(declared().chain) : [curves, regions],
    window,
    cells,
  ]);
  const moving = player.playing;
  return {
    key,
    request: { model, view: view(), pinned },
    time: moving ? null : timeWanted(),
    moving,
  };
}

function ask() {
  const { model, revision, pins } = workspace;
  if (!model) return;
  if (view().steady && player.playing) return player.pause();
  const shown = workspace.page === "";
  current.want(shown ? wish(model, revision, false) : null);
  for (const [colour, run] of pinned) {
    if (shown && pins.some((pin) => pin.colour === colour)) continue;
    run.drop();
    pinned.delete(colour);
  }
  for (const pin of shown ? pins : []) {
    if (!pinned.has(pin.colour)) pinned.set(pin.colour, new Run(`pin${pin.colour}`, drawSoon));
    const lasting = { ...pin.model, t_end: current.film?.tEnd ?? pin.model.t_end };
    pinned.get(pin.colour).want(wish(lasting, lasting, true));
  }
  if (!current.hasFrame(timeWanted())) {
    page.dataset.state = "solving";
    for (const plot of [stage, overviews.stages.rates]) plot.keepPainted();
  }
  drawSoon();
}

function drawSoon() {
  if (drawQueued) return;
  drawQueued = true;
  requestAnimationFrame(() => {
    drawQueued = false;
    if (!player.playing || !current.film) draw(); // else the player does
  });
}

/** The current run and the pinned ones that have something to show at `time`. */
function runsAt(time, moving) {
  const frame = current.frame(time, moving);
  if (frame) frame.sample = dataAt(frame.time);
  // The labels are those of the curves on show, which may not be of the model in the panel.
  const own = isStale(frame?.reel) ? frame.reel.request.model : workspace.model;
  const pins = workspace.pins.map(({ model, colour }) => {
    const run = pinned.get(colour);
    let label = difference(model, [own]) || "same as now";
    if (run?.failure) label += " (not solved)";
    return { colour, label, frame: !run?.failure && run?.frame(time, moving), film: run?.film };
  });
  const others = workspace.pins.map(({ model }) => model);
  return [{ label: difference(own, others), frame, film: current.film }, ...pins];
}

/** Whether a reel is of another model than the panel's. */
const isStale = (reel) =>
  Boolean(reel) &&
  reel.edition !== current.edition &&
  changedSince([originOf(reel.request)], originOf({ model: workspace.model })).length > 0;

/** A card that is marked cannot be saved. */
function markStale({ frame, film }) {
  for (const card of page.querySelectorAll("[data-card]")) {
    const ofFrame = ["distribution", "rates"].includes(card.dataset.card);
    card.toggleAttribute("data-stale", isStale(ofFrame ? frame?.reel : film));
  }
}

function draw() {
  if (workspace.page !== "" || !workspace.model) return;
  const [time, moving] = [timeWanted(), player.playing];
  const runs = runsAt(time, moving);
  const { frame, film } = runs[0];
  showFailure(current.failure, !framed(current, time, moving));
  if (!moving) markStale(runs[0]);
  let busy = false;
  if (frame) {
    // At rest one plot is drawn for each refresh of the screen, so that the first is seen at once.
    busy = drawDistribution(runs, moving) && !moving;
    busy ||= overviews.showNext(runs[0], moving);
    overviews.point(film, frame.time);
    const own = current.hasFilm && !view().steady ? film : null;
    player.show(frame, own);
    verdict.show(frame, own);
    const sampled = [...dataTimes(), ...(dataAt(Infinity) ? [Infinity] : [])];
    showSampleTimes(document.getElementById("samples"), sampled, frame);
  }
  if (busy) drawSoon();
  const state = stateAt(time, moving, busy);
  Object.assign(page.dataset, {
    revision: workspace.revision,
    view: JSON.stringify(view()),
    state,
  });
  if (film && film.tEnd !== drawn.tEnd) {
    drawn.tEnd = film.tEnd;
    ask(); // the pinned runs last as long as this one
  }
}

const framed = (run, time, moving) => (moving ? run.hasFilm : run.hasFrame(time));

function stateAt(time, moving, drawing) {
  const done = (run) => run.failed || (run.hasFilm && run.judged && framed(run, time, moving));
  if (current.failed) return "failed";
  if (!framed(current, time, moving)) return "solving";
  return !drawing && [current, ...pinned.values()].every(done) ? "ready" : "frame";
}

/** Says whether anything had changed. */
function drawDistribution(all, moving) {
  const runs = all.filter(({ frame }) => frame);
  const { frame } = runs[0];
  const figure = distribution(runs, view(), stage.width, moving);
  const sources = runs.map((run) => [
    run.frame.reel.edition,
    run.frame.reel.partial,
    run.frame.reel.judgement.complete,
    run.frame.reel === run.film, // a blend of the film must give way to the frame that was solved
    run.frame.time,
    run.label,
    run.colour,
  ]);
  const key = JSON.stringify([
    figure.layout,
    figure.data.length,
    frame.sample?.density,
    sources,
    moving,
    stage.width,
    stage.height,
  ]);
  showPins(
    document.getElementById("pins"),
    all.slice(1).map((pin) => ({ ...pin, pen: frame.reel.figure.pins[pin.colour].line.color })),
  );
  const [unchanged, first] = [key === drawn.key, !drawn.key];
  drawn = { ...drawn, key, runs };
  const haste = slid() && !current.hasFilm && !moving && !first;
  if (unchanged) {
    if (stage.ruled && !haste) stage.draw(figure);
    return false;
  }
  stage.show(figure, moving, haste);
  if (first) stage.followZoom(zoom, unzoom);
  readouts.show(frame, view());
  afterDrawing(page, runs, view());
  return true;
}

function zoom(moved) {
  drawn.key = "moved by hand";
  change(zoomOf(moved, drawn.runs[0].frame.reel, view()));
}

async function typed(text) {
  const request = { text, t_end: drawn.runs[0]?.frame.reel.tEnd ?? 0 };
  const { time, refusal } = await call("read_time", request).catch(refusalOf);
  player.mark(Boolean(refusal));
  if (refusal) return say(`t: ${refusal.message}`, { fault: true });
  say("");
  change({ time, steady: false });
}

/** Out of the steady state, the chip of a curve that exists only there leads to it. */
function offerSteadyState(event) {
  const { value } = event.target;
  if (view().steady || !event.target.matches(".steady-only input")) return;
  event.preventDefault();
  event.stopPropagation();
  change({ steady: true, curves: [...new Set([...view().curves, value])] });
}

export function startExplore() {
  const byId = (id) => document.getElementById(id);
  page = byId("explore");
  stage = new Stage(byId("distribution"), drawSoon);
  player = new Player(byId("player"), {
    times: () => current.film?.times,
    view,
    change,
    draw,
    typed,
  });
  readouts = new Readouts(byId("readouts"), (s) =>
    change({ window: layerAround(s, drawn.runs[0].frame.reel), heights: null }),
  );
  verdict = new Verdict(byId("verdict"));
  overviews = new Overviews(drawSoon, (frame) => player.seek(frame));
  defineActions({
    unzoom,
    pause,
    sample(time) {
      player.pause();
      change(time === "Infinity" ? { steady: true } : { time: Number(time), steady: false });
    },
    whole: () => change({ window: [0, 1] }),
  });
  onRetry(() => {
    for (const run of [current, ...pinned.values()]) run.drop();
    ask();
  });
  startOverlay(drawSoon);
  startExports({ shown: () => drawn.runs, filmed: () => page.dataset.state === "ready" });
  page.addEventListener("click", offerSteadyState, true);
  watch((state) => state, ask);
  watch((state) => state.page, pause);
}
