import assert from "node:assert/strict";
import { test } from "node:test";

import { changedSince, originOf } from "../../assets/shell/origin.mjs";

const model = (k, more = {}) => ({ N: 40, parameters: { k: { value: k, ...more } } });
const data = (time, name = "a.csv") => ({ name, samples: [{ time, values: [1], counts: [2] }] });
const asked = { model: model(3), data: data(1), settings: { free: ["k"], method: "x" } };
const changes = (now, origins = [originOf(asked)]) =>
  changedSince(origins, originOf({ ...asked, ...now }));

test("each part that differs is named", () => {
  assert.deepEqual(changes({}), []);
  assert.deepEqual(changes({ model: model("-") }), ["model"]);
  assert.deepEqual(changes({ model: model("") }, [originOf({ ...asked, model: model(0) })]), ["model"]);
  assert.deepEqual(changes({ data: data(2), settings: {} }), ["data", "settings"]);
});

test("a slider's range, a number's spelling, a file's name and the order of keys are no change", () => {
  const settings = { method: "x", free: ["k"] };
  assert.deepEqual(changes({ model: model("3.0", { max: 9 }), data: data(1, "b"), settings }), []);
});

test("a result of several origins is judged by the nearest, and one of none is out of date", () => {
  const origins = [originOf({ model: model(1) }), originOf({ ...asked, model: model(2) })];
  assert.deepEqual(changes({ model: model(2) }, origins), []);
  assert.deepEqual(changes({}, origins), ["model"]);
  assert.deepEqual(changes({}, []), ["unknown"]);
});
