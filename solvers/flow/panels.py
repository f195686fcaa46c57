"""Polynomials on −1 ≤ ξ ≤ 1, held by their values at Chebyshev points or by their series.

The continuum is computed on panels of these, in time and across cohorts. At N = 1e12 a front is
1e-6 wide, so positions need eleven digits, which a high degree gives for few evaluations.
The last axis of every array runs over the points or the terms.
"""

import math
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Floats, Ints
from solvers.progress import tick
from solvers.tolerances import SPECK

HAIR = 3e-14  # beside a jump: some hundred rounding errors, so surely on one side of it
DEGREE = 15
_CHUNK = 4096  # points evaluated at once, so that their basis stays in the processor's cache
_LONGEST_ROW = 32
NODES = chebyshev.chebpts2(DEGREE + 1)  # both ends are among them, so that panels meet exactly
FRACTIONS = (NODES + 1) / 2

_IDENTITY = np.eye(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
# values @ RUNNING is the integral over FRACTIONS, from 0 to each of them.
RUNNING = TO_SERIES @ chebyshev.chebval(NODES, chebyshev.chebint(_IDENTITY, lbnd=-1)) / 2
RUNNING[:, 0] = 0
DIFFERENTIATE = np.vstack([chebyshev.chebder(_IDENTITY), np.zeros(DEGREE + 1)]).T


def basis(xi: Floats) -> Floats:
    """T₀(ξ) to T₁₅(ξ), along a new last axis. NumPy's `chebvander` takes a fifth longer."""
    xi = np.atleast_1d(xi)
    terms, twice = np.empty((DEGREE + 1, *xi.shape)), 2 * xi
    terms[0], terms[1] = 1, xi
    for k in range(2, DEGREE + 1):
        np.multiply(terms[k - 1], twice, out=terms[k])
        terms[k] -= terms[k - 2]
    return terms.transpose(*range(1, terms.ndim), 0)


TO_VALUES = basis(NODES).T


def interpolation(xi: Floats) -> Floats:
    """The matrix that takes values at the nodes to those at the points ξ."""
    return TO_SERIES @ basis(xi).T


def evaluate(series: Floats, xi: Floats) -> Floats:
    """Series (..., Q, 16) at one point each (Q,), or at several (Q, M)."""
    if xi.ndim == 1:
        return np.einsum("...qk,qk->...q", series, basis(xi))
    rows = series.reshape(math.prod(series.shape[:-2]), *series.shape[-2:])
    values = rows.swapaxes(0, 1) @ basis(xi).swapaxes(1, 2)
    return values.swapaxes(0, 1).reshape(*series.shape[:-1], xi.shape[1])


def locate(knots: Floats, x: Floats, side: Literal["left", "right"]) -> tuple[Ints, Floats]:
    """The panel of each x, and the share of it before x. A knot is in the one to its `side`."""
    panel = np.searchsorted(knots[1:-1], x, side)
    return panel, ((x - knots[panel]) / np.diff(knots)[panel]).clip(0, 1)


def tail(values: Floats) -> Floats:
    """The size of the last two terms of the series: an estimate of the error."""
    return np.abs(values @ TO_SERIES[:, -2:]).sum(axis=-1)


def inside(start: Floats, end: Floats) -> Floats:
    """The nodes of panels (Q,) as (Q, 16), a hair inside so that a jump at an end is not felt."""
    hair = np.minimum(HAIR * np.abs(end) + SPECK, (end - start) / 4)
    return (start + hair)[:, None] + (end - start - 2 * hair)[:, None] * FRACTIONS


def between(knots: Floats) -> Floats:
    """Those of the panels between each two knots."""
    return inside(knots[:-1], knots[1:])


def crossing(values: Floats, level: Floats, passes: int = 3) -> Floats:
    """The first ξ at which polynomials, given by values (Q, 16), reach `level` (Q,)."""
    gap = values - level[:, None]
    rows = np.arange(len(gap))
    beyond = gap[:, 1:] * gap[:, :1] <= 0
    nearer_end = np.where(np.abs(gap[:, 0]) < np.abs(gap[:, -1]), 0, DEGREE - 1)
    node = np.where(beyond.any(axis=1), beyond.argmax(axis=1), nearer_end)
    low, high = NODES[node], NODES[node + 1]
    before, after = gap[rows, node], gap[rows, node + 1]
    series = gap @ TO_SERIES
    both = np.stack([series, series @ DIFFERENTIATE])
    with np.errstate(all="ignore"):
        xi = np.clip(low + (high - low) * np.nan_to_num(before / (before - after)), low, high)
        for _ in range(passes):
            value, derivative = evaluate(both, xi)
            xi = np.clip(xi - np.nan_to_num(value / derivative), low, high)
    return xi


def where_crossing(values: Floats, carried: Floats, panel: Ints, level: Floats) -> Floats:
    """What the panels (Q, 16) carry where their `values`, which rise or fall, reach the levels.

    `panel` and `level` are (P,). This is `crossing` and `evaluate` for many levels to a panel: the
    levels of one lie side by side in rows, and share its series. With those two in its place, the
    film of the paper's outer solution takes 1.8 times as long.
    """
    counts = np.bincount(panel, minlength=len(values))
    # About four rows to a panel, so that little of the last one is left empty.
    side = int(np.clip(len(panel) / max(int((counts > 0).sum()), 1) / 4, 1, _LONGEST_ROW))
    rows = -(-counts // side)
    order = np.argsort(panel, kind="stable")
    slots = ranges(first := side * (np.cumsum(rows) - rows), first + counts)[1]
    levels = np.zeros((rows.sum(), side))
    levels.flat[slots] = level[order]
    owner, found = np.repeat(np.arange(len(values)), rows), np.empty(levels.shape)
    for start in range(0, len(owner), _CHUNK // side):
        tick()
        part = slice(start, start + _CHUNK // side)
        found[part] = _at_levels(values[owner[part]], carried[owner[part]], levels[part])
    result = np.empty(len(panel))
    result[order] = found.ravel()[slots]
    return result


@np.errstate(all="ignore")
def _at_levels(values: Floats, carried: Floats, levels: Floats) -> Floats:
    """One row of `levels` for each panel. The last of two Newton steps is taken to first order."""
    way = np.where(values[:, -1:] < values[:, :1], -1, 1)
    levels, values = way * (levels - values[:, :1]), way * (values - values[:, :1])
    node = np.zeros(levels.shape, np.int8)
    for inner in values.T[1:-1]:
        node += inner[:, None] < levels
    flat = node + (DEGREE + 1) * np.arange(len(values))[:, None]
    low, high, before, after = NODES[node], NODES[node + 1], *values.take([flat, flat + 1])

    def held(xi: Floats) -> Floats:
        return np.fmin(np.fmax(xi, low), high)  # which also takes the place of a NaN

    series = np.stack([values, carried]) @ TO_SERIES
    series = np.stack([series, series @ DIFFERENTIATE], axis=1)
    xi = held(low + (high - low) * (levels - before) / (after - before))
    value, derivative = evaluate(series[0], xi)
    xi = held(xi + (levels - value) / derivative)
    (value, derivative), (amount, change) = evaluate(series, xi)
    return np.asarray(amount + change * (held(xi + (levels - value) / derivative) - xi))


def ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every i with each j from first[i] up to, but without, last[i]."""
    counts = np.maximum(last - first, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts - first, counts)


def cut(start: Floats, end: Floats, pieces: Ints) -> tuple[Ints, Floats, Floats]:
    """Each interval in so many equal pieces: the interval, the start and the end of each piece."""
    owner, piece = ranges(np.zeros_like(pieces), pieces)

    def point(index: Ints) -> Floats:
        share = index / pieces[owner]
        return start[owner] * (1 - share) + end[owner] * share

    return owner, point(piece), point(piece + 1)
