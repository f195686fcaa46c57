"""Checks on the arguments of the public analyses. Each returns the value or raises ModelError."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.model.schema import Model
from solvers.model.values import is_number
from solvers.solution import STEADY
from solvers.system import Problem

LATEST_TIME = 1e9


def problem_of(model: Model) -> Problem:
    if not isinstance(model, Model):
        raise ModelError("model", "This must be a Model; get one from load_model.")
    return Problem.of(model)


def number_between(value: Any, field: str, low: float, high: float) -> float:
    if not is_number(value) or not low <= value <= high:
        raise ModelError(field, f"This must be a number from {low:g} to {high:g}.")
    return float(value)


def whole_between(value: object, field: str, low: int, high: int) -> int:
    number = number_between(value, field, low, high)
    if number != math.floor(number):
        raise ModelError(field, f"This must be a whole number, not {number:g}.")
    return int(number)


def positive_time(t: object) -> float:
    time = number_between(t, "t", 0, LATEST_TIME)
    if time == 0:
        raise ModelError(
            "t", "This must be greater than 0: the layers have not formed at the start."
        )
    return time


def time_or_steady(t: object) -> float:
    if isinstance(t, str | float) and t in ("steady", STEADY):
        return STEADY
    return number_between(t, "t", 0, LATEST_TIME)


def one_of(value: object, field: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ModelError(field, f"This must be one of {', '.join(choices)}.")
    return value


def finite_list(values: ArrayLike, field: str) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise ModelError(field, "This must be a list of numbers.") from None
    if array.ndim != 1 or array.size == 0 or not np.isfinite(array).all():
        raise ModelError(field, "This must be a list of one or more finite numbers.")
    return array
