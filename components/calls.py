"""The functions that the page's scripts call, each at POST <prefix>_page/<name>.

They have what Dash's callbacks lack: binary answers, one request in flight while a slider is
dragged, and a way to notice that a request was lost.
"""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

import flask
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from components.packing import pack
from service import jobs
from service.limits import quickly
from service.solving import is_long
from service.web import visitor
from solvers.errors import ModelError

Answer = dict[str, Any]
Function = TypeVar("Function", bound=Callable[[Any], Answer | bytes])
Shape = TypeVar("Shape", bound=BaseModel)


class Request(BaseModel):
    """What a script sends. Only with a `slot`, the place of its job, may it start one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    slot: str = Field(default="", pattern=r"^[a-z0-9-]{0,30}$")


def validated(shape: type[Shape], body: Any) -> Shape:
    try:
        return shape.model_validate(body)
    except ValidationError as error:
        fault = error.errors()[0]
        raise ModelError(".".join(map(str, fault["loc"])) or "request", fault["msg"]) from None


@dataclass(frozen=True)
class Call:
    """A function of one `Request`. If `seconds` expects it to be long, it runs as a job."""

    function: Callable[[Any], Answer | bytes]
    seconds: Callable[[Any], float] | None = None

    def read(self, body: Any) -> Any:
        return validated(get_type_hints(self.function)["request"], body)

    def run(self, request: Request) -> bytes:
        answer = self.function(request)
        return answer if isinstance(answer, bytes) else pack(answer)

    def answer(self, body: Any) -> bytes:
        request = self.read(body)
        if self.seconds is None:
            return self.run(request)
        seconds = self.seconds
        if answer := quickly(lambda: None if is_long(seconds(request)) else self.run(request)):
            return answer
        if not request.slot:
            return pack({})
        payload = {"name": self.function.__name__, "body": body}
        return pack({"job": jobs.submit(run_as_job, [payload], visitor(), request.slot)})


CALLS: dict[str, Call] = {}


def page_call(seconds: Callable[[Any], float] | None = None) -> Callable[[Function], Function]:
    """Offers a function to the scripts under its own name."""

    def offer(function: Function) -> Function:
        CALLS[function.__name__] = Call(function, seconds)
        return function

    return offer


@jobs.task
def run_as_job(payload: dict[str, Any]) -> str:
    call = CALLS[payload["name"]]
    return base64.b64encode(call.run(call.read(payload["body"]))).decode()


def respond(work: Callable[[], bytes]) -> flask.Response:
    try:
        answer = work()
    except ModelError as error:
        # A mistyped formula is an ordinary answer here, not a failed request.
        answer = pack({"error": {"field": error.field, "message": error.message}})
    return flask.Response(answer, mimetype="application/octet-stream")


def serve(name: str) -> flask.Response:
    if name not in CALLS:
        flask.abort(404)
    return respond(lambda: CALLS[name].answer(flask.request.get_json(silent=True)))


class JobRequest(Request):
    job: str = Field(max_length=100)
    known: int | None = None  # how many finished parts the page has, if it wants them


@page_call()
def poll_job(request: JobRequest) -> Answer:
    state = jobs.poll(request.job)
    finished = len(state.results) + len(state.errors)
    answer: Answer = {"status": state.status, "progress": state.progress, "errors": state.errors}
    answer["interim"] = state.interim
    if request.known is not None and (finished != request.known or state.status != "running"):
        answer |= {"results": state.results, "finished": finished}
    return answer


@page_call()
def collect_job(request: JobRequest) -> bytes:
    """The answer of a call that ran as a job."""
    answer = jobs.poll(request.job).results.get(0)
    if not isinstance(answer, str):
        raise ModelError("job", "The result is no longer on the server.")
    jobs.cancel(request.job)  # which frees it
    return base64.b64decode(answer)


@page_call()
def cancel_job(request: JobRequest) -> Answer:
    jobs.cancel(request.job)
    return {}
