"""The API's request and answers as pydantic models, and the OpenAPI description made from them."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import models_json_schema

from service.settings import settings
from solvers.errors import Kind
from solvers.methods import METHODS, default_methods
from solvers.model import Model

Series = list[float | None]


class _Shape(BaseModel):
    model_config = ConfigDict(extra="forbid")


def _describe_methods(schema: dict[str, Any]) -> None:
    each = " ".join(f"`{name}` {method.about}" for name, method in METHODS.items())
    schema["description"] = f"{each} The default is {', '.join(default_methods())}."


class SolveRequest(_Shape):
    model: Model
    times: list[float] | Literal["steady"] | list[Literal["steady"]] | None = Field(
        None, description="In any order. The default is 101 times from 0 to t_end."
    )
    methods: list[str] | None = Field(None, json_schema_extra=_describe_methods)
    window: tuple[float, float] | None = Field(None, description="The range of s to report.")
    points: int | None = Field(None, description="How many classes to report. The default is all.")


class Trajectories(_Shape):
    stagnation: list[list[float]] = Field(description="Every zero of the drift, at each time.")
    left: Series
    right: Series


class Moments(_Shape):
    total: Series
    mean: Series
    variance: Series
    peak: Series


class Notice(_Shape):
    code: str
    message: str
    methods: list[str] = Field(description="The curves concerned; none means the whole result.")
    kind: Kind = Field(description="With a doubt, the curves may be more than 5 % out.")


class Result(_Shape):
    format: Literal[1]
    model: Model
    times: list[float] | list[Literal["steady"]]
    scale: Literal["density", "counts"]
    n: list[int]
    s: list[float]
    density: dict[str, list[Series]] = Field(
        description="ρ, or in counts uₙ, for each method, as [time][position]."
    )
    trajectories: Trajectories
    moments: Moments | None = Field(description="The chain's; null without it.")
    notices: list[Notice]
    errors: dict[str, Series] = Field(description="Of each approximation, at each time.")
    errors_measured: bool = Field(description="False if any of the errors is an estimate.")
    variables: dict[str, Series] = Field({}, description="The chain's, if the model has any.")
    totals: dict[str, Series] = Field({}, description="The chain's value of each total(…).")
    continuum_feedback: dict[str, Series] = Field(
        {}, description="The continuum's own variables and totals."
    )


class Fault(_Shape):
    field: str
    message: str


class Refusal(_Shape):
    error: Fault


def openapi() -> dict[str, Any]:
    _, schemas = models_json_schema(
        [(shape, "validation") for shape in (SolveRequest, Result, Refusal)],
        ref_template="#/components/schemas/{model}",
    )

    def body(shape: type[BaseModel], description: str) -> dict[str, Any]:
        schema = {"$ref": f"#/components/schemas/{shape.__name__}"}
        return {"description": description, "content": {"application/json": {"schema": schema}}}

    solve = {
        "operationId": "solve",
        "summary": "Solve a model",
        "requestBody": body(SolveRequest, "The model, and what to report.") | {"required": True},
        "responses": {
            "200": body(Result, "The solution. An undefined number is null."),
            "4XX": body(Refusal, "Bad input, a limit, or a missing password."),
            "503": body(Refusal, "The solve was lost; the same request may be sent again."),
        },
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "structpop", "version": "1"},
        "servers": [{"url": settings().url_prefix.rstrip("/") or "/"}],
        "paths": {"/api/v1/solve": {"post": solve}},
        "security": [{"password": []}] if settings().password else [],
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {"password": {"type": "http", "scheme": "bearer"}},
        },
    }
