"""A solver's result as bytes: a checksum, then an .npz with no pickle in it."""

import dataclasses
import hashlib
import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.errors import Notice
from solvers.solution import Curve, Moments, Trajectories

_KINDS = {kind.__name__: kind for kind in (Curve, Moments, Notice, Trajectories)}
_CHECKSUM_BYTES = 32


def _checksum(key: str, body: bytes) -> bytes:
    """It covers the key, so that a whole entry under the wrong name is damage too."""
    digest = hashlib.sha256(key.encode())
    digest.update(body)
    return digest.digest()


def pack(key: str, result: Curve | Trajectories) -> bytes:
    arrays: list[np.ndarray] = []

    def outline(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return ["array", f"arr_{len(arrays) - 1}"]
        if dataclasses.is_dataclass(value):
            fields = {f.name: outline(getattr(value, f.name)) for f in dataclasses.fields(value)}
            return [type(value).__name__, fields]
        if isinstance(value, Mapping):
            return ["mapping", {name: outline(item) for name, item in value.items()}]
        if isinstance(value, tuple | list):
            return ["tuple", [outline(item) for item in value]]
        return ["plain", value]

    header = np.frombuffer(json.dumps(outline(result)).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, *arrays, outline=header, allow_pickle=False)
    body = buffer.getvalue()
    return _checksum(key, body) + body


def unpack(key: str, entry: bytes) -> Any:
    """The result that was packed under `key`, or None if the entry is damaged."""
    body = entry[_CHECKSUM_BYTES:]
    if entry[:_CHECKSUM_BYTES] != _checksum(key, body):
        return None
    with np.load(io.BytesIO(body), allow_pickle=False) as arrays:

        def fill(kind: str, content: Any) -> Any:
            if kind == "plain":
                return content
            if kind == "array":
                return arrays[content]
            if kind == "tuple":
                return tuple(fill(*item) for item in content)
            fields = {name: fill(*item) for name, item in content.items()}
            return fields if kind == "mapping" else _KINDS[kind](**fields)

        return fill(*json.loads(arrays["outline"].tobytes()))
