// The transport under the distribution: play, step, scrub, speed and loop, by mouse or key.

import { positionOf, timeAt } from "./reel.mjs";
import { spellTime } from "./units.mjs";
import { doubtfulFrames } from "./verdict.mjs";

export const FRAMES_PER_SECOND = 15; // of the film, at 1×; the screen blends between them
const SPEEDS = [0.25, 0.5, 1, 2, 4];

const iconButton = (name, label) =>
  `<button type="button" class="${name}" aria-label="${label}" title="${label}"><span class="icon icon-${name}"></span></button>`;
const MARKUP = `
  ${iconButton("play", "Play")}${iconButton("back", "One frame back")}${iconButton("on", "One frame on")}
  <input type="range" class="scrub" min="0" step="1" value="0" aria-label="Frame">
  <label class="time"><span><i>t</i> =</span><input type="text" aria-label="Time" autocomplete="off"><span class="unit"></span></label>
  <select aria-label="Speed">${SPEEDS.map((speed) => `<option value="${speed}">${speed}×</option>`).join("")}</select>
  ${iconButton("loop", "Loop")}`;

/** A CSS image that is coloured over the frames of the film that are in doubt. */
function doubtMarks(film) {
  const at = (frame) => `${(100 * frame) / (film.times.length - 1)}%`;
  const stops = doubtfulFrames(film).map(
    ([first, last]) => `#0000 0 ${at(first - 0.5)}, var(--doubt) 0 ${at(last + 0.5)}`,
  );
  return stops.length ? `linear-gradient(90deg, ${stops.join(", ")}, #0000 0)` : "none";
}

export class Player {
  playing = false;
  #time = 0;
  #clock = null;
  #pending = 0;
  #marked = null;

  /**
   * `host` has `times()` (the film's, or nothing yet) and `view()`. It is told to `change(view)`,
   * to `draw()` a frame in motion, and of text `typed` as a time.
   */
  constructor(root, host) {
    root.innerHTML = MARKUP;
    root.className = "player";
    this.host = host;
    const [play, back, on, loop] = root.querySelectorAll("button");
    const [scrub, box] = root.querySelectorAll("input");
    const speed = root.querySelector("select");
    this.parts = { play, loop, scrub, box, speed, unit: root.querySelector(".unit") };
    play.onclick = () => this.toggle();
    back.onclick = () => this.step(-1);
    on.onclick = () => this.step(1);
    loop.onclick = () => host.change({ loop: !host.view().loop });
    speed.onchange = () => host.change({ speed: Number(speed.value) });
    scrub.oninput = () => this.seek(Number(scrub.value));
    box.onfocus = () => this.pause();
    box.onchange = () => host.typed(box.value);
    if (root.closest("[inert]")) return;
    document.addEventListener("keydown", (event) => this.#key(event, root));
  }

  /** The time on show. In motion it runs ahead of the view's. */
  get time() {
    return this.playing ? this.#time : this.host.view().time;
  }

  #key(event, root) {
    const { key, target } = event;
    const ownsArrows = target.closest(
      "input:not([type=checkbox]), select, textarea, [role=slider], [role=dialog], [role=menu]",
    );
    const ownsSpace = target.closest(
      "button, summary, input:not([type=range]), select, textarea, [role=dialog], [role=menu]",
    );
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const ours = key === " " ? !ownsSpace : step && !ownsArrows;
    if (!ours || !root.offsetParent) return;
    if (step) this.step(step);
    else this.toggle();
    event.preventDefault();
  }

  toggle() {
    if (this.playing) return this.pause();
    const { time } = this.host.view();
    this.#time = time >= this.host.times()?.at(-1) ? 0 : time;
    this.#clock = null;
    this.playing = true;
    this.mark(false);
    this.host.change({ steady: false });
    this.#pending = requestAnimationFrame((now) => this.#tick(now));
  }

  /** Stops on a frame that was solved, never on a blend. */
  pause() {
    if (!this.playing) return;
    const times = this.host.times();
    this.#stop(times ? { time: times[Math.round(positionOf(times, this.#time))] } : {});
  }

  step(direction) {
    const times = this.host.times();
    if (!times) return;
    const position = positionOf(times, this.time);
    this.seek(direction > 0 ? Math.floor(position) + 1 : Math.ceil(position) - 1);
  }

  seek(frame) {
    const times = this.host.times();
    if (times)
      this.#stop({ time: times[Math.max(0, Math.min(frame, times.length - 1))], steady: false });
  }

  #stop(view) {
    this.playing = false;
    this.mark(false);
    cancelAnimationFrame(this.#pending);
    this.host.change(view);
  }

  #tick(now) {
    const times = this.host.times();
    const { speed, loop } = this.host.view();
    const seconds = Math.min((now - (this.#clock ?? now)) / 1000, 0.25); // a hidden tab does not leap on
    this.#clock = now;
    if (times) {
      const position = positionOf(times, this.#time) + seconds * speed * FRAMES_PER_SECOND;
      const last = times.length - 1;
      if (position >= last && !loop) return this.seek(last);
      this.#time = timeAt(times, position % last);
      this.host.draw();
    }
    this.#pending = requestAnimationFrame((next) => this.#tick(next));
  }

  /** A typed time that is `bad` stays in its box. */
  mark(bad) {
    this.parts.box.ariaInvalid = bad;
  }

  /** Bring the controls in line with the frame that is drawn, and mark the doubts of its `film`. */
  show({ time, reel }, film) {
    const { play, loop, scrub, box, speed, unit } = this.parts;
    if (unit.textContent !== reel.units.timeUnit) unit.textContent = reel.units.timeUnit;
    if (film?.judgement !== this.#marked) {
      this.#marked = film?.judgement;
      scrub.style.setProperty("--doubts", film ? doubtMarks(film) : "none");
    }
    const [times, view] = [this.host.times() ?? reel.outline?.times, this.host.view()];
    const label = this.playing ? "Pause" : "Play";
    if (play.title !== label) {
      play.title = play.ariaLabel = label;
      play.firstChild.className = `icon icon-${label.toLowerCase()}`;
    }
    loop.ariaPressed = view.loop;
    if (Number(speed.value) !== view.speed) speed.value = view.speed;
    if (times) {
      scrub.max = times.length - 1;
      scrub.value = positionOf(times, time);
      scrub.ariaValueText = `t = ${spellTime(time)} ${reel.units.timeUnit}`.trim();
      scrub.style.setProperty("--played", `${(100 * scrub.value) / scrub.max}%`);
    }
    const typing = document.activeElement === box || box.ariaInvalid === "true";
    if (!typing) box.value = this.playing ? time.toPrecision(3) : spellTime(time);
  }
}
