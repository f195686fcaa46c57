import assert from "node:assert/strict";
import { test } from "node:test";

import { escaped } from "../../assets/explore/marks.mjs";
import { areaOf, paint, unescaped } from "../../assets/explore/painter.mjs";
import { assertClose } from "./close.mjs";

const layout = {
  margin: { l: 50, r: 10, t: 20, b: 40 },
  font: {},
  xaxis: { range: [0, 2] },
  yaxis: { range: [-4, 0], type: "log", domain: [0.5, 1] },
  yaxis2: { range: [-1, 1], domain: [0, 0.25] },
  yaxis3: { range: [0, 1], overlaying: "y" },
};
const area = (name) => areaOf(layout, 460, 260, name);

test("values become pixels within each axis's part of the plot", () => {
  assertClose([0, 0.5, 2].map(area("y").x), [50, 150, 450]);
  assertClose([1e-4, 1e-2, 1].map(area("y").y), [120, 70, 20]);
  assertClose([-1, 1].map(area("y2").y), [220, 170]);
  assertClose([0, 1].map(area("y3").y), [120, 20]);
});

test("zero on a logarithmic axis, and a point far outside, stay finite", () => {
  const { x, y, right, bottom } = area("y");
  assert.ok(y(0) > bottom && y(0) <= 1e4);
  assert.ok(x(1e30) > right && x(1e30) <= 1e4);
});

test("a line is broken where a value is unknown", () => {
  const strokes = [];
  const note = (name) => (x) => ["moveTo", "lineTo"].includes(name) && strokes.push([name, x]);
  const context = new Proxy({}, { get: (_, name) => note(name) });
  const [x, y] = [
    [0, 0.5, 1, 1.5, 2],
    [1, 1, NaN, 1, 1],
  ];
  paint(context, { data: [{ mode: "lines", line: { dash: "solid" }, x, y }], layout }, 460, 260);
  assert.equal(strokes.join(" "), "moveTo,50 lineTo,150 moveTo,350 lineTo,450");
});

test("the canvas shows a label as it was typed", () => {
  const typed = "n < 3 && <b>&lt;</b>";
  assert.equal(unescaped(escaped(typed)), typed);
});
