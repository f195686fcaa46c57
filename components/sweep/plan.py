"""From the boxes of the Sweep page to the axes of a grid."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BaseModel, Field

from components.study.inputs import typed_number
from service.sweep import Point, axis
from solvers.errors import ModelError
from solvers.formulas import display
from solvers.model import Model
from solvers.model.problem import Problem

NOTHING = "(none)"  # no parameter can have this name
BOXES = ("from", "to", "count")
USUAL_COUNTS = {1: 21, 2: 11}  # by the number of axes
# The composite's error triples the cost of a point, so in a larger sweep it is optional.
SMALL_SWEEP = 150
SIZES = 20, 2000  # the usual range of N


class Axis(BaseModel):
    name: str
    values: Annotated[list[float], Field(min_length=1)]
    logarithmic: bool


class Plan(BaseModel):
    """A sweep as it was started. Without a job, `refusal` says why."""

    model: dict[str, Any] = {}
    target: str | None = None  # of a sweep of Fate; "" is the natural one
    axes: Annotated[list[Axis], Field(max_length=2)] = []
    job: str | None = None
    refusal: str = ""

    @property
    def points(self) -> list[Point]:
        """In the order of the job's parts: the last axis changes fastest."""
        names = [one.name for one in self.axes]
        combinations = itertools.product(*(one.values for one in self.axes))
        return [dict(zip(names, values, strict=True)) for values in combinations]


def names_of(model: Model) -> list[str]:
    """What can be varied: the parameters in use, the variables' starts, then N and t_end."""
    used = frozenset().union(*(formula.names for formula in model.formulas.values()))
    return [*(name for name in model.parameters if name in used), *model.variables, "N", "t_end"]


def title_of(model: Model, name: str) -> str:
    return display(name) + "(0)" * (name in model.variables)


def usual_range(model: Model, name: str) -> tuple[float, float]:
    """Half to twice the present value, as far as the parameter's slider allows."""
    if name == "N":
        return SIZES
    if name == "t_end":
        return model.t_end / 100, model.t_end
    parameter = model.parameters.get(name)
    value = parameter.value if parameter else Problem.of(model).variables_start[name]
    low, high = sorted([value / 2, value * 2]) if value else (0, 1)
    if parameter is None:
        return low, high
    inside = (
        low if parameter.min is None else max(low, parameter.min),
        high if parameter.max is None else min(high, parameter.max),
    )
    return inside if inside[0] < inside[1] else (low, high)


def read_axis(
    name: str, usual: Sequence[float], boxes: Sequence[Any], logarithmic: bool, row: int
) -> Axis:
    """An empty box takes its `usual` value. A fault's field is its row and box, such as "0.to"."""
    typed = [typed_number(text, f"{row}.{box}") for box, text in zip(BOXES, boxes, strict=True)]
    start, stop, count = (u if x is None else x for x, u in zip(typed, usual, strict=True))
    if not (count >= 2 and count % 1 == 0):
        raise ModelError(f"{row}.count", "Give a whole number of points, 2 or more.")
    if start == stop:
        raise ModelError(f"{row}.to", "The range must end at another value than it starts at.")
    if logarithmic and min(start, stop) <= 0:
        box = "from" if start <= 0 else "to"
        raise ModelError(f"{row}.{box}", "A range in equal ratios must stay above 0.")
    try:
        values = axis(name, start, stop, count, logarithmic)
    except ModelError as error:
        raise ModelError(f"{row}.count", error.message) from None
    return Axis(name=name, values=sorted(set(values)), logarithmic=logarithmic)


def describe(model: Model, point: Point) -> str:
    return ", ".join(
        f"{title_of(model, name)} = {value:.6g}".replace("= -", "= −")
        for name, value in point.items()
    )
