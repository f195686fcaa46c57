import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as tick, setTimeout as sleep } from "node:timers/promises";

import { afterPause, latest } from "../../assets/shell/latest.mjs";

/** A request whose runs go on until the test ends them. */
function heldRequest() {
  const runs = [];
  const request = latest((signal) => new Promise((end, fail) => runs.push({ signal, end, fail })));
  return { request, runs };
}

test("any number of requests during a run overtake it, and give one run more", async () => {
  const { request, runs } = heldRequest();
  const all = request();
  assert.equal(runs[0].signal.aborted, false);
  for (let i = 0; i < 3; i++) request();
  await tick();
  assert.deepEqual([runs.length, runs[0].signal.aborted], [1, true]);
  runs[0].end();
  await tick();
  assert.deepEqual([runs.length, runs[1].signal.aborted], [2, false]);
  runs[1].end();
  await all;
  assert.equal(runs.length, 2);
});

test("a run that fails says so, and does not block the next", async () => {
  const { request, runs } = heldRequest();
  const first = request();
  runs[0].fail(new Error("lost"));
  await assert.rejects(first, /lost/);
  request();
  assert.equal(runs.length, 2);
});

test("a burst of calls gives one run, after the pause", async () => {
  let runs = 0;
  const call = afterPause(5, () => runs++);
  for (let i = 0; i < 3; i++) call();
  assert.equal(runs, 0);
  await sleep(20);
  assert.equal(runs, 1);
});
