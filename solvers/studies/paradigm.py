"""The paper's paradigm problem, in which the usual Taylor closure is wrong at every N:

    ẋₙ = N[a(xₙ₊₁ − xₙ₋₁)/2 + b(xₙ₊₁ − 2xₙ + xₙ₋₁)],    x₀ = 0,  x_N = 1,  xₙ(0) = 1.

Its boundary layer is a few classes wide and decays like qⁿ, with q = (2b − a)/(2b + a). The closure
x_t = a·x_s + εb·x_ss decays like e^(−an/b) instead, and cannot oscillate as qⁿ does for 2b < a.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import erfc, erfcx

from solvers.arrays import Floats, Ints
from solvers.layers.arguments import number_between, time_or_steady, whole_between
from solvers.progress import tick
from solvers.solution import STEADY

COEFFICIENT_RANGE = (0.01, 100.0)  # beyond it the transient takes minutes to follow
MAX_CLASSES = 10_000
NEGLIGIBLE_EXPONENT = 40.0  # e^(−40) is below the rounding of 1
_TOLERANCE = 1e-10  # of the integration: far below the differences on show


@dataclass(frozen=True)
class Paradigm:
    """The three answers at the classes `n`, at time `t` (infinite for the steady state)."""

    a: float
    b: float
    t: float
    n: Ints
    exact: Floats
    taylor: Floats
    multiscale: Floats

    @property
    def ratio(self) -> float:
        """q, the factor by which the layer falls from one class to the next."""
        return (2 * self.b - self.a) / (2 * self.b + self.a)

    @property
    def decay_rate(self) -> float:
        """The true decay rate per class, −ln|q|. Infinite for 2b = a: the layer is one class."""
        return -math.log(abs(self.ratio)) if self.ratio else math.inf

    @property
    def taylor_decay_rate(self) -> float:
        """The closure's decay rate per class, a/b."""
        return self.a / self.b

    @property
    def oscillates(self) -> bool:
        return self.ratio < 0


def paradigm(
    a: float = 1.0, b: float = 0.6, N: int = 50, t: float | Literal["steady"] = "steady"
) -> Paradigm:
    """Solve the paradigm problem exactly, by the Taylor closure and by multiple scales.

    The multiscale composite 1 − qⁿ is the paper's: it holds once the layer has formed, which takes
    a time of order 1/N, and is the same at every t.
    """
    a = number_between(a, "a", *COEFFICIENT_RANGE)
    b = number_between(b, "b", *COEFFICIENT_RANGE)
    N = whole_between(N, "N", 2, MAX_CLASSES)
    time = time_or_steady(t)
    n = np.arange(N + 1)
    multiscale = 1 - ((2 * b - a) / (2 * b + a)) ** n
    steady = multiscale / multiscale[-1]
    exact = _chain(a, b, steady, N * time)
    return Paradigm(a, b, time, n, exact, taylor_closure(a, b, N, n, time), multiscale)


def taylor_closure(a: float, b: float, N: int, n: Floats | Ints, t: float) -> Floats:
    """The solution of x_t = a·x_s + εb·x_ss at any real n = Ns, by the method of images."""
    if t == STEADY:
        return np.expm1(-a * n / b) / np.expm1(-a * N / b)
    if t == 0:
        return (n > 0).astype(float)
    tau, n = N * t, np.asarray(n, dtype=float)
    reach = 2 * math.sqrt(b * tau)

    def image(x: Floats) -> Floats:
        behind = np.exp(-a * (n + x) / (2 * b)) * erfc((x - a * tau) / reach)
        ahead = np.exp(-a * n / (2 * b) - (x**2 + (a * tau) ** 2) / reach**2)
        return (behind + ahead * erfcx((x + a * tau) / reach)) / 2

    felt = min(NEGLIGIBLE_EXPONENT * b / a, math.sqrt(NEGLIGIBLE_EXPONENT) * reach)
    shifts = 2.0 * N * np.arange(math.ceil(felt / N) + 1)[:, None]
    return 1 - (image(shifts + n) - image(shifts + (2 * N - n))).sum(axis=0)


def _chain(a: float, b: float, steady: Floats, tau: float) -> Floats:
    """xₙ at τ = Nt, by integrating its departure from the steady state."""
    N = len(steady) - 1
    # The real part of the slowest eigenvalue, written so that nothing cancels.
    root = math.sqrt(max(4 * b**2 - a**2, 0.0)) * math.cos(math.pi / N)
    slowest = (4 * b**2 - root**2) / (2 * b + root)
    if slowest * tau > 2 * NEGLIGIBLE_EXPONENT:
        return steady

    def rate(_: float, x: Floats) -> Floats:
        tick()
        return np.convolve(x, [b + a / 2, -2 * b, b - a / 2])[1:-1]

    departure = 1 - steady[1:-1]
    if tau > 0:
        band = min(1, N - 2)
        options = {"rtol": _TOLERANCE, "atol": _TOLERANCE / 100, "lband": band, "uband": band}
        departure = solve_ivp(rate, (0, tau), departure, "LSODA", [tau], **options).y[:, 0]
    return steady + np.pad(departure, 1)
