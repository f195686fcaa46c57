"""Turns the times, methods, window and points that a user asks for into checked values."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from service.limits import require
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError, did_you_mean
from solvers.model import Model
from solvers.model.values import is_number
from solvers.solution import STEADY

DEFAULT_TIME_COUNT = 101


def _numbers(values: Any, field: str, example: str) -> Floats:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    items = list(values) if isinstance(values, Iterable) else [values]
    if not items or not all(map(is_number, items)):
        raise ModelError(field, f"Give {example}.")
    if not all(abs(x) < 1e300 for x in items):
        raise ModelError(field, f"Every number must be finite. Give {example}.")
    return np.array(items, dtype=float) + 0.0  # adding zero turns −0 into 0


def read_times(model: Model, times: Any) -> Floats:
    """The times in the order given, repeats included."""
    if times is None:
        return np.linspace(0.0, model.t_end, DEFAULT_TIME_COUNT)
    only = times[0] if isinstance(times, list | tuple | np.ndarray) and _is_single(times) else times
    if isinstance(only, str | float) and only in ("steady", STEADY):
        return np.array([STEADY])
    values = _numbers(times, "times", 'a list of times such as [0.1, 2], or "steady"')
    require("max_times", len(values), "times", f"There are {len(values):,} times", "Give fewer.")
    if values.min() < 0:
        raise ModelError("times", f"{values.min():g} is before the start. Give times from 0 on.")
    return values


def _is_single(values: Any) -> bool:
    return values.shape == (1,) if isinstance(values, np.ndarray) else len(values) == 1


def read_methods(methods: Any, known: Collection[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    names = list(methods) if several else [methods]
    choices = f"Choose from {', '.join(known)}."
    if not names:
        raise ModelError("methods", f"No method is named. {choices}")
    for name in names:
        if not isinstance(name, str) or name not in known:
            advice = f"{did_you_mean(str(name), known)} {choices}".lstrip()
            raise ModelError("methods", f"There is no method {str(name)[:40]!r} here. {advice}")
    return tuple(dict.fromkeys(names))


def read_classes(N: int, window: Any, points: Any) -> tuple[int, int, int]:
    """The first and the last class to report, and how many in all."""
    first, last = (0, N) if window is None else _window_ends(N, window)
    if points is None:
        return first, last, last - first + 1
    example = "a whole number of at least 2, since both ends are reported"
    (count,) = _numbers([points], "points", example)
    if count < 2 or count % 1:
        raise ModelError("points", f"Give {example}.")
    return first, last, min(int(count), last - first + 1)


def _window_ends(N: int, window: Any) -> tuple[int, int]:
    """The first and last class whose s = n/N lies in the window."""
    example = "two positions with 0 ≤ from ≤ to ≤ 1, such as 0.7 and 0.9"
    ends = _numbers(window, "window", example)
    if len(ends) != 2 or not 0 <= ends[0] <= ends[1] <= 1:
        raise ModelError("window", f"Give {example}.")
    low, high = ends
    # low·N is rounded, so the neighbours are judged by the s that will be reported.
    first = next(n for n in range(max(math.floor(low * N) - 1, 0), N + 1) if n / N >= low)
    last = next(n for n in range(min(math.ceil(high * N) + 1, N), -1, -1) if n / N <= high)
    if first > last:
        raise ModelError(
            "window", f"No class lies between {low:g} and {high:g} at N = {N:,}. Widen the window."
        )
    return first, last


def spread_classes(first: int, last: int, count: int) -> Ints:
    """The `count` classes nearest to even spacing, both ends included."""
    return np.rint(np.linspace(first, last, count)).astype(np.int64)
