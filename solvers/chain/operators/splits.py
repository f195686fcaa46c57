"""How two daughters share their mother's load: P(n | m) is the chance that one gets n of m.

The sum Σₘ P(n | m)·xₘ over all mothers, and its transpose, take O(N) time and memory. Both work
along the last axis, on the first K classes for any K: no daughter outgrows her mother. Nothing is
subtracted, so a small value keeps its digits.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammaln

from solvers.arrays import Floats, Ints


class Split(Protocol):
    def chances(self, m: int) -> Floats:
        """P(n | m) for n from 0 to m."""

    def daughters(self, mothers: Floats) -> Floats: ...

    def expected(self, values: Floats) -> Floats:
        """Σₙ P(n | m)·yₙ: for each mother, the mean of a value over her daughters."""

    def paths(self, mothers: Ints, size: int) -> list[tuple[Ints, Ints]]:
        """Edges that lead from the mothers to all their daughters, among `size` classes and as
        many further nodes."""


def _ladder(mothers: Ints, size: int) -> list[tuple[Ints, Ints]]:
    """To every class below, by way of a ladder beside the chain."""
    n = np.arange(size)
    return [(mothers, size + mothers), (size + n[1:], size + n[:-1]), (size + n, n)]


class Half:
    def chances(self, m: int) -> Floats:
        return np.bincount([m // 2, m - m // 2], minlength=m + 1) / 2

    def daughters(self, mothers: Floats) -> Floats:
        born = np.zeros(mothers.shape)
        even, odd = mothers[..., ::2], 0.5 * mothers[..., 1::2]
        born[..., : even.shape[-1]] = even
        born[..., : odd.shape[-1]] += odd
        born[..., 1 : odd.shape[-1] + 1] += odd
        return born

    def expected(self, values: Floats) -> Floats:
        m = np.arange(values.shape[-1])
        return (values[..., m // 2] + values[..., m - m // 2]) / 2

    def paths(self, mothers: Ints, size: int) -> list[tuple[Ints, Ints]]:
        return [(mothers, mothers // 2), (mothers, mothers - mothers // 2)]


class Uniform:
    paths = staticmethod(_ladder)

    def chances(self, m: int) -> Floats:
        return np.full(m + 1, 1 / (m + 1))

    def daughters(self, mothers: Floats) -> Floats:
        shares = mothers / np.arange(1.0, mothers.shape[-1] + 1)
        return np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1]

    def expected(self, values: Floats) -> Floats:
        return np.cumsum(values, axis=-1) / np.arange(1.0, values.shape[-1] + 1)


_FEW = 400  # mothers with a smaller load take P(n | m) as it stands
_SPACING = 0.14  # of the nodes in √i: the rule's error is then e⁻⁴²
_NODES = 16  # in a block
_WIDTHS = 9.0  # standard deviations, past which a chance is below 1e-17 and is dropped
_LARGE = 15  # from here on Stirling's series is right to rounding; below, a chance is dropped


class _Stages(NamedTuple):
    """`gather` takes the `mothers` to some nodes, and `scatter` takes those to the `daughters`."""

    mothers: slice
    gather: Floats
    scatter: Floats
    daughters: slice


class Binomial:
    """Bin(n; m, ½) = Σᵢ Bin(i; m, ¾)·Bin(n; i, ⅔): a load is thinned in two stages.

    What is summed is smooth in i and about √i wide, so the trapezoidal rule with nodes 0.28·√i
    apart gives it to rounding. Each stage is then a band of some 45 numbers a class, at any N.
    """

    paths = staticmethod(_ladder)

    def __init__(self) -> None:
        self._built: list[_Stages] = []

    def chances(self, m: int) -> Floats:
        n = np.arange(m + 1)
        return np.exp(gammaln(m + 1) - gammaln(n + 1) - gammaln(m - n + 1) - m * np.log(2))

    def daughters(self, mothers: Floats) -> Floats:
        born, few = np.zeros(mothers.shape), min(mothers.shape[-1], _FEW)
        born[..., :few] = mothers[..., :few] @ _pascal()[:few, :few]
        occupied = np.flatnonzero(np.atleast_2d(mothers).any(axis=0))
        for block in self._blocks(occupied[-1] + 1 if len(occupied) else 0):
            born[..., block.daughters] += mothers[..., block.mothers] @ block.gather @ block.scatter
        return born

    def expected(self, values: Floats) -> Floats:
        means, few = np.zeros(values.shape), min(values.shape[-1], _FEW)
        means[..., :few] = values[..., :few] @ _pascal()[:few, :few].T
        for mothers, gather, scatter, daughters in self._blocks(values.shape[-1]):
            means[..., mothers] += values[..., daughters] @ scatter.T @ gather.T
        return means

    def _blocks(self, size: int) -> Iterator[_Stages]:
        """Those with mothers among the first `size` classes, cut off there."""
        for index in count():
            if index == len(self._built):
                self._built.append(_block(index))
            m, gather, scatter, n = self._built[index]
            if m.start >= size:
                return
            m, n = slice(m.start, min(m.stop, size)), slice(n.start, min(n.stop, size))
            yield _Stages(m, gather[: m.stop - m.start], scatter[:, : n.stop - n.start], n)


@cache
def _pascal() -> Floats:
    """P(n | m) as [m, n]."""
    table = np.zeros((_FEW, _FEW))
    table[0, 0] = 1
    for m in range(1, _FEW):
        table[m] = (table[m - 1] + np.roll(table[m - 1], 1)) / 2
    return table


@lru_cache(maxsize=64)  # as far as N = 25,000
def _block(index: int) -> _Stages:
    lowest = np.sqrt(0.75 * _FEW - _WIDTHS * np.sqrt(_FEW * 3 / 16))
    root = lowest + _SPACING * (_NODES * index + np.arange(_NODES))
    i = root**2
    m = _around(i * 4 / 3, root * 2 / 3, _FEW)
    n = _around(i * 2 / 3, root * np.sqrt(2) / 3, 0)
    gather = _binomial(i, m[:, None], 3 / 4) * (2 * _SPACING * root)
    scatter = _binomial(n, i[:, None], 2 / 3)
    return _Stages(slice(m[0], m[-1] + 1), gather, scatter, slice(n[0], n[-1] + 1))


def _around(centres: Floats, deviations: Floats, least: int) -> np.ndarray:
    """The classes within reach of some bells, with room for their skew."""
    reach = _WIDTHS * deviations + _LARGE
    return np.arange(max(int(centres[0] - reach[0]), least), int(centres[-1] + reach[-1]) + 1)


@np.errstate(all="ignore")
def _binomial(k: np.ndarray, size: np.ndarray, p: float) -> Floats:
    """Bin(k; size, p) for large real k and size, in the saddle-point form.

    A difference of log-gammas would lose as many digits as size·ln(size) has.
    """

    def stirling(x: np.ndarray) -> np.ndarray:
        return np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], x**-2.0) / x

    def deviance(x: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return x * np.log1p((x - mean) / mean) - (x - mean)

    rest = size - k
    exponent = stirling(size) - stirling(k) - stirling(rest)
    exponent -= deviance(k, size * p) + deviance(rest, size * (1 - p))
    chance = np.exp(exponent) * np.sqrt(size / (2 * np.pi * k * rest))
    return np.where(np.minimum(k, rest) >= _LARGE, chance, 0.0)


SPLITS: dict[str, type[Split]] = {"binomial": Binomial, "half": Half, "uniform": Uniform}
