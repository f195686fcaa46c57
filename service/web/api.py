"""The routes under /api/v1."""

import json
import secrets
import threading
from typing import Any

from flask import Blueprint, Response, jsonify, request

from service import jobs
from service.limits import Busy, quickly
from service.web.endpoints import ENDPOINTS, Endpoint, answer_as_job
from service.web.openapi import openapi
from service.web.visitors import visitor
from solvers.errors import ModelError, did_you_mean

api = Blueprint("api", __name__)

THREADS = 48  # of each web worker; they start only as they are needed
# A long solve holds its thread while it waits for a job. A third are kept free for the pages.
_waiting = threading.Semaphore(THREADS * 2 // 3)
METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]


def error_response(status: int, field: str, message: str) -> Response:
    response = jsonify(error={"field": field, "message": message})
    response.status_code = status
    if status in (429, 503):
        response.headers["Retry-After"] = "10"
    return response


@api.get("/openapi.json")
def describe() -> Response:
    return jsonify(openapi())


@api.route("/<path:path>", methods=METHODS)
def calculate(path: str) -> Response:
    """It takes every path, since Dash would answer the others with the page, and 200."""
    if path not in ENDPOINTS or request.method != "POST":
        return _no_such_route(path)
    body = _read_request(ENDPOINTS[path])

    def if_short() -> bytes | None:
        work = ENDPOINTS[path].work(**body)
        return None if work.long else work.answer()

    answer = quickly(if_short) or _as_job({"endpoint": path, "body": body})
    if answer is None:
        return error_response(503, "jobs", "The solve was lost on the server. Send it again.")
    return Response(answer, mimetype="application/json")


def _no_such_route(path: str) -> Response:
    allowed = (dict.fromkeys(ENDPOINTS, "POST") | {"openapi.json": "GET"}).get(path)
    routes = ", ".join(f"POST /api/v1/{name}" for name in ENDPOINTS)
    message = f"The API has {routes} and GET /api/v1/openapi.json."
    response = error_response(405 if allowed else 404, "request", message)
    if allowed:
        response.headers["Allow"] = allowed
    return response


@api.errorhandler(500)
def fault(error: Exception) -> Response:
    return error_response(500, "model", "A fault in structpop stopped this solve; see its log.")


def _read_request(endpoint: Endpoint) -> dict[str, Any]:
    try:
        body = json.loads(request.get_data())
    except (ValueError, RecursionError) as error:
        raise ModelError("request", f"The body is not valid JSON: {error}.") from None
    if not isinstance(body, dict) or "model" not in body:
        raise ModelError("model", 'Send a JSON object with the model under "model".')
    keys = endpoint.request.model_fields
    for key in body:
        if key not in keys:
            advice = did_you_mean(key, keys) or f"The keys are {', '.join(keys)}."
            raise ModelError(key[:100], f"There is no such key. {advice}")
    return body


def _as_job(order: dict[str, Any]) -> str | None:
    if not _waiting.acquire(blocking=False):
        raise Busy("jobs", "The server is full of long API calls. Try again shortly.")
    try:
        return jobs.wait_for(jobs.submit(answer_as_job, [order], visitor(), secrets.token_hex(8)))
    finally:
        _waiting.release()
