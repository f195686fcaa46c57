"""Nested dicts with NumPy arrays in them, as bytes that assets/shell/packing.mjs reads.

Four bytes give the length of a JSON header, in which each array stands as its type, shape and
offset. The arrays follow, little-endian, each on a multiple of eight bytes.
"""

import json
import struct
from typing import Any

import numpy as np
from dash.development.base_component import Component
from pydantic import BaseModel

ALIGNMENT = 8


def pack(content: Any) -> bytes:
    body = bytearray()

    def refer(array: Any) -> Any:
        if isinstance(array, Component):
            return array.to_plotly_json()
        if isinstance(array, BaseModel):
            return array.model_dump()
        if isinstance(array, bytes):
            array = np.frombuffer(array, np.uint8)
        if array.ndim == 0:
            return array.item()
        reference = {"$array": array.dtype.name, "shape": array.shape, "offset": len(body)}
        body.extend(array.astype(array.dtype.newbyteorder("<")).tobytes())
        body.extend(bytes(-len(body) % ALIGNMENT))
        return reference

    header = json.dumps(content, default=refer, allow_nan=False, separators=(",", ":")).encode()
    header += b" " * (-(len(header) + 4) % ALIGNMENT)
    return struct.pack("<I", len(header)) + header + body
