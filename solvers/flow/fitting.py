"""Signals that were found step by step, put on as few polynomials in t as hold them.

What the continuum costs grows as the square of their number. Each is a least-squares fit, which
also smooths away the weak kinks and the noise that a stepper leaves.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.flow import panels

_TERMS = 10  # of a fit to several steps: with more it would follow their noise
_SLACK = 3  # times a step's own tolerance, by which a fit may miss it
_DEPTH = 0.01  # of its greatest on a panel: a smaller signal is fitted no better than this one


class Samples(NamedTuple):
    """The `values` (signals, K) at rising times from the start of a step to its end, with their
    relative `tolerance`. No polynomial goes on past a step that ends in a `corner`."""

    t: Floats
    values: Floats
    tolerance: float
    corner: bool


def fitted(steps: list[Samples], noise: float) -> Iterator[tuple[float, Floats, Floats]]:
    """For each panel its end, the signals' first values, and a series (signals, 16).

    The signals rise from those by the series times the share of the panel that has passed. So a
    ratio of totals keeps its digits as both rise from 0. Any signal may be out by the share `noise`
    of its greatest value, however small it is.
    """
    floor = noise * np.abs(np.hstack([step.values for step in steps])).max(axis=1, keepdims=True)
    first = 0
    for last, step in enumerate(steps, start=1):
        while (step.corner or last == len(steps)) and first < last:
            run = steps[first : first + _most_that_fit(steps[first:last], floor)]
            yield run[-1].t[-1], run[0].values[:, 0], _least_squares(run, floor)[0]
            first += len(run)


def _most_that_fit(steps: list[Samples], floor: Floats) -> int:
    def misses(count: int) -> bool:
        return _least_squares(steps[:count], floor)[1]

    if len(steps) == 1 or not misses(len(steps)):
        return len(steps)
    return 1 + bisect_left(range(2, len(steps)), True, key=misses)


def _least_squares(steps: list[Samples], floor: Floats) -> tuple[Floats, bool]:
    """The series for some steps, and whether it misses any of them. One step is interpolated."""
    t, values = np.hstack([x.t for x in steps]), np.hstack([x.values for x in steps])
    terms = len(t) - 1 if len(steps) == 1 else min(_TERMS, len(t) // 2)
    share = (t - t[0]) / (t[-1] - t[0])
    design = share[:, None] * panels.basis(2 * share - 1)[:, :terms]
    rises, series = values - values[:, :1], np.zeros((len(values), len(panels.NODES)))
    series[:, :terms] = np.linalg.lstsq(design, rises.T)[0].T
    misfit = np.abs(series[:, :terms] @ design.T - rises)
    starts = np.cumsum([0, *(len(x.t) for x in steps[:-1])])
    worst, size = np.maximum.reduceat([misfit, np.abs(values)], starts, axis=2)
    size += _DEPTH * size.max(axis=1, keepdims=True)
    allowed = _SLACK * size * [x.tolerance for x in steps] + floor
    return series, bool(np.any(worst > allowed))
