import assert from "node:assert/strict";
import { test } from "node:test";

import { frameAt, frameAtTime, positionOf, timeAt } from "../../assets/explore/reel.mjs";
import { assertClose } from "./close.mjs";

const times = [0, 1, 5];
const reel = {
  times,
  n: [[0, 10]],
  scale: [1, 2, 10],
  density: {
    exact: [
      [1, 0],
      [1, 0.5],
      [0.6, 1],
    ],
  },
  peak: [1, 2, 10],
  needs: [1, 2, 10],
  mass: [1, 3, 7],
  left: [0, 0.2, NaN],
  right: [1, 0.9, 0.5],
  stagnation: [[0.3, 0.4]],
  stable: times.map(() => [1, 0]),
  bands: [{ region: "B1", lower: [0, 0, 0], upper: [0, 0.1, 0.5] }],
  judgement: { errors: { rough: [0, 0.02, 0.06] } },
  gaps: {},
  held: {},
  rates: { curves: { forward: [[3, 4]] } },
};

test("positions and times are each other's inverse on uneven frames", () => {
  const [positions, moments] = [
    [0, 0.5, 1, 1.25, 2],
    [0, 0.5, 1, 2, 5],
  ];
  assertClose(
    moments.map((time) => positionOf(times, time)),
    positions,
  );
  assertClose(
    positions.map((position) => timeAt(times, position)),
    moments,
  );
});

test("a time beyond the film rests on its end", () => {
  assert.deepEqual([positionOf(times, -1), positionOf(times, Infinity)], [0, 2]);
});

test("a solved frame is its row times its scale, whatever its neighbours hold", () => {
  const frame = frameAt(reel, 1);
  assertClose(frame.density.exact, [2, 1]);
  assert.deepEqual(frame.markers, [
    { kind: "left", s: 0.2 },
    { kind: "stagnation", s: 0.3 },
    { kind: "unstable", s: 0.4 },
    { kind: "right", s: 0.9 },
  ]);
});

test("between frames the scaled rows are blended, and a single row serves for all", () => {
  const frame = frameAtTime(reel, 2);
  assertClose(frame.density.exact, [3, 3.25]);
  assertClose([frame.time, frame.mass, frame.errors.rough], [2, 4, 0.03]);
  assertClose([...frame.n, ...frame.rates.forward], [0, 10, 3, 4]);
});

test("a front that has gone, and a region with no width, are left out", () => {
  const kinds = frameAt(reel, 1.5).markers.map(({ kind }) => kind);
  assert.deepEqual(kinds, ["stagnation", "unstable", "right"]);
  assert.deepEqual(frameAt(reel, 0).bands, []);
  assert.deepEqual(frameAt(reel, 2).bands, [{ region: "B1", lower: 0, upper: 0.5 }]);
});

test("the steady state keeps its infinite time", () => {
  assert.equal(frameAtTime({ ...reel, times: [Infinity] }, Infinity).time, Infinity);
});
