import assert from "node:assert/strict";

/** Lists of numbers that agree but for rounding. */
export function assertClose(found, expected) {
  const message = `[${[...found]}] is not [${expected}]`;
  assert.equal(found.length, expected.length, message);
  expected.forEach((value, i) => {
    assert.ok(Math.abs(found[i] - value) <= 1e-12 * (Math.abs(value) || 1), message);
  });
}
