"""The request and the answer of POST /api/v1/solve, as pydantic models."""

from typing import Any, Literal

from pydantic import Field

from service.downloads import download, download_now
from service.web.endpoints import Endpoint, Series, Shape
from solvers.errors import Kind
from solvers.methods import METHODS, default_methods
from solvers.model import Model


def _describe_methods(schema: dict[str, Any]) -> None:
    each = " ".join(f"`{name}` {method.about}" for name, method in METHODS.items())
    schema["description"] = f"{each} The default is {', '.join(default_methods())}."


class SolveRequest(Shape):
    model: Model
    times: list[float] | Literal["steady"] | list[Literal["steady"]] | None = Field(
        None, description="In any order. The default is 101 times from 0 to t_end."
    )
    methods: list[str] | None = Field(None, json_schema_extra=_describe_methods)
    window: tuple[float, float] | None = Field(None, description="The range of s to report.")
    points: int | None = Field(None, description="How many classes to report. The default is all.")


class Trajectories(Shape):
    stagnation: list[list[float]] = Field(description="Every zero of the drift, at each time.")
    left: Series
    right: Series


class Moments(Shape):
    total: Series
    mean: Series
    variance: Series
    peak: Series


class Notice(Shape):
    code: str
    message: str
    methods: list[str] = Field(description="The curves concerned; none means the whole result.")
    kind: Kind = Field(description="With a doubt, the curves may be more than 5 % out.")


class Result(Shape):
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


SOLVE = Endpoint("solve", "Solve a model", SolveRequest, Result, download_now, download)
