import assert from "node:assert/strict";
import { test } from "node:test";

let copies = 0;

/** A copy of the module, with a state of its own, that holds a first model. */
async function opened() {
  const state = await import(`../../assets/shell/workspace.mjs?copy=${copies++}`);
  state.adopt({ model: { N: 10, rates: { forward: "1" } }, view: { time: 0 } });
  return state;
}

test("an edit makes a new workspace, and leaves the last one as it was", async () => {
  const state = await opened();
  const before = state.workspace;
  state.edit("model/rates/forward", "2");
  assert.deepEqual(state.workspace.model, { N: 10, rates: { forward: "2" } });
  assert.equal(before.model.rates.forward, "1");
  assert.equal(state.workspace.revision, before.revision + 1);
});

test("a path finds only what the workspace itself holds", async () => {
  const { valueAt } = await opened();
  const paths = ["model/rates/forward", "model/absent/deeper", "model/constructor"];
  assert.deepEqual(paths.map(valueAt), ["1", undefined, undefined]);
});

test("a drag is one step to undo, and a pause or another control starts the next", async (t) => {
  let now = 0;
  t.mock.method(performance, "now", () => now);
  const state = await opened();
  for (const N of [11, 12, 13]) state.edit("model/N", N);
  now += 1000;
  state.edit("model/N", 14);
  state.edit("model/rates/forward", "2");
  const undone = [1, 2, 3, 4].map(() => {
    state.undo();
    return state.workspace.model.N;
  });
  assert.deepEqual(undone, [14, 13, 10, 10]);
});

test("undo passes over the view, and a new edit ends what could be redone", async () => {
  const state = await opened();
  state.replace({ model: { N: 20 }, pins: ["pin"] });
  state.amend("view/time", 3);
  const held = () => ["model/N", "pins", "view/time"].map(state.valueAt);
  state.undo();
  assert.deepEqual(held(), [10, [], 3]);
  state.redo();
  assert.deepEqual(held(), [20, ["pin"], 3]);
  state.undo();
  state.edit("model/N", 30);
  state.redo();
  assert.deepEqual(held(), [30, [], 3]);
});

test("a listener hears of its own part only", async () => {
  const state = await opened();
  const heard = [];
  for (const part of ["model", "view"]) {
    const select = (workspace) => workspace[part];
    state.watch(select, () => heard.push(part));
  }
  state.amend("view/time", 1);
  state.edit("model/N", 11);
  state.replace({ pins: ["pin"] });
  assert.deepEqual(heard, ["view", "model"]);
});
