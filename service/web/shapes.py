"""The API's requests and answers, as pydantic models.

They only describe it, and say which keys a request may have. The values are checked where the
command line's and Python's are, to give the same words.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from solvers.errors import Kind
from solvers.methods import METHODS, default_methods
from solvers.model import Model

Series = list[float | None]
Name = str | int
Cell = float | str | None


def published(name: str) -> str:
    """A shape's name in the OpenAPI document: `NoticeShape` is called after what it describes."""
    return name.removesuffix("Shape")


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", model_title_generator=lambda x: published(x.__name__))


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


class TrajectoriesShape(Shape):
    stagnation: list[list[float]] = Field(description="Every zero of the drift, at each time.")
    left: Series
    right: Series


class MomentsShape(Shape):
    total: Series
    mean: Series
    variance: Series
    peak: Series


class NoticeShape(Shape):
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
    trajectories: TrajectoriesShape
    moments: MomentsShape | None = Field(description="The chain's; null without it.")
    notices: list[NoticeShape]
    errors: dict[str, Series] = Field(description="Of each approximation, at each time.")
    errors_measured: bool = Field(description="False if any of the errors is an estimate.")
    variables: dict[str, Series] = Field({}, description="The chain's, if the model has any.")
    totals: dict[str, Series] = Field({}, description="The chain's value of each total(…).")
    continuum_feedback: dict[str, Series] = Field(
        {}, description="The continuum's own variables and totals."
    )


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


class FromStartShape(Shape):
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
    notices: list[NoticeShape]
    growth_rate: dict[str, float] = Field(description="The leading eigenvalue, off the target.")
    log10_abs_growth_rate: dict[str, float | None]
    distribution: dict[str, Series] = Field(description="Its eigenvector, with mass 1.")
    reproductive_value: dict[str, Series] = Field(description="The left one, with mean 1.")
    probability: dict[str, Series] = Field({}, description="Of reaching the target, by class.")
    mean_time: dict[str, Series] = Field({}, description="Of those who do; null past 1e308.")
    log10_mean_time: dict[str, Series] = Field({}, description="Null on the target.")
    from_start: dict[str, FromStartShape] = Field({}, description="For one of the model's start.")
    arrived: dict[str, Series] = Field({}, description="The share of the start, by each time.")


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


class EstimateShape(Shape):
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
    parameters: dict[str, EstimateShape]
    p_value: float | None = Field(description="Of Pearson's χ²; null with no degree of freedom.")
    notices: list[NoticeShape]


class Fault(Shape):
    field: str
    message: str


class Refusal(Shape):
    error: Fault
