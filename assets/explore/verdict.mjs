// One line on how far the curves are from the chain. Causes and notes fold away behind it.

import { percent, spellMoment } from "./units.mjs";

const element = (tag, className, ...children) => {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
};

/** The curve that the verdict is on: the first approximation of the legend. */
const subjectOf = (reel) => Object.keys(reel.judgement.errors)[0];

/** The first and last frame of each stretch of the film in which that curve is in doubt. */
export function doubtfulFrames(film) {
  const stretches = [];
  film.judgement.errors[subjectOf(film)]?.forEach((error, frame) => {
    if (!(error > film.judgement.doubt)) return;
    if (stretches.at(-1)?.[1] === frame - 1) stretches.at(-1)[1] = frame;
    else stretches.push([frame, frame]);
  });
  return stretches;
}

/** When the curve is in doubt, or nothing if it always is. */
function when(stretches, film, errors) {
  const moment = (frame) => spellMoment(Number(film.times[frame].toPrecision(2)), film);
  const [[first, last]] = stretches;
  // At t = 0 every curve is the start, so that frame alone does not end a doubt.
  const before = errors.slice(1, first).some(Number.isFinite);
  const after = errors.slice(last + 1).some(Number.isFinite);
  if (stretches.length > 1) return "at the times marked";
  if (!before) return after && `before ${moment(last + 1)}`;
  if (!after) return `after ${moment(first - 1)}`;
  return `between ${moment(first - 1)} and ${moment(last + 1)}`;
}

function overFilm(film, method) {
  const errors =
    film?.judgement.complete && subjectOf(film) === method && film.judgement.errors[method];
  if (!errors || !errors.some(Number.isFinite)) return "";
  const worst = percent(Math.max(...errors.filter(Number.isFinite)));
  const stretches = doubtfulFrames(film);
  if (stretches.length) {
    const times = when(stretches, film, errors);
    return times
      ? `, up to ${worst} out ${times}`
      : `, in doubt throughout and ${worst} out at worst`;
  }
  const unchecked = errors.some((error, frame) => Number.isNaN(error) && film.mass[frame] > 0);
  return `, and within ${worst} ${unchecked ? "wherever it could be checked" : "throughout"}`;
}

/** One curve's part of the line, as its class and its text. Only the first is told in full. */
function onCurve(method, frame, film) {
  const { figure, judgement } = frame.reel;
  const { patched } = film?.judgement ?? judgement;
  const name = figure.curves[method].name + (patched.includes(method) ? ", with patches" : "");
  const error = frame.errors[method];
  const [first, known] = [method === subjectOf(frame.reel), Number.isFinite(error)];
  if (!judgement.complete) return first ? ["pending", `${name}: checking…`] : null;
  if (!known && !frame.mass)
    return first ? ["main", `${name}: nobody is there now${overFilm(film, method)}`] : null;
  const kind = error <= judgement.doubt ? "good" : "doubt";
  const where = known && judgement.layerless.includes(method) ? " outside layers" : "";
  // Where layers or patches hold the population, a small error beside them would flatter.
  if (where && !first && kind === "good" && (!error || patched.length)) return null;
  if (!first) return [kind, `${name} ${known ? percent(error) : "not checked"}${where}`];
  const size = kind === "good" ? `within ${percent(error)}` : `${percent(error)} out`;
  const now = frame.time === Infinity ? "at steady state" : "now";
  const filmed = overFilm(film, method);
  const estimated = (known && !judgement.measured) || (filmed && !film.judgement.measured);
  const text = `${known ? size : "not checked"}${where} ${now}${filmed}`;
  return [`${kind} main`, `${name}: ${text}${estimated ? " (estimated)" : ""}`];
}

/** The parts of the line, each as its class and its text. */
export function verdictOn(frame, film, notices) {
  const methods = Object.keys(frame.errors);
  const named = (kind) => [
    ...new Set(
      notices
        .filter((notice) => notice.kind === kind)
        .flatMap(({ curves }) => (curves.length ? curves : [""])),
    ),
  ];
  const judged = methods.map((method) => frame.reel.figure.curves[method].name);
  const doubted = named("doubt").filter((name) => !judged.includes(name));
  const missing = named("left-out").filter(Boolean);
  return [
    ...methods.map((method) => onCurve(method, frame, film)),
    ...doubted.map((name) => ["doubt", `${name || "The result"} is in doubt`]),
    missing.length && ["doubt", `Left out: ${missing.join(", ")}`],
  ].filter(Boolean);
}

/** Each message once, with all the curves that it is about, and the mere notes last. */
function merged(notices) {
  const byMessage = new Map();
  const mild = ({ kind }) => Number(kind === "note");
  for (const notice of [...notices].sort((a, b) => mild(a) - mild(b))) {
    const first = byMessage.get(notice.message);
    const curves = [...(first?.curves ?? []), ...notice.curves];
    byMessage.set(notice.message, { ...(first ?? notice), curves });
  }
  return [...byMessage.values()];
}

export class Verdict {
  #shown = {};

  constructor(root) {
    root.innerHTML =
      '<details class="judgement"><summary><span class="line"></span><span class="more"></span></summary><div id="notices"></div></details>';
    this.fold = root.firstChild;
    this.line = root.querySelector(".line");
    this.more = root.querySelector(".more");
    this.fold.firstChild.onclick = (event) => this.more.textContent || event.preventDefault();
  }

  /** `film` is that of the same model and view, if it has come. */
  show(frame, film) {
    const { judgement, notices: own } = film ?? frame.reel;
    const notices = [...judgement.notices, ...own];
    const parts = verdictOn(frame, film, notices);
    if (this.#changed("parts", parts))
      this.line.replaceChildren(...parts.map(([kind, text]) => element("span", kind, text)));
    this.fold.hidden = !parts.length && !notices.length;
    // With no curve to look at, the reason must not be folded away.
    const blank = !Object.keys(frame.density).length;
    if (this.#changed("blank", blank)) this.fold.open = blank;
    if (!this.#changed("notices", notices)) return;
    const paragraphs = merged(notices).map(({ curves, message, kind }) =>
      element(
        "p",
        `notice ${kind}`,
        element("b", "", curves.length ? `${curves.join(", ")}. ` : ""),
        message,
      ),
    );
    const { length } = paragraphs;
    this.more.textContent = length ? `${length} note${length > 1 ? "s" : ""}` : "";
    this.fold.lastChild.replaceChildren(...paragraphs);
  }

  #changed(name, content) {
    const before = this.#shown[name];
    this.#shown[name] = JSON.stringify(content);
    return before !== this.#shown[name];
  }
}
