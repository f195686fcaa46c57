"""Compresses the page and its files, and lets a browser keep those whose address names them."""

import gzip
import hashlib
from functools import lru_cache

from flask import Response, request

from service.settings import settings

YEAR = 365 * 24 * 3600
TEXT = "text/", "application/javascript", "image/svg+xml"
LAYOUT = "_dash-layout", "_dash-dependencies"  # the only JSON that is the same for everybody
LEAST_BYTES = 1000  # less than this goes in one packet as it is


def version_of(content: bytes) -> str:
    """The `v` in the address of a file with this content."""
    return hashlib.sha256(content).hexdigest()[:12]


def compress_and_keep(response: Response) -> Response:
    fixed = response.mimetype and response.mimetype.startswith(TEXT)
    if request.method != "GET" or not (fixed or request.path.endswith(LAYOUT)):
        return response
    if response.status_code != 200 or request.blueprint == "api":
        return response
    response.direct_passthrough = False
    content = response.get_data()
    # A file that has changed since its address was given out is not kept under that address.
    if "v" in request.args and request.args["v"] == version_of(content):
        response.headers["Cache-Control"] = f"max-age={YEAR}, immutable"
        response.cache_control.private = bool(settings().password) or None
    response.vary.add("Accept-Encoding")
    if len(content) < LEAST_BYTES or not request.accept_encodings["gzip"]:
        return response
    once = response.mimetype == "text/html"  # Dash makes each page a little different
    response.set_data((_compressed if once else _kept_compressed)(content))
    response.content_encoding = "gzip"
    if tag := response.get_etag()[0]:
        response.set_etag(tag, weak=True)  # it names the content, and no longer these bytes
        response.make_conditional(request)
    return response


def _compressed(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=6, mtime=0)


_kept_compressed = lru_cache(maxsize=128)(_compressed)
