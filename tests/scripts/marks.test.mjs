import assert from "node:assert/strict";
import { test } from "node:test";

import { bandTraces, escaped, markerTraces, towerTraces } from "../../assets/explore/marks.mjs";
import { assertClose } from "./close.mjs";

const ruler = { from: 0, to: 1, pixel: 0.001, x: (s) => s };
const style = (name) => ({ name, line: {} });
const styles = { left: style("ℓ"), stagnation: style("c"), right: style("r") };
const labelsOf = (traces) => traces.filter(({ mode }) => mode === "text");

function labelPlaces(places) {
  const markers = Object.entries(places).map(([kind, s]) => ({ kind, s }));
  return labelsOf(markerTraces(markers, styles, ruler)).map(({ x }) => x[0]);
}

test("a user's text is no markup to Plotly", () => {
  assert.equal(escaped("<b>n</b> &lt; 3"), "&lt;b&gt;n&lt;/b&gt; &amp;lt; 3");
});

test("markers that meet have their labels 18 pixels apart, around them and in the plot", () => {
  assertClose(labelPlaces({ left: 0.2, right: 0.8 }), [0.2, 0.8]);
  assertClose(labelPlaces({ left: 0.5, stagnation: 0.5, right: 0.5 }), [0.482, 0.5, 0.518]);
  assertClose(labelPlaces({ stagnation: 1, right: 1 }), [0.982, 1]);
  assertClose(labelPlaces({ left: -0.1, right: 0.8 }), [0.8]);
});

test("a region is cut to the view, and named only if there is room", () => {
  const band = (lower, upper) => ({ region: "B1", fill: "grey", lower, upper });
  const [shade, label] = bandTraces([band(-1, 0.3)], ruler);
  assert.deepEqual([shade.x, label.text], [[0, 0.3, 0.3, 0], ["B1"]]);
  assert.equal(bandTraces([band(0, 0.01)], ruler).length, 1);
  assert.deepEqual(bandTraces([band(1.1, 1.2)], ruler), []);
});

test("classes above the axis are labelled with their share, on two lines if they are close", () => {
  const figure = { curves: { exact: style("Chain") } };
  const reel = { N: 4, units: {}, leading: "exact", figure };
  const frame = { reel, n: [0, 1, 2, 3, 4], density: { exact: [50, 1, 1, 28, 20] }, mass: 100 };
  const layout = { yaxis: { range: [0, 2] }, font: {} };
  const shares = (pixel) =>
    towerTraces(frame, {}, layout, { ...ruler, pixel }).filter(({ text }) => text[0] !== "▲");
  const heights = (pixel) => shares(pixel).map(({ y }) => y[0]);
  const texts = shares(0.001).map(({ text }) => text[0]);
  assert.deepEqual(texts, ["n = 0: 50\u00a0%", "n = 3 to 4: 48\u00a0%"]);
  assertClose(heights(0.001), [0.97, 0.97]);
  assertClose(heights(0.005), [0.97, 0.9]);
});
