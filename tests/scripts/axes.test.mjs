import assert from "node:assert/strict";
import { test } from "node:test";

import { layerAround, roundUp, windowOf, zoomOf } from "../../assets/explore/axes.mjs";
import { assertClose } from "./close.mjs";

const scaled = { N: 100, units: {} };
const counted = (N, span) => ({ N, span, units: { counts: true } });
const runOf = (reel, film = null) => ({ frame: { reel }, film });

test("a height is rounded up to the next round number", () => {
  const heights = [1, 1.01, 2.6, 8.1, 0.037, 4400];
  assertClose(heights.map(roundUp), [1, 1.2, 3, 10, 0.04, 5000]);
});

test("a height that no axis can have becomes 1", () => {
  assert.deepEqual([0, -3, NaN, Infinity].map(roundUp), [1, 1, 1, 1]);
});

test("the window holds the mass of every run, in the classes of the first", () => {
  const runs = [runOf(counted(100, [0.2, 0.4])), runOf(counted(1000, [0.03, 0.07]))];
  assertClose(windowOf(runs, {}), [0.2, 0.7]);
  assert.deepEqual(windowOf(runs, { window: [0.5, 0.6] }), [0.5, 0.6]);
});

test("the window holds the whole film, but not at the steady state", () => {
  const runs = [runOf(counted(100, [0.2, 0.4]), counted(100, [0.1, 0.3]))];
  assertClose(windowOf(runs, {}), [0.1, 0.4]);
  assertClose(windowOf(runs, { steady: true }), [0.2, 0.4]);
});

test("a zoom in classes on a logarithmic axis is kept in s and ρ, within the chain", () => {
  const moved = {
    "xaxis.range[0]": 25,
    "xaxis.range[1]": 130,
    "yaxis.range[0]": -3,
    "yaxis.range[1]": -1,
  };
  const { window, heights } = zoomOf(moved, scaled, { counts: true, log: true });
  assertClose(window, [0.25, 1]);
  assertClose(heights, [0.1, 10]);
});

test("a zoom beside the chain, or a change that is no zoom, changes nothing", () => {
  assert.deepEqual(zoomOf({ "xaxis.range[0]": 1.2, "xaxis.range[1]": 1.5 }, scaled, {}), {});
  assert.deepEqual(zoomOf({ dragmode: "pan" }, scaled, {}), {});
});

test("the window on a layer is five of its widest σ each way, within the chain", () => {
  assertClose(layerAround(0.5, { N: 10000 }), [0.475, 0.525]);
  assertClose(layerAround(0.01, { N: 10000 }), [0, 0.035]);
  assertClose(layerAround(0.03, { N: 10000, span: [0, 0.04] }), [0.025, 0.035]);
});
