"""The API's calculations: from the body of a request to the JSON of its answer."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from service.data.columns import roles_of
from service.data.loading import choices_of, table_of_columns
from service.data.samples import data_of
from service.exports import export
from service.fate import fate_json, plan_fate
from service.files import model_from_dict
from service.fitting import plan_fit
from service.jobs import task
from service.solving import estimate_seconds, is_long, plan_solve
from service.web import shapes


class Work(NamedTuple):
    """A checked request. One that is `long` belongs in a job."""

    long: bool
    answer: Callable[[], bytes]


class Endpoint(NamedTuple):
    """A POST under /api/v1. `work` takes the keys of the request as its arguments."""

    summary: str
    request: type[shapes.Shape]
    result: type[shapes.Shape]
    work: Callable[..., Work]


def _solve(model: Any, **options: Any) -> Work:
    planned = plan_solve(model_from_dict(model), download=True, **options)
    seconds = estimate_seconds(planned.model, planned.sampling.times, planned.methods)
    seconds += planned.writing_seconds("json")
    return Work(is_long(seconds), lambda: export(planned.solve(), "json"))


def _fate(model: Any, **options: Any) -> Work:
    planned = plan_fate(model_from_dict(model), download=True, **options)
    return Work(planned.is_long, lambda: fate_json(planned.solve()))


def _fit(model: Any, data: Any = None, free: Any = None, method: Any = None, **given: Any) -> Work:
    model, choices = model_from_dict(model), choices_of(**given)
    data = data_of(roles_of(table_of_columns(data), choices), choices)
    planned = plan_fit(model, data, free, method)

    def answer() -> bytes:
        return json.dumps(planned.run().to_dict(), allow_nan=False).encode()

    return Work(is_long(planned.seconds), answer)


ENDPOINTS = {
    "solve": Endpoint("Solve a model", shapes.SolveRequest, shapes.Result, _solve),
    "fate": Endpoint(
        "The chance and the time of reaching a target, and the shape that lasts",
        shapes.FateRequest,
        shapes.FateResult,
        _fate,
    ),
    "fit": Endpoint("Fit a model to data", shapes.FitRequest, shapes.FitResult, _fit),
}


@task
def answer_as_job(order: Mapping[str, Any]) -> str:
    """The answer of an "endpoint" to a "body"."""
    return ENDPOINTS[order["endpoint"]].work(**order["body"]).answer().decode()
