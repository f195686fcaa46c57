"""The distributions and the factorials, smooth in n and with their digits at any size.

The Poisson and binomial chances are in the saddle-point form (Loader's), in which no large
logarithms cancel: n! = √(2πn)·(n/e)ⁿ·exp(δ(n)), and the rest is the deviance. A parameter out of
its range gives NaN. SciPy loads `special` only when it is first used.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

_ROOT_2PI = np.sqrt(2 * np.pi)
_STIRLING_FROM = 15.0  # from here five terms of Stirling's series are exact to rounding
_STIRLING = 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12
_NEAR = 0.1  # of (x − m)/(x + m): below it, eight terms of the deviance's series are exact
_DEVIANCE = 1 / np.arange(17.0, 2, -2)
_LAST_CLASS = 1 + 4 * np.finfo(float).eps  # N·(n/N) may pass n by rounding


def _log_peak(x: Any) -> Any:
    """log(xˣ·e⁻ˣ/x!), which is the log of the Poisson chance of x at the mean x."""
    large = np.maximum(x, _STIRLING_FROM)
    series = -np.log(_ROOT_2PI * np.sqrt(large)) - np.polyval(_STIRLING, large**-2) / large
    direct = scipy.special.xlogy(x, x) - x - scipy.special.gammaln(x + 1)
    return np.where(x < _STIRLING_FROM, direct, series)


def _deviance(x: Any, m: Any) -> Any:
    """x·log(x/m) + m − x."""
    v = (x - m) / (x + m)
    series = (x - m) * v + 2 * x * v**3 * np.polyval(_DEVIANCE, v * v)
    direct = np.where(x == 0, m, x * np.log(x / m) + m - x)
    return np.where(np.abs(v) < _NEAR, series, direct)


def _within(logarithm: Any, outside: Any, proper: Any) -> Any:
    return np.where(proper, np.where(outside, -np.inf, logarithm), np.nan)


def _poisson(n: Any, mean: Any) -> Any:
    return _within(_log_peak(n) - _deviance(n, mean), n < 0, mean >= 0)


def _binomial(n: Any, size: Any, p: Any) -> Any:
    rest = np.maximum(size - n, 0.0)
    peak = _log_peak(n) + _log_peak(rest) - _log_peak(size)
    value = peak - _deviance(n, size * p) - _deviance(rest, size * (1 - p))
    return _within(value, (n < 0) | (n > size * _LAST_CLASS), (size >= 0) & (p >= 0) & (p <= 1))


def _geometric(n: Any, mean: Any) -> Any:
    value = np.where(n == 0, 0.0, -n * np.log1p(1 / mean)) - np.log1p(mean)
    return _within(value, n < 0, mean >= 0)


def _normal(x: Any, mean: Any, sd: Any) -> Any:
    return _within(-0.5 * ((x - mean) / sd) ** 2 - np.log(_ROOT_2PI * sd), False, sd > 0)


def _lognormal(x: Any, median: Any, sd: Any) -> Any:
    value = _normal(np.log(x / median), 0.0, sd) - np.log(x)
    return _within(value, x <= 0, (median > 0) & (sd > 0))


LOGARITHMS: dict[str, Callable[..., Any]] = {
    "poisson": _poisson,
    "binomial": _binomial,
    "geometric": _geometric,
    "normal": _normal,
    "lognormal": _lognormal,
}


def chance(name: str) -> Callable[..., Any]:
    """A distribution by its name. Of what happens on the way, NumPy sees only what matters."""
    quietly = np.errstate(all="ignore")(LOGARITHMS[name])

    def value(*args: Any) -> Any:
        logarithm = quietly(*args)
        if np.isnan(logarithm).any():
            np.sqrt(-1.0)  # reports an invalid operation
        return np.exp(logarithm)

    return value


def factorial(x: Any) -> Any:
    return _reported(scipy.special.gamma(x + 1))


def choose(n: Any, k: Any) -> Any:
    """n!/(k!·(n − k)!), which falls to 0 at k = −1 and at k = n + 1, and stays there."""
    return _reported(np.where((k <= -1) | (n - k <= -1), 0.0, scipy.special.binom(n, k)))


def _reported(values: Any) -> Any:
    """SciPy overflows in silence. Here NumPy sees it, as it sees every other overflow."""
    infinite = np.isinf(values)
    return values * np.exp(1000.0 * infinite) if infinite.any() else values
