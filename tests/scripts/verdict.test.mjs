import assert from "node:assert/strict";
import { test } from "node:test";

import { doubtfulFrames, verdictOn } from "../../assets/explore/verdict.mjs";

/** A film at t = 0, 1, 2, … whose curves have these errors. More than 5 % is in doubt. */
function filmOf(errors, judgement = {}) {
  const [first] = Object.values(errors);
  const plain = { doubt: 0.05, complete: true, measured: true, patched: [], layerless: [] };
  return {
    times: first.map((_, i) => i),
    mass: first.map(() => 1),
    units: {},
    figure: { curves: { a: { name: "A" }, b: { name: "B" } } },
    judgement: { ...plain, errors, ...judgement },
  };
}

/** The parts of the line at frame `i`, each as its class and its text. */
function verdict(film, i, notices = []) {
  const entries = Object.entries(film.judgement.errors).map(([name, errors]) => [name, errors[i]]);
  const frame = { reel: film, time: i, mass: film.mass[i], errors: Object.fromEntries(entries) };
  const parts = verdictOn(frame, film, notices);
  return parts.map(([kind, text]) => `${kind} | ${text.replaceAll("\u00a0", " ")}`);
}

test("the stretches in doubt are those of the first curve above the limit", () => {
  const film = filmOf({ a: [0, 0.06, 0.5, 0.05, NaN, 0.07], b: [1, 1, 1, 1, 1, 1] });
  assert.deepEqual(doubtfulFrames(film), [
    [1, 2],
    [5, 5],
  ]);
});

test("the first curve is told in full, and the others in brief", () => {
  assert.deepEqual(verdict(filmOf({ a: [0, 0.016, 0.03], b: [0, 0.2, 0.3] }), 1), [
    "good main | A: within 1.6 % now, and within 3 % throughout",
    "doubt | B 20 %",
  ]);
});

test("a doubt is bounded by the nearest frames that are good", () => {
  const cases = [
    [[0, 0.2, 0.01, 0.01], "up to 20 % out before t = 2"],
    [[0, 0.01, 0.01, 0.2], "up to 20 % out after t = 2"],
    [[0, 0.01, 0.2, 0.01], "up to 20 % out between t = 1 and t = 3"],
    [[0, 0.2, 0.01, 0.3], "up to 30 % out at the times marked"],
    [[0, 0.2, 0.4, 0.3], "in doubt throughout and 40 % out at worst"],
  ];
  for (const [a, words] of cases)
    assert.equal(verdict(filmOf({ a }), 1)[0].split("now, ")[1], words);
});

test("an error that is unknown, unfinished or estimated is never passed off as measured", () => {
  assert.deepEqual(verdict(filmOf({ a: [0.01, NaN] }), 1), [
    "doubt main | A: not checked now, and within 1 % wherever it could be checked",
  ]);
  assert.deepEqual(verdict(filmOf({ a: [0.01], b: [0.01] }, { complete: false }), 0), [
    "pending | A: checking…",
  ]);
  assert.match(verdict(filmOf({ a: [0.01] }, { measured: false }), 0)[0], /\(estimated\)$/);
});

test("a curve that is judged outside layers does not flatter beside patches", () => {
  const errors = { a: [0.01], b: [0.02] };
  assert.equal(verdict(filmOf(errors, { layerless: ["b"] }), 0)[1], "good | B 2 % outside layers");
  assert.deepEqual(verdict(filmOf(errors, { layerless: ["b"], patched: ["a"] }), 0), [
    "good main | A, with patches: within 1 % now, and within 1 % throughout",
  ]);
});

test("notices name the curves that have no error of their own", () => {
  const notices = [
    { kind: "doubt", curves: ["A", "Chain"] },
    { kind: "doubt", curves: [] },
    { kind: "left-out", curves: ["WKB"] },
    { kind: "note", curves: ["B"] },
  ];
  assert.deepEqual(verdict(filmOf({ a: [0.01] }), 0, notices).slice(1), [
    "doubt | Chain is in doubt",
    "doubt | The result is in doubt",
    "doubt | Left out: WKB",
  ]);
});
