import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";

import { unpack } from "../../assets/shell/packing.mjs";

/** As components/packing.py lays it out. The arrays' bytes are given in hexadecimal. */
function packed(content, hexadecimal = "") {
  const json = Buffer.from(JSON.stringify(content));
  const header = Buffer.alloc(Math.ceil((json.length + 4) / 8) * 8, " ");
  header.writeUInt32LE(header.length - 4);
  json.copy(header, 4);
  return new Uint8Array([...header, ...Buffer.from(hexadecimal.replaceAll(" ", ""), "hex")]).buffer;
}

test("plain values and text of any script pass as they are", () => {
  const content = { name: "ρ − ℓ 🧫", nothing: null, list: [1, { deep: true }] };
  assert.deepEqual(unpack(packed(content)), content);
});

test("each type of array is read little-endian from its offset", () => {
  const array = (type, offset) => ({ $array: type, shape: [2], offset });
  const content = [
    array("uint8", 0),
    array("uint32", 8),
    array("float32", 16),
    array("float64", 24),
  ];
  const bytes = [
    "01ff0000 00000000",
    "00010000 00ca9a3b",
    "0000c03f 0000c07f",
    "00000000 000004c0 00000000 0000f07f",
  ];
  assert.deepEqual(unpack(packed(content, bytes.join(" "))), [
    Uint8Array.of(1, 255),
    Uint32Array.of(256, 1e9),
    Float32Array.of(1.5, NaN),
    Float64Array.of(-2.5, Infinity),
  ]);
});

test("a matrix becomes its rows, even if they are empty", () => {
  const matrix = (shape) => ({ in: { $array: "uint8", shape, offset: 0 } });
  const rows = (shape) => unpack(packed(matrix(shape), "010203040506")).in.map((row) => [...row]);
  assert.deepEqual(rows([2, 3]), [
    [1, 2, 3],
    [4, 5, 6],
  ]);
  assert.deepEqual(rows([2, 0]), [[], []]);
});

test("an answer that is cut short is refused, and not filled with zeros", () => {
  const content = { $array: "float64", shape: [2], offset: 0 };
  assert.throws(() => unpack(packed(content, "00000000 000004c0")), RangeError);
});
