// tests/browser/test_opening.py compares random axes with Plotly's own.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ticksOf } from "../../assets/explore/ticks.mjs";
import { assertClose } from "./close.mjs";

const ticks = (axis, length = 400) => ticksOf(axis, length, 80);
const labels = (axis, length) => ticks(axis, length).map(({ label }) => label);
const values = (axis) => ticks(axis).map(({ value }) => value);

test("a unit axis has round steps, whose labels show no rounding error", () => {
  assert.deepEqual(labels({ range: [0, 1] }), ["0", "0.2", "0.4", "0.6", "0.8", "1"]);
  assertClose(values({ range: [0, 1] }), [0, 0.2, 0.4, 0.6, 0.8, 1]);
});

test("a longer axis has more ticks, up to ten steps", () => {
  const counts = [50, 400, 800, 8000].map((length) => labels({ range: [0, 9] }, length).length);
  assert.deepEqual(counts, [5, 5, 10, 10]);
});

test("a negative number has a minus sign, and a falling axis has the same ticks", () => {
  assert.deepEqual(labels({ range: [-11, 11] }), ["−10", "−5", "0", "5", "10"]);
  assert.deepEqual(labels({ range: [11, -11] }), labels({ range: [-11, 11] }));
});

test("thousands are written out, and beyond them all ticks share a power of ten", () => {
  assert.deepEqual(labels({ range: [0, 9000] }), ["0", "2000", "4000", "6000", "8000"]);
  assert.deepEqual(labels({ range: [0, 1.6e6] }), [
    "0",
    "0.5×10<sup>6</sup>",
    "1×10<sup>6</sup>",
    "1.5×10<sup>6</sup>",
  ]);
  assert.equal(labels({ range: [0, 9e-5] })[1], "2×10<sup>−5</sup>");
});

test("a deep zoom keeps the digits that tell its ticks apart", () => {
  const range = [0.824095, 0.824145];
  assert.deepEqual(labels({ range }), ["0.8241", "0.82411", "0.82412", "0.82413", "0.82414"]);
});

test("a logarithmic axis has whole decades", () => {
  const axis = { type: "log", range: [-2.5, 2.2] };
  assertClose(values(axis), [0.01, 0.1, 1, 10, 100]);
  assert.deepEqual(labels(axis), [
    "10<sup>−2</sup>",
    "10<sup>−1</sup>",
    "1",
    "10",
    "10<sup>2</sup>",
  ]);
  assertClose(values({ type: "log", range: [-29, 0.5] }), [1e-25, 1e-20, 1e-15, 1e-10, 1e-5, 1]);
});

test("a step or places that are given are kept", () => {
  assert.deepEqual(labels({ range: [-0.3, 2.3], dtick: 1 }), ["0", "1", "2"]);
  assert.deepEqual(labels({ tickvals: [-1.23456, 0] }), ["−1.23", "0"]);
});
