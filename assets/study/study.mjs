// Runs a study of components/study/scaffold.py, and marks its result when that is out of date.

import { boxOf, explained } from "../shell/fields.mjs";
import { STOPS, follow, longCall, slotOf } from "../shell/jobs.mjs";
import { latest } from "../shell/latest.mjs";
import { changedSince, originOf } from "../shell/origin.mjs";
import { propsOf } from "../shell/props.mjs";
import { Refusal, call, isPassing, pause } from "../shell/server.mjs";
import { apply } from "../shell/updates.mjs";
import { amend, workspace } from "../shell/workspace.mjs";
import { drawPlot } from "./plots.mjs";

const PAUSE_MS = 150; // a dragged slider then starts one job and not many
const TRIES = 2; // a job is lost when the server restarts, and is then worth a second try
const SOURCES = {
  model: "another model",
  data: "other data",
  settings: "other settings",
  unknown: "an earlier visit",
};
const INTERRUPTIONS = { ...STOPS, cancelled: "Cancelled, so this is incomplete." };

export class Study {
  /** The latest job, as { inputs, origins, progress }. */
  run = null;
  /** A run as it was when it was last drawn. */
  result = null;
  /** Whether its page is laid out. */
  mounted = false;
  /** Whether the result is the current one, and will not change. */
  ready = false;
  #starting = false;
  #trouble = null; // a Refusal
  #seen = [];
  #markedBox = null;

  // A page's own script may replace these four.
  settings = () => workspace.view[this.page] ?? {};
  width = () => undefined;
  /** @type {(run: any) => void} */
  onEnd = () => {};
  onMark = () => {};

  constructor({ name, page, reads, display, hasJob, manual }) {
    this.name = name;
    this.page = page;
    this.reads = reads;
    this.display = display;
    this.hasJob = hasJob;
    this.manual = manual;
  }

  get inputs() {
    const all = { model: workspace.model, data: workspace.data, settings: this.settings() };
    return Object.fromEntries(this.reads.map((part) => [part, all[part]]));
  }

  /** The parts of the inputs that are not those of a run or result. */
  changes = ({ origins }) => changedSince(origins, originOf(this.inputs));

  /** A call about the result, which goes with its own inputs and never with the page's. */
  about(name, more) {
    const { inputs, progress } = this.result ?? {};
    return call(name, { name: this.name, ...inputs, progress, ...more });
  }

  mount(mounted) {
    this.mounted = mounted;
    this.ready = false;
    this.result = this.#trouble = this.#markedBox = null;
    if (mounted) this.#seen = [originOf(this.inputs)];
    if (this.manual) this.#draw();
    else this.start();
    this.#mark();
  }

  /** Follow a change of the workspace. */
  refresh() {
    const { inputs, run } = this;
    const origin = originOf(inputs);
    if (!changedSince(this.#seen, origin).length) return;
    this.#seen = [origin];
    this.#trouble = null;
    if (run && this.display.length && this.#sameJob(run.inputs, inputs)) {
      this.present(Object.assign(run, { inputs, origins: [origin] }));
    } else if (!this.manual) this.start();
    else if (run?.progress !== this.result?.progress) this.#draw(); // the last attempt failed
    this.#mark();
  }

  #sameJob(...both) {
    const hidden = Object.fromEntries(this.display.map((name) => [name, undefined]));
    const [a, b] = both.map((x) => originOf({ ...x, settings: { ...x.settings, ...hidden } }));
    return !changedSince([a], b).length;
  }

  /** Show this run. The job of any other is cancelled. */
  present(run) {
    this.run = run;
    this.#starting = false;
    this.#trouble = null;
    if (!run) this.result = null;
    this.#draw();
    this.#mark();
  }

  start() {
    if (!this.manual) this.run = null;
    this.#trouble = null;
    this.#starting = true;
    this.#solve();
    this.#mark();
  }

  retry() {
    if (!this.manual && this.#trouble && isPassing(this.#trouble)) this.start();
  }

  #solve = latest(async (signal) => {
    if (this.hasJob && !this.manual && this.result) await pause(PAUSE_MS);
    const { inputs } = this;
    if (signal.aborted) return;
    if (!this.mounted || Object.values(inputs).some((part) => !part)) return this.present(null);
    await this.#guarded(signal, async () => {
      for (let tries = 0; tries < TRIES; tries++) {
        if ((await this.#runJob(inputs, signal)) !== "lost") return;
      }
    });
  });

  /** Gives the status that the job ends with. */
  async #runJob(inputs, signal) {
    const request = { name: this.name, ...inputs, width: this.width(), slot: slotOf(this.name) };
    const answer = this.hasJob ? await call("start_study", request) : { updates: [] };
    const { job, updates, refusal } = answer;
    const progress = { status: job ? "running" : "done", results: {}, errors: {} };
    const run = { inputs, origins: [originOf(inputs)], progress };
    if (!signal.aborted) {
      this.#apply(updates);
      if (refusal) throw new Refusal(refusal);
      this.present(run);
    }
    if (!job) return "done";
    const onProgress = (now) => {
      run.progress = now;
      if (now.status !== "running") this.onEnd(run);
      this.#draw();
    };
    const unwanted = () => signal.aborted || this.run !== run;
    let status = "lost";
    try {
      ({ status } = await follow(job, this.name, unwanted, onProgress));
    } finally {
      const brokenOff = this.run === run && run.progress.status === "running";
      if (brokenOff) onProgress({ ...run.progress, status });
    }
    return status;
  }

  #draw = latest(async (signal) => {
    if (!this.run || !this.mounted) return;
    const result = { ...this.run };
    const { inputs, progress } = result;
    const request = { name: this.name, ...inputs, progress, width: this.width() };
    await this.#guarded(signal, async () => {
      const options = { slot: `${this.name}-show`, bar: this.name, signal };
      const { updates } = await longCall("show_study", request, options);
      if (!this.mounted || (this.manual && !this.run)) return;
      this.#apply(updates);
      this.result = result;
      // While a slider moves each result is a step behind, which is not worth fading it for.
      const fades = this.#all("result").flatMap((part) => part.getAnimations());
      for (const fade of fades) fade.currentTime = 0;
    });
  });

  async #guarded(signal, work) {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (signal.aborted) return;
      this.#trouble = error;
      this.#starting = false;
    }
    this.#mark();
  }

  #apply(updates) {
    for (const [id, { figure, chosen, ...props }] of this.mounted ? updates : []) {
      apply(id, props);
      if (figure) drawPlot(id, { figure });
      if (chosen) amend(id.path, chosen);
    }
  }

  #all = (role) => [...document.querySelectorAll(`[data-${role}="${this.name}"]`)];

  /** The state, what to say of it, and whether running again may help. */
  #verdict(changed, box) {
    const [trouble, status] = [this.#trouble, this.result?.progress.status];
    const stale = changed.length ? "Out of date. " : "";
    if (box) return ["failed", `${stale}Mend the marked entry.`, false];
    if (trouble) {
      const cause = boxOf(trouble.field) ? explained(trouble) : trouble.message;
      return ["failed", stale + cause, isPassing(trouble)];
    }
    const drawn = this.result?.progress === this.run?.progress && status !== "running";
    if (this.#starting || !drawn || (stale && !this.manual)) return ["solving", stale, false];
    const sources = changed.map((part) => SOURCES[part]).join(" and ");
    if (stale) return ["stale", `Out of date: this comes from ${sources}.`, true];
    if (status === "lost" || (status === "cancelled" && !this.manual))
      return ["failed", INTERRUPTIONS[status], true];
    return ["ready", "", false];
  }

  #mark() {
    if (!this.mounted) return;
    const setting = { control: "plain", path: `view/${this.page}/${this.#trouble?.field}` };
    const box = propsOf(setting) ? setting : null;
    const mended = this.#markedBox?.path === box?.path ? null : this.#markedBox;
    if (mended) apply(mended, { error: null });
    if (box) apply(box, { error: this.#trouble.message });
    this.#markedBox = box;
    const changed = this.result ? this.changes(this.result) : [];
    const [state, words, again] = this.#verdict(changed, box);
    this.ready = Boolean(this.result) && state !== "solving" && !changed.length && !this.#trouble;
    const [element] = this.#all("study");
    const said = element.querySelector(".study-message span");
    Object.assign(element.dataset, { state, again });
    if (said.textContent !== words) said.textContent = words; // or it would be read out again
    for (const part of this.#all("result")) {
      if (changed.length) part.dataset.stale = state;
      else delete part.dataset.stale;
    }
    for (const { id } of this.#all("needs")) apply(id, { disabled: !this.ready });
    this.onMark();
  }
}
