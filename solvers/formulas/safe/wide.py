"""Numbers that do not overflow: m·eᴸ. One of ordinary size has L = 0, and keeps every digit."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy

from solvers.formulas.distributions import LOGARITHMS
from solvers.formulas.functions import FOLDED, OPERATIONS
from solvers.formulas.tree import COMPARISONS

_FAR = 300.0  # |log m| stays below this, so that a product of two is still a float
_LARGE, _SMALL = np.exp(_FAR), np.exp(-_FAR)


class Wide(NamedTuple):
    m: Any
    L: Any

    def plain(self) -> Any:
        half = np.exp(self.L / 2)
        return self.m * half * half

    def log_size(self) -> Any:
        return np.log(np.abs(self.m)) + self.L


def wide(m: Any, L: Any = 0.0) -> Wide:
    size = np.abs(m)
    scaled = (size > 0) & (size < np.inf)
    far = scaled & ((size > _LARGE) | (size < _SMALL))
    if far.any():
        m, L = np.where(far, np.sign(m), m), np.where(far, L + np.log(size), L)
    return Wide(m, np.where(scaled, L, 0.0))


def where(test: Any, a: Wide, b: Wide) -> Wide:
    return Wide(np.where(test, a.m, b.m), np.where(test, a.L, b.L))


def operate(op: str, args: list[Wide]) -> Wide:
    """Any operation of a tree."""
    if op in FOLDED and len(args) > 2:
        return reduce(lambda a, b: operate(op, [a, b]), args)
    match op, args:
        case "+", [a, b]:
            x, y, L = _aligned(a, b)
            return wide(x + y, L)
        case "*", [a, b]:
            return wide(a.m * b.m, a.L + b.L)
        case "/", [a, b]:
            return wide(a.m / b.m, a.L - b.L)
        case "neg" | "abs", [a]:
            return Wide(OPERATIONS[op](a.m), a.L)
        case "sqrt", [a]:
            return Wide(np.sqrt(a.m), a.L / 2)
        case "ifelse", [test, a, b]:
            chosen = where(test.m == 1, a, b)
            return Wide(chosen.m + 0 * test.m, chosen.L)
        case "min" | "max", [a, b]:
            x, y, _ = _aligned(a, b)
            return where((OPERATIONS[op](x, y) == x) | np.isnan(x), a, b)
        case _, [a, b] if op in COMPARISONS:
            return wide(OPERATIONS[op](*_aligned(a, b)[:2]))
        case "log", [a, base]:
            return operate("/", [operate("log", [a]), operate("log", [base])])
        case "log" | "log2" | "log10", [a]:
            return wide(OPERATIONS[op](a.m) + a.L * OPERATIONS[op](np.e))
    plain = [arg.plain() for arg in args]
    value = OPERATIONS[op](*plain)
    if op in ("log1p", "asinh"):
        doubled = np.log(2) if op == "asinh" else 0.0
        far = np.sign(args[0].m) * (args[0].log_size() + doubled)
        return wide(np.where(value == np.inf, far, value))
    if op == "^":
        sign, size = np.sign(args[0].m) ** plain[1], plain[1] * args[0].log_size()
        return _mended(value, Wide(sign, size), args[0].L != 0)
    return _mended(value, _BY_LOGARITHM[op](*plain)) if op in _BY_LOGARITHM else wide(value)


def _aligned(a: Wide, b: Wide) -> tuple[Any, Any, Any]:
    """The m of each at their common L, and that L."""
    first, second = np.where(a.m == 0, b.L, a.L), np.where(b.m == 0, a.L, b.L)
    L = np.maximum(first, second)
    x = np.where(np.isinf(a.m), a.m, a.m * np.exp(first - L))
    return x, np.where(np.isinf(b.m), b.m, b.m * np.exp(second - L)), L


def _mended(value: Any, by_logarithm: Wide, distrusted: Any = False) -> Wide:
    """The plain value, unless it is at the edge of the range of floats or beyond."""
    size = np.abs(by_logarithm.L)
    return where(((size > _FAR) | distrusted) & (size < np.inf), by_logarithm, wide(value))


def _log_factorial(x: Any) -> Any:
    return scipy.special.gammaln(x + 1)


def _chance(name: str) -> Callable[..., Wide]:
    return lambda *args: Wide(1.0, LOGARITHMS[name](*args))


# Each holds where its L is beyond `_FAR`, and has a smaller L wherever it does not hold.
_BY_LOGARITHM: dict[str, Callable[..., Wide]] = {
    "exp": lambda x: Wide(1.0, x),
    "expm1": lambda x: Wide(1.0, np.maximum(x, 0)),
    "sinh": lambda x: Wide(np.sign(x) / 2, np.abs(x)),
    "cosh": lambda x: Wide(0.5, np.abs(x)),
    "erfc": lambda x: Wide(scipy.special.erfcx(x), -(np.maximum(x, 0) ** 2)),
    "factorial": lambda x: Wide(1.0, _log_factorial(np.maximum(x, 0))),
    "choose": lambda n, k: Wide(
        1.0, ((k > 0) & (k < n)) * (_log_factorial(n) - _log_factorial(k) - _log_factorial(n - k))
    ),
    **{name: _chance(name) for name in LOGARITHMS},
}
