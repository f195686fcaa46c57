"""POST /api/v1/fit: its request and answer, and the work between them."""

import base64
import json
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from service.data.columns import roles_of
from service.data.loading import choices_of, table_of_columns
from service.data.samples import data_of
from service.files import model_from_dict
from service.fitting import FitPlan, plan_fit
from service.jobs import task
from service.limits import quickly
from service.solving import is_long
from service.web.endpoints import Endpoint, Shape
from service.web.schema import Notice
from solvers.model import Model

Name = str | int
Cell = float | str | None


class FitRequest(Shape):
    model: Model
    data: dict[str, list[Cell]] = Field(description="Columns by their headings. Null is skipped.")
    free: list[str] | dict[str, tuple[float | None, float | None] | None] = Field(
        description="The names to fit, or each with null or its lower and upper bound."
    )
    method: str = "discrete"
    value: Name | None = Field(None, description="A heading, or a column's number from 1.")
    count: Name | None = Field(None, description="The column of a histogram's counts.")
    wide: bool = Field(False, description="Each column after the values is headed by its time.")
    time: Name | None = Field(None, description='The column of times, or "steady".')
    at: float | Literal["steady"] | None = Field(None, description="One time for all the rows.")
    steady: bool = False
    by: list[Name] = Field([], description="Columns that set the parameters of their names.")
    where: dict[str, Cell | list[Cell]] = Field({}, description="Keep only rows with these values.")
    bin: float | None = Field(None, description="The width of the bin that a value stands for.")
    decimal: Literal["point", "comma"] | None = Field(None, description="Of numbers sent as text.")


class Estimate(Shape):
    value: float
    low: float | None = Field(description="Of the 95 % interval; null if the data set none.")
    high: float | None


class FitResult(Shape):
    format: Literal[1]
    model: Model = Field(description="With the fitted values.")
    method: str
    individuals: int
    log_likelihood: float
    aic: float
    parameters: dict[str, Estimate]
    p_value: float | None = Field(description="Of Pearson's χ²; null with no degree of freedom.")
    notices: list[Notice]


def fit_now(order: Mapping[str, Any]) -> bytes | None:
    planned = _plan(order)
    return None if is_long(planned.seconds) else quickly(lambda: _answer(planned))


@task
def fit_as_job(order: Mapping[str, Any]) -> str:
    return base64.b64encode(_answer(_plan(order))).decode()


def _plan(order: Mapping[str, Any]) -> FitPlan:
    model = model_from_dict(order.get("model"))
    own = "model", "data", "free", "method"
    choices = choices_of(**{key: x for key, x in order.items() if key not in own})
    data = data_of(roles_of(table_of_columns(order.get("data")), choices), choices)
    return plan_fit(model, data, order.get("free"), order.get("method"))


def _answer(planned: FitPlan) -> bytes:
    return json.dumps(planned.run().to_dict(), allow_nan=False).encode()


FIT = Endpoint("fit", "Fit a model to data", FitRequest, FitResult, fit_now, fit_as_job)
