// Reads what components/packing.py writes. A 2-D array becomes a list of its rows.

const TYPES = {
  uint8: Uint8Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};

export function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const header = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
  return JSON.parse(header, (_, value) =>
    value?.$array ? array(value, buffer, 4 + length) : value,
  );
}

function array({ $array, shape, offset }, buffer, start) {
  const flat = new TYPES[$array](
    buffer,
    start + offset,
    shape.reduce((a, b) => a * b),
  );
  if (shape.length === 1) return flat;
  const [rows, columns] = shape;
  return Array.from({ length: rows }, (_, i) => flat.subarray(i * columns, (i + 1) * columns));
}
