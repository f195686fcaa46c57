// The first frame of a visit, painted into the sketch of the page before any library has loaded.

import { call, pause, refusalOf } from "../shell/server.mjs";
import { afterDrawing } from "./drawn.mjs";
import { showPins } from "./pins.mjs";
import { Player } from "./player.mjs";
import { Readouts } from "./readouts.mjs";
import { frameAt } from "./reel.mjs";
import { distribution } from "./scene.mjs";
import { Stage } from "./stage.mjs";
import { keepStill } from "./stills.mjs";
import { Verdict } from "./verdict.mjs";

const OUTLINE_MS = 250; // a frame waits this long for the axes of its film

/** The answer, or nothing if it would take a job or is refused. The page then asks again. */
async function ifQuick(name, request) {
  const answer = await call(name, request).catch(refusalOf);
  return answer.times && answer;
}

/** The page is going to find it among the stills. */
async function firstFrame(request) {
  const still = ifQuick("frame", request);
  const outline = request.view.steady ? undefined : ifQuick("film_outline", request);
  const reel = await still;
  if (!reel) return null;
  reel.outline = await Promise.race([outline, pause(OUTLINE_MS)]);
  keepStill(request, reel);
  return frameAt(reel, 0);
}

/** Of the workspace that the page is going to open on. */
export async function showPoster(sketch, { model, pins, view: { explore: view } }) {
  const part = (id) => sketch.querySelector(`#${id}`);
  for (const choice of sketch.querySelectorAll("[data-choice]")) {
    const name = choice.dataset.choice;
    choice.toggleAttribute("data-checked", view.curves.includes(name) || view[name] === true);
  }
  const [frame, ...pinned] = await Promise.all([
    firstFrame({ model, view, pinned: false }),
    ...pins.map((pin) => firstFrame({ model: pin.model, view, pinned: true })),
  ]);
  if (!frame || !sketch.isConnected) return;
  // A pin is named in the panel's words, and there is no panel yet.
  const others = pins.map(({ colour }, i) => ({ colour, label: "…", frame: pinned[i] }));
  const runs = [{ frame }, ...others.filter((run) => run.frame)];
  const pen = ({ colour }) => frame.reel.figure.pins[colour].line.color;
  showPins(
    part("pins"),
    others.map((pin) => ({ ...pin, pen: pen(pin) })),
  );
  new Player(part("player"), { times: () => null, view: () => view }).show(frame, null);
  new Readouts(part("readouts")).show(frame, view);
  new Verdict(part("verdict")).show(frame, null);
  const paint = () => stage.paint(distribution(runs, view, stage.width, false), true);
  const stage = new Stage(part("distribution"), paint);
  paint();
  afterDrawing(part("explore"), runs, view);
}
