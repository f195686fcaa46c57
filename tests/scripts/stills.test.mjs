import assert from "node:assert/strict";
import { test } from "node:test";

import { keepStill, keptStill } from "../../assets/explore/stills.mjs";

const request = (N, more = {}) => ({ model: { N }, view: { time: 1 }, pinned: false, ...more });

test("a frame answers an equal request, and no other", () => {
  keepStill(request(1), { mass: 7 });
  assert.deepEqual(keptStill(request(1)), { mass: 7 });
  for (const other of [request(2), request(1, { view: { time: 2 } }), request(1, { pinned: true })])
    assert.equal(keptStill(other), undefined);
});

test("what a run writes on its reel is not kept", () => {
  const reel = { mass: 7 };
  keepStill(request(1), reel);
  reel.partial = true;
  keptStill(request(1)).edition = 3;
  assert.deepEqual(keptStill(request(1)), { mass: 7 });
});

test("of more than 200, the one that was used longest ago goes", () => {
  for (let N = 1; N <= 200; N++) keepStill(request(N), { N });
  keptStill(request(1));
  keepStill(request(201), { N: 201 });
  const kept = [1, 2, 3, 201].map((N) => keptStill(request(N))?.N);
  assert.deepEqual(kept, [1, undefined, 3, 201]);
});
