"""The shared password: a form for people, an Authorization header for scripts.

Signing in gives a cookie that is honoured even while guesses from the same address are refused, so
one student's guessing cannot lock out the rest of a class.
"""

import hmac
import ipaddress
import logging
import os
import secrets
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from flask import Response, request
from itsdangerous import TimestampSigner

from service.jobs.hub import private_folder
from service.limits import named
from service.settings import settings
from service.web.api import error_response
from service.web.visitors import set_cookie

log = logging.getLogger("structpop")

COOKIE = "structpop_access"
SIGNED_IN_SECONDS = 30 * 24 * 3600
FORM = (Path(__file__).parent / "sign_in.html").read_text(encoding="utf-8")
FORM_TYPE = "application/x-www-form-urlencoded"


class Guesses:
    """The wrong passwords of the last minute, by address, in this process."""

    def __init__(self) -> None:
        self.recent: deque[tuple[float, str]] = deque(maxlen=100_000)
        self.lock = threading.Lock()

    def judge(self, address: str, right: bool) -> bool | None:
        """`right`, or None if the address is out of guesses and must not learn the answer."""
        with self.lock:
            while self.recent and self.recent[0][0] < time.monotonic() - 60:
                self.recent.popleft()
            if sum(who == address for _, who in self.recent) >= settings().max_guesses_per_minute:
                return None
            if not right:
                self.recent.append((time.monotonic(), address))
            return right


def require_password() -> Callable[[], Response | None]:
    """The guard to run before each request."""
    configured = settings().password
    password = _bytes(configured.get_secret_value() if configured else "")
    signer = TimestampSigner(hmac.digest(_secret(), password, "sha256"))
    guesses = Guesses()

    def guard() -> Response | None:
        if request.endpoint == "healthz":
            return None
        by_form = request.method == "POST" and request.mimetype == FORM_TYPE
        by_form = by_form and request.blueprint != "api"
        if signer.validate(request.cookies.get(COOKIE, ""), max_age=SIGNED_IN_SECONDS):
            return _back_to_page() if by_form else None
        offered = request.form.get("password") if by_form else _from_header()
        if not offered:
            return _refusal(401, "")
        right = guesses.judge(_address(), hmac.compare_digest(_bytes(offered), password))
        if right is None:
            limit = named("max_guesses_per_minute")
            return _refusal(429, f"Wrong passwords have reached {limit}. Wait a minute.")
        if not right:
            log.warning("A wrong password came from %s", _address())
            return _refusal(401, "That is not the password.")
        if not by_form:
            return None
        response = _back_to_page()
        set_cookie(response, COOKIE, signer.sign("in").decode(), SIGNED_IN_SECONDS)
        return response

    return guard


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _from_header() -> str | None:
    credentials = request.authorization
    if credentials is None:
        return None
    if credentials.type == "basic":
        return credentials.password
    return request.headers["Authorization"].partition(" ")[2].strip()


def _address() -> str:
    """An IPv6 client owns a whole /64, which counts as one address."""
    with suppress(ValueError):
        address = ipaddress.ip_address(request.remote_addr or "")
        if address.version == 6 and address.ipv4_mapped is None:
            return str(ipaddress.ip_network((int(address), 64), strict=False))
        return str(address)
    return "unknown"


def _back_to_page() -> Response:
    """The browser keeps the part after the #, so a shared link survives signing in."""
    return Response(status=303, headers={"Location": quote(request.path)})


def _refusal(status: int, message: str) -> Response:
    if "text/html" in request.headers.get("Accept", "") and request.blueprint != "api":
        response = Response(FORM.replace("{message}", message), status, mimetype="text/html")
    else:
        response = error_response(status, "password", message or "This server needs its password.")
    # Not Basic, for which a browser would put its own dialog in front of the form.
    response.headers["WWW-Authenticate"] = 'Bearer realm="structpop"'
    response.cache_control.no_store = True
    return response


def _secret() -> bytes:
    """What cookies are signed with. A file keeps it for the other workers and for restarts."""
    if key := settings().secret_key:
        return _bytes(key.get_secret_value())
    fresh = secrets.token_bytes(32)
    for folder in filter(None, (settings().cache_dir.expanduser(), private_folder())):
        path = folder / "cookie-key"
        with suppress(OSError):
            if not path.exists():
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=folder) as draft:
                    draft.write(fresh)
                    draft.flush()
                    with suppress(FileExistsError):  # another worker was first
                        os.link(draft.name, path)
            kept = path.read_bytes()
            if len(kept) == len(fresh) and kept.count(0) < 8:  # not cut short or zeroed
                return kept
    log.warning("No key for cookies can be kept. Set STRUCTPOP_SECRET_KEY.")
    return fresh
