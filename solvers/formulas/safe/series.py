"""A tree's Laurent series about one point, in which the zeros of a 0/0 cancel exactly."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.formulas.derivatives import derivative
from solvers.formulas.functions import Values, compiled
from solvers.formulas.tree import LEVEL, Apply, Name, Node, Number, apply, symbols
from solvers.tolerances import ROUNDING

TERMS = 8
_X = Name("x")


class Series(NamedTuple):
    """hᵒʳᵈᵉʳ·Σ cₖhᵏ, where h is the distance from the point. Later terms are unknown."""

    order: int
    c: Floats

    def stripped(self) -> "Series":
        """With a first term that is not 0."""
        if not self.c.any():
            raise NoSeries
        first = int(np.flatnonzero(self.c)[0])
        return Series(self.order + first, self.c[first:])

    def from_order(self, order: int) -> Floats:
        """The coefficients from a given power on. There must be none before it."""
        if self.c[: max(order - self.order, 0)].any():
            raise NoSeries
        padded = np.append(np.zeros(max(self.order - order, 0)), self.c)
        if len(padded) <= order - self.order:
            raise NoSeries
        return padded[max(order - self.order, 0) :]


class NoSeries(Exception):
    """The tree has a corner or a branch point there, or too many terms cancel."""


def is_analytic(node: Node) -> bool:
    """Whether the operation is one that a series can be taken of."""
    if not isinstance(node, Apply) or node.op in ("+", "*", "/", "^"):
        return True
    return len(node.args) == 1 and node.op not in (*LEVEL, "abs", "total")


@np.errstate(all="ignore")
def taylor(tree: Node, lines: Mapping[str, tuple[float, float]], constants: Values) -> Floats:
    """Its Taylor coefficients in h, where each name in `lines` is its value + its slope·h."""

    def expand(node: Node) -> Series:
        if not symbols(node) & lines.keys():
            return _line(float(compiled(node)(constants)), 0.0)
        if not isinstance(node, Apply):
            return _line(*lines[min(symbols(node))])
        if not is_analytic(node):
            raise NoSeries
        match node.op, node.args:
            case "+", args:
                return reduce(_sum, map(expand, args))
            case "*", args:
                return reduce(_product, map(expand, args))
            case "/", (a, b):
                return _product(expand(a), _reciprocal(expand(b)))
            case "neg", (a,):
                return _product(_line(-1.0, 0.0), expand(a))
            case "^", (a, b) if symbols(b) & lines.keys():
                return expand(apply("exp", apply("*", b, apply("log", a))))
            case "^", (a, b):
                return _power(expand(a), float(compiled(b)(constants)))
        return _composed(apply(node.op, _X), expand(node.args[0]))

    coefficients = expand(tree).from_order(0)
    if not np.isfinite(coefficients).all():
        raise NoSeries
    return coefficients


def _line(value: float, slope: float) -> Series:
    return Series(0, np.append([value, slope], np.zeros(TERMS - 2)))


def _sum(a: Series, b: Series) -> Series:
    order = min(a.order, b.order)
    x, y = a.from_order(order), b.from_order(order)
    x, y = x[: len(y)], y[: len(x)]
    return Series(order, np.where(np.abs(x + y) <= ROUNDING * np.abs(x), 0.0, x + y))


def _product(a: Series, b: Series) -> Series:
    return Series(a.order + b.order, np.convolve(a.c, b.c)[: min(len(a.c), len(b.c))])


def _reciprocal(a: Series) -> Series:
    order, c = a.stripped()
    inverse = [1 / c[0]]
    for k in range(1, len(c)):
        inverse.append(-(c[k:0:-1] @ inverse) / c[0])
    return Series(-order, np.array(inverse))


def _power(a: Series, power: float) -> Series:
    order, c = a.stripped()
    if order and not power.is_integer():
        raise NoSeries
    powered = _composed(apply("^", _X, Number(power)), Series(0, c))
    return Series(order * int(power) if order else 0, powered.c)


def _composed(function: Node, inner: Series) -> Series:
    """f(u₀ + d) = Σ f⁽ᵏ⁾(u₀)·dᵏ/k!."""
    u = inner.from_order(0)[:TERMS]
    at = {_X.name: np.float64(u[0])}
    f = [compiled(derivative(function, k, _X.name))(at) / math.factorial(k) for k in range(len(u))]
    if len(f) > 1 and abs(f[0]) <= ROUNDING * abs(u[0] * f[1]):
        f[0] = 0.0  # as sin(π) is
    total, d = np.zeros(len(u)), np.append(0.0, u[1:])
    for coefficient in reversed(f):
        total = np.convolve(total, d)[: len(u)]
        total[0] += coefficient
    return Series(0, total)
