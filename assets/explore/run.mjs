// One model's frame and film, kept up to date. The frame on show is solved first, then the film,
// and last the errors of each, if they did not come free.

import { declared } from "../shell/declared.mjs";
import { longCall } from "../shell/jobs.mjs";
import { latest } from "../shell/latest.mjs";
import { refusalOf } from "../shell/server.mjs";
import { frameAt, frameAtTime } from "./reel.mjs";
import { keepStill, keptStill } from "./stills.mjs";

const REST_MS = 250; // a drag that rests this long gets its film

let dragging = false;
document.addEventListener(
  "pointerdown",
  ({ target }) => (dragging = Boolean(target.closest("[data-slider]"))),
  true,
);
for (const end of ["pointerup", "pointercancel"])
  document.addEventListener(end, () => (dragging = false), true);

export class Run {
  /** Counts the different things asked for. A reel or a failure has the edition that it answers. */
  edition = 0;
  film = null;
  still = null;
  failure = null;
  #wish = null;
  #filming = new AbortController();
  #judging = new AbortController();
  #timer = 0;

  constructor(slot, onChange) {
    this.slot = slot;
    this.onChange = onChange;
  }

  /** `wish` is { key, request, time, moving }. Its key changes whenever the film would. */
  want(wish) {
    const before = this.#wish;
    this.#wish = wish;
    if (wish?.key !== before?.key) {
      this.edition++;
      this.#filming.abort();
      this.#judging.abort();
      clearTimeout(this.#timer);
    } else if (wish?.time === before?.time && wish?.moving === before?.moving) return;
    this.#fetchStill();
  }

  /** Stop its jobs. The next wish is solved afresh. */
  drop() {
    this.want(null);
  }

  #current = (reel) => reel?.edition === this.edition;
  #onFilm = (time) =>
    this.film?.times.includes(time === Infinity ? time : Math.min(time, this.film.tEnd));

  get failed() {
    return this.#current(this.failure);
  }

  get hasFilm() {
    return this.#current(this.film);
  }

  /** Whether the frame at `time` has been solved for the latest wish. */
  hasFrame(time) {
    const still = this.#current(this.still) && this.still.asked === time && !this.still.partial;
    return still || (this.hasFilm && this.#onFilm(time));
  }

  /** The reels of the latest wish that wait for their errors. */
  get #unjudged() {
    const stillInUse = this.still?.asked === this.#wish?.time && !this.still?.partial;
    return [stillInUse && this.still, this.film].filter(
      (reel) => this.#current(reel) && !reel.judgement.complete,
    );
  }

  get judged() {
    return !this.#unjudged.length;
  }

  /** The best there is to show: what is newest, and of that what was solved at this very time. */
  frame(time, moving) {
    const { film, still } = this;
    const filmed = film && time !== Infinity && (moving || !still || film.edition >= still.edition);
    const solved = still?.asked === time && !still.partial && still.edition >= film?.edition;
    if (filmed && (moving || !solved)) return frameAtTime(film, time);
    return still ? frameAt(still, 0) : film && frameAt(film, film.times.length - 1);
  }

  #fetchStill = latest(async (signal) => {
    const wish = this.#wish;
    if (!wish) return;
    if (!wish.moving && !this.hasFrame(wish.time)) {
      const keep = (reel) => (this.still = Object.assign(reel, { asked: wish.time }));
      const meanwhile = () => this.#continuumFirst(wish.request, keep);
      if (!(await this.#solve("frame", wish.request, keep, { signal, meanwhile }))) return;
    } else if (this.failure?.of === "frame") {
      this.failure = null;
      this.onChange();
    }
    if (signal.aborted) return;
    if (this.hasFilm) return void this.#fetchJudgements();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#fetchFilm, dragging && !wish.moving ? REST_MS : 0);
  });

  #fetchFilm = latest(async () => {
    const refused = this.failed && this.failure.of === "film";
    if (this.#wish && !this.hasFilm && !refused) {
      this.#filming = new AbortController();
      await this.#solve("film", this.#wish.request, (reel) => (this.film = reel), {
        signal: this.#filming.signal,
      });
    }
    if (this.hasFilm || this.failed) this.#fetchJudgements();
  });

  /** A reel whose errors cannot be found is shown as not checked, with the reason. */
  #fetchJudgements = latest(async (overtaken) => {
    for (const reel of this.#unjudged) {
      if (overtaken.aborted || !this.#current(reel)) return;
      const request = { ...reel.request, of: reel === this.film ? "film" : "frame" };
      const { signal } = (this.#judging = new AbortController());
      const options = { slot: `${this.slot}-judge`, signal };
      const answer = await longCall("judge", request, options).catch(refusalOf);
      if (!answer.refusal) reel.judgement = answer;
      else if (!signal.aborted) {
        const message = `The errors are unknown. ${answer.refusal.message}`;
        const notices = [...reel.judgement.notices, { curves: [], kind: "note", message }];
        reel.judgement = { ...reel.judgement, complete: true, notices };
      }
      this.onChange();
    }
  });

  /** While a job solves the chain, the curves that cost the same at any N need not wait. */
  async #continuumFirst(request, keep) {
    const curves = request.view.curves.filter((method) => !declared().slow.includes(method));
    if (request.pinned || !curves.length || curves.length === request.view.curves.length) return;
    const partly = (reel) => keep(Object.assign(reel, { partial: true }));
    await this.#solve("frame", { ...request, view: { ...request.view, curves } }, partly, {
      slot: "continuum",
    });
  }

  async #solve(name, request, keep, options) {
    const { edition } = this;
    const settings = { slot: `${this.slot}-${name}`, bar: "explore", ...options };
    const kept = name === "frame" && keptStill(request);
    const reel = await (kept || longCall(name, request, settings).catch(refusalOf));
    if (!reel.refusal) {
      if (name === "frame" && !kept) keepStill(request, reel);
      keep(Object.assign(reel, { edition, request }));
      if (this.failure?.of === name || this.failure?.edition < edition) this.failure = null;
    } else if (!options.signal?.aborted) this.failure = { error: reel.refusal, of: name, edition };
    this.onChange();
    return !reel.refusal;
  }
}
