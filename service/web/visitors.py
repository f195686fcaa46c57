"""Tells visitors apart by a cookie, since a whole class may share one address."""

import re
import secrets

from flask import Response, g, request

from service.settings import settings

COOKIE = "structpop_visitor"


def visitor() -> str:
    """Who sent this request. The name counts a visitor's jobs, and grants nothing.

    Without the cookie it is "ADDRESS/NEW NAME": scripts at one address are never refused on each
    other's account, but they take their turns at the job processes as one.
    """
    name = _name()
    return name if request.cookies.get(COOKIE) == name else f"{request.remote_addr}/{name}"


def _name() -> str:
    if "visitor" not in g:
        sent = request.cookies.get(COOKIE, "")
        g.visitor = sent if re.fullmatch("[0-9a-f]{32}", sent) else secrets.token_hex(16)
    return g.visitor


def set_cookie(response: Response, name: str, value: str, max_age: int | None = None) -> None:
    """Over HTTPS the cookie also works in an embedded view, kept apart for each embedding site."""
    response.set_cookie(
        name,
        value,
        max_age=max_age,
        path=settings().url_prefix,
        httponly=True,
        secure=request.is_secure,
        partitioned=request.is_secure,
        samesite="None" if request.is_secure else "Lax",
    )


def remember_visitor(response: Response) -> Response:
    # Not on assets, which a proxy may keep and hand to everyone.
    wanted = "visitor" in g or response.mimetype == "text/html"
    if wanted and request.cookies.get(COOKIE) != _name():
        set_cookie(response, COOKIE, _name())
    return response
