"""The content security policy and its companions."""

from collections.abc import Iterable

from flask import Flask, Response, request

from service.settings import settings

POLICY = {
    "default-src": "'self'",
    "style-src": "'self' 'unsafe-inline'",  # Mantine and Plotly write their styles into the page
    "img-src": "'self' data: blob:",
    "font-src": "'self' data:",
    "media-src": "blob:",
    "object-src": "'none'",
    "base-uri": "'none'",
    "form-action": "'self'",
}
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    "Cross-Origin-Opener-Policy": "same-origin",
}


def add_headers(server: Flask, script_hashes: Iterable[str]) -> None:
    scripts = ["'self'", *("'" + digest.strip("'") + "'" for digest in script_hashes)]
    directives = POLICY | {"script-src": " ".join(scripts)}
    policy = "; ".join(f"{name} {sources}" for name, sources in directives.items())
    embed = f"{settings().url_prefix}embed"

    @server.after_request
    def protect(response: Response) -> Response:
        response.headers.update(HEADERS)
        if request.path.rstrip("/") == embed:
            response.headers["Content-Security-Policy"] = policy
        else:
            response.headers["Content-Security-Policy"] = f"{policy}; frame-ancestors 'none'"
            response.headers["X-Frame-Options"] = "DENY"
        if not request.is_secure:  # browsers ignore it there, and complain in the console
            del response.headers["Cross-Origin-Opener-Policy"]
        return response
