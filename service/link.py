"""What follows the # of a shared link: `v1.`, then JSON, deflated, in URL-safe base64.

zlib's own checksum and end mark reveal a link that was altered or cut short.
"""

import base64
import json
import re
import zlib
from typing import Any
from urllib.parse import unquote

from service.settings import settings
from solvers.errors import ModelError

VERSION = 1
# Punctuation that a mail or chat program takes for part of a link that ends a sentence.
TRAILING = ".,;:!?)]>\"'"


def encode(content: dict[str, Any]) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    if len(text) > settings().max_link_bytes:
        raise _too_large()
    payload = base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")
    return f"v{VERSION}.{payload}"


def decode(fragment: str) -> dict[str, Any]:
    """The content of a link. The caller checks what is in it."""
    cleaned = "".join(unquote(fragment).split()).removeprefix("#").rstrip(TRAILING)
    match = re.fullmatch(r"v([1-9][0-9]{0,5})\.([A-Za-z0-9_-]+)=*", cleaned)
    if not match:
        raise _damaged()
    if int(match[1]) > VERSION:
        raise ModelError("link", "It was made by a later structpop. Upgrade to open it.")
    text = _inflate(match[2])
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise _damaged() from None
    if not isinstance(content, dict):
        raise _damaged()
    return content


def _inflate(payload: str) -> bytes:
    limit = settings().max_link_bytes
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(base64.urlsafe_b64decode(payload + "=="), limit + 1)
    except (ValueError, zlib.error):
        raise _damaged() from None
    if len(text) > limit:
        raise _too_large()
    if not inflater.eof or inflater.unused_data:
        raise _damaged()
    return text


def _damaged() -> ModelError:
    return ModelError("link", "It is cut short or damaged. Ask for it again, and copy all of it.")


def _too_large() -> ModelError:
    return ModelError(
        "link",
        f"It holds more than {settings().max_link_bytes:,} bytes, the limit "
        "STRUCTPOP_MAX_LINK_BYTES. Send the model as a file.",
    )
