"""The request and the answer of POST /api/v1/fate."""

from typing import Literal

from pydantic import Field

from service.fate import fate_job, fate_now
from service.web.endpoints import Endpoint, Series, Shape
from service.web.schema import Notice
from solvers.model import Model


class FateRequest(Shape):
    model: Model
    target: str | None = Field(
        None,
        description='A formula that is true in the classes to be reached, or "none". The default '
        "is the classes that nobody ever leaves.",
    )
    times: list[float] | None = Field(None, description="For `arrived`. The default is none.")
    methods: list[str] | None = Field(None, description="Of discrete (the default), wkb, taylor.")
    window: tuple[float, float] | None = Field(None, description="The range of s to report.")
    points: int | None = Field(None, description="How many classes to report. The default is all.")


class FromStart(Shape):
    probability: float
    mean_time: float | None
    log10_mean_time: float | None


class FateResult(Shape):
    """Each table maps a method to its answer. With no target, the last five are not given."""

    format: Literal[1]
    model: Model
    scale: Literal["density", "counts"]
    target: str | None
    n: list[int]
    s: list[float]
    times: list[float]
    notices: list[Notice]
    growth_rate: dict[str, float] = Field(description="The leading eigenvalue, off the target.")
    log10_abs_growth_rate: dict[str, float | None]
    distribution: dict[str, Series] = Field(description="Its eigenvector, with mass 1.")
    reproductive_value: dict[str, Series] = Field(description="The left one, with mean 1.")
    probability: dict[str, Series] = Field({}, description="Of reaching the target, by class.")
    mean_time: dict[str, Series] = Field({}, description="Of those who do; null past 1e308.")
    log10_mean_time: dict[str, Series] = Field({}, description="Null on the target.")
    from_start: dict[str, FromStart] = Field({}, description="For one of the model's start.")
    arrived: dict[str, Series] = Field({}, description="The share of the start, by each time.")


FATE = Endpoint(
    "fate",
    "The chance and the time of reaching a target, and the shape that lasts",
    FateRequest,
    FateResult,
    fate_now,
    fate_job,
)
