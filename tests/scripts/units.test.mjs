import assert from "node:assert/strict";
import { test } from "node:test";

import {
  percent,
  spellCount,
  spellMoment,
  spellPlace,
  spellTime,
  unitsOf,
} from "../../assets/explore/units.mjs";
import { assertClose } from "./close.mjs";

const scaled = { N: 200, units: {} };
const counted = { N: 200, units: { counts: true } };
const measured = { N: 200, units: { counts: true, ends: [10, 60], unit: "nM" } };

/** Where class 50 and s = 1/4 stand, and what a density of 1 is drawn as. */
const placed = (units) => [units.ofClass(50), units.ofS(0.25), units.y];

test("each kind of model has its own axes", () => {
  assertClose(placed(unitsOf(scaled, {})), [0.25, 0.25, 1]);
  assertClose(placed(unitsOf(counted, {})), [50, 50, 0.005]);
  assertClose(placed(unitsOf(measured, {})), [22.5, 22.5, 0.005]);
  assertClose([unitsOf(measured, {}).toS(22.5)], [0.25]);
});

test("the view can ask for classes, which have no unit", () => {
  for (const reel of [scaled, counted, measured]) {
    const units = unitsOf(reel, { counts: true });
    assertClose(placed(units), [50, 50, 0.005]);
    assert.equal(units.unit, "");
  }
});

test("a pinned run is drawn on the axes of the current one", () => {
  assertClose(placed(unitsOf({ N: 100, units: {} }, {}, counted)), [50, 25, 0.01]);
  assertClose(placed(unitsOf(counted, {}, scaled)), [0.25, 0.25, 1]);
  assertClose(placed(unitsOf({ N: 200, units: { ends: [0, 8] } }, {}, measured)), [2, 2, 0.005]);
});

test("a place is spelt as its axis has it", () => {
  const places = [scaled, counted, measured].map((reel) => spellPlace(2 / 3, unitsOf(reel, {})));
  assert.deepEqual(places, ["0.667", "133.3", "43.33\u00a0nM"]);
});

test("times and counts are spelt short", () => {
  assert.deepEqual([0.1 + 0.2, 1 / 3, Infinity].map(spellTime), ["0.3", "0.333333", "∞"]);
  assert.deepEqual([7, 12.34, 1234567.8].map(spellCount), ["7", "12.3", "1,234,568"]);
  assert.equal(spellMoment(2, { units: { timeUnit: "h" } }), "t\u00a0=\u00a02\u00a0h");
  assert.equal(spellMoment(2, scaled), "t\u00a0=\u00a02");
});

test("a percentage has two figures, and is never less than the chain can tell", () => {
  const numbers = [0.01649, 0.999, 123.4, 0].map((fraction) => percent(fraction));
  assert.deepEqual(numbers, ["1.6\u00a0%", "100\u00a0%", "12,000\u00a0%", "0.0001\u00a0%"]);
  assert.equal(percent(0.343898, 3), "34.4\u00a0%");
});
