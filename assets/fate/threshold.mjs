// The two handles on Fate's first plot. One makes a target of the classes up to it, and the other of
// those from it on. A handle that is pushed off its end of the plot stands for no classes.

import { defineActions } from "../shell/actions.mjs";
import { amend } from "../shell/workspace.mjs";

const PATH = "view/fate/target";
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 };
const STEPS_ACROSS = 100; // of the view, for an arrow key

let edges = null; // { below, above, N, counts, ends }, from the figure and then from the handles
let given = null; // what the figure last said, so that a mere redraw moves no handle back
let dragged = null;

const frame = () => document.getElementById("fate-ruled");
const plot = () => frame()?.querySelector(".js-plotly-plot");
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const parked = (side) => (side === "below" ? -1 : edges.N + 1);

function pixelOf(n) {
  const { xaxis } = plot()._fullLayout;
  const [from, to] = edges.ends;
  return xaxis._offset + clamp(xaxis.d2p(from + ((to - from) * n) / edges.N), 0, xaxis._length);
}

function classAt(pixel) {
  const { xaxis } = plot()._fullLayout;
  const [from, to] = edges.ends;
  return ((xaxis.p2d(pixel - xaxis._offset) - from) / (to - from)) * edges.N;
}

/** In s, the shortest number that picks out the same classes. */
function test(side) {
  const [n, { N, counts }] = [edges[side], edges];
  if (n === parked(side)) return "";
  if (n === (side === "below" ? 0 : N)) return `n == ${n ? "N" : 0}`;
  const [sign, rounded] = side === "below" ? ["<=", Math.floor] : [">=", Math.ceil];
  for (let digits = 1; !counts && digits < 15; digits++) {
    const s = Number((n / N).toPrecision(digits));
    if (rounded(Number((s * N).toPrecision(15))) === n) return `s ${sign} ${s}`;
  }
  return `n ${sign} ${n}`;
}

function place() {
  const { meta, yaxis } = plot()._fullLayout;
  if (!dragged && plot().layout.meta !== given) {
    given = plot().layout.meta;
    edges = meta?.ends && { ...meta };
  }
  frame().classList.toggle("ruled", Boolean(edges && yaxis));
  for (const handle of edges && yaxis ? frame().querySelectorAll(".threshold") : []) {
    const { side } = handle.dataset;
    const off = edges[side] === parked(side);
    const left = pixelOf(off ? (side === "below" ? -edges.N : 2 * edges.N) : edges[side]);
    Object.assign(handle.style, {
      left: `${left}px`,
      top: `${yaxis._offset}px`,
      height: `${yaxis._length}px`,
    });
    handle.classList.toggle("parked", off);
    handle.classList.toggle("rightmost", left > frame().clientWidth / 2);
    handle.dataset.test = test(side) || "none";
    const values = { min: -1, max: edges.N + 1, now: edges[side], text: handle.dataset.test };
    for (const [key, value] of Object.entries(values)) handle.setAttribute(`aria-value${key}`, value);
  }
}

/** Some class must stay off the target. */
function move(side, n) {
  const limits = side === "below" ? [-1, edges.above - 2] : [edges.below + 2, edges.N + 1];
  edges[side] = clamp(Math.round(n), ...limits);
  place();
}

function aim() {
  amend(PATH, [test("below"), test("above")].filter(Boolean).join(" or ") || "none");
}

/** The classes at the two sides of the plot, and a round number of classes near one pixel. */
function view() {
  const { _offset, _length } = plot()._fullLayout.xaxis;
  const [first, last] = [classAt(_offset), classAt(_offset + _length)];
  return { first, last, grain: 10 ** Math.max(Math.floor(Math.log10((last - first) / 100)), 0) };
}

function follow(event) {
  if (!dragged) return;
  const { first, last, grain } = view();
  const n = classAt(event.clientX - frame().getBoundingClientRect().left);
  const off = dragged === "below" ? n < first : n > last;
  move(dragged, off ? parked(dragged) : clamp(grain * Math.round(n / grain), 0, edges.N));
}

function pressed(event) {
  const side = event.target.dataset.side;
  if (!side || !edges) return;
  const { first, last, grain } = view();
  const step = grain * Math.max(Math.round((last - first) / STEPS_ACROSS / grain), 1);
  const [here, steps] = [edges[side], STEPS[event.key]];
  let n = { Home: -1, End: edges.N + 1 }[event.key];
  if (steps && here === parked(side)) {
    const inwards = steps > 0 === (side === "below");
    n = inwards ? clamp(side === "below" ? first : last, 0, edges.N) : here;
  } else if (steps) {
    n = here + steps * step;
  }
  if (n === undefined) return;
  event.preventDefault();
  move(side, n);
  if (edges[side] !== here) aim();
}

function grabbed({ target, pointerId }) {
  if (!target.matches(".threshold")) return;
  const before = edges[(dragged = target.dataset.side)];
  target.setPointerCapture(pointerId);
  const drop = () => {
    const moved = edges[dragged] !== before;
    dragged = null;
    if (moved) aim();
  };
  target.addEventListener("lostpointercapture", drop, { once: true });
}

document.addEventListener("keydown", pressed);
document.addEventListener("pointerdown", grabbed);
document.addEventListener("pointermove", follow);
document.addEventListener("plotted", ({ target }) => target === plot() && place());
defineActions({ aim: (target) => amend(PATH, target) });
