"""Polynomials on −1 ≤ ξ ≤ 1, held by their values at Chebyshev points or by their series.

The continuum is computed on panels of these, in time and across cohorts. At N = 1e12 a front is
1e-6 wide, so positions need eleven digits, which a high degree gives for few evaluations.
The last axis of every array runs over the points or the terms.
"""

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Floats, Ints
from solvers.tolerances import SPECK

HAIR = 3e-14  # beside a jump: some hundred rounding errors, so surely on one side of it
DEGREE = 15
NODES = chebyshev.chebpts2(DEGREE + 1)  # both ends are among them, so that panels meet exactly
FRACTIONS = (NODES + 1) / 2

_IDENTITY = np.eye(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE)).T
# values @ RUNNING is the integral over FRACTIONS, from 0 to each of them.
RUNNING = TO_SERIES @ chebyshev.chebval(NODES, chebyshev.chebint(_IDENTITY, lbnd=-1)) / 2
RUNNING[:, 0] = 0
DIFFERENTIATE = np.vstack([chebyshev.chebder(_IDENTITY), np.zeros(DEGREE + 1)]).T


def basis(xi: Floats) -> Floats:
    """T₀(ξ) to T₁₅(ξ), along a new last axis."""
    return np.asarray(chebyshev.chebvander(xi, DEGREE), dtype=float)


def evaluate(series: Floats, xi: Floats) -> Floats:
    """Series (..., Q, 16) at one point each (Q,), or at several (Q, M)."""
    if xi.ndim == 1:
        return np.einsum("...qk,qk->...q", series, basis(xi))
    return (series[..., None, :] @ np.ascontiguousarray(basis(xi).swapaxes(1, 2)))[..., 0, :]


def tail(values: Floats) -> Floats:
    """The size of the last two terms of the series: an estimate of the error."""
    return np.abs(values @ TO_SERIES[:, -2:]).sum(axis=-1)


def inside(start: Floats, end: Floats) -> Floats:
    """The nodes of panels (Q,) as (Q, 16), a hair inside so that a jump at an end is not felt."""
    hair = np.minimum(HAIR * np.abs(end) + SPECK, (end - start) / 4)
    return (start + hair)[:, None] + (end - start - 2 * hair)[:, None] * FRACTIONS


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
            value, slope = evaluate(both, xi)
            xi = np.clip(xi - np.nan_to_num(value / slope), low, high)
    return xi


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
