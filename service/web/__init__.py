"""What the Flask server does besides the pages: access, headers, health and the API."""

from collections.abc import Iterable

from flask import Flask, Response, jsonify, redirect, request
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.middleware.proxy_fix import ProxyFix

from service.cache import use_cache
from service.jobs.hub import host_if_first
from service.limits import Busy, named
from service.processes import start_log, use_one_blas_thread
from service.settings import settings
from service.web.access import require_password
from service.web.api import api, error_response
from service.web.headers import add_headers
from service.web.static import compress_and_keep
from service.web.visitors import remember_visitor, visitor
from solvers.errors import ModelError

__all__ = ["configure", "visitor"]


def configure(server: Flask, script_hashes: Iterable[str] = ()) -> None:
    """`script_hashes` are the page's inline scripts, as Dash's `csp_hashes()` gives them."""
    start_log()
    use_one_blas_thread()
    use_cache(server)
    if hops := settings().proxies:
        server.wsgi_app = ProxyFix(server.wsgi_app, x_for=hops, x_proto=hops)  # type: ignore[method-assign]
    server.config["MAX_CONTENT_LENGTH"] = int(settings().max_request_bytes)

    # The guards go ahead of the hooks that Dash has already registered.
    guards = [require_password()] if settings().password else []
    server.before_request_funcs.setdefault(None, [])[:0] = [*guards, _limit_size, _warm_jobs]
    add_headers(server, script_hashes)
    server.after_request(compress_and_keep)
    server.after_request(remember_visitor)
    server.register_error_handler(RequestEntityTooLarge, _too_large)
    server.register_error_handler(ModelError, _refused)

    prefix = settings().url_prefix
    server.register_blueprint(api, url_prefix=f"{prefix}api/v1")
    server.add_url_rule("/healthz", "healthz", _healthz)
    if prefix != "/":
        server.add_url_rule(f"{prefix}healthz", "healthz", _healthz)
        server.add_url_rule("/", "to_prefix", lambda: redirect(prefix))


def _healthz() -> Response:
    """A broken cache or an absent Redis is not ill health: the server works without them."""
    response = jsonify(status="ok")
    response.cache_control.no_store = True
    return response


def _limit_size() -> None:
    """A body sent in chunks states no length, and would be cut at the limit in silence."""
    if request.endpoint == "read_data":  # it has a limit of its own
        return
    limit = settings().max_request_bytes
    if request.content_length is None and request.method == "POST":
        request.max_content_length = limit + 1
    if request.method == "POST" and len(request.get_data()) > limit:
        raise RequestEntityTooLarge


def _warm_jobs() -> None:
    """On the first real request, and so after gunicorn has forked: threads do not survive that."""
    if request.endpoint != "healthz" and request.method == "POST" and not settings().redis_url:
        host_if_first()


def _too_large(error: RequestEntityTooLarge) -> Response:
    message = f"The request has more bytes than {named('max_request_bytes')}."
    return error_response(413, "request", message)


def _refused(error: ModelError) -> Response:
    return error_response(429 if isinstance(error, Busy) else 400, error.field, error.message)
