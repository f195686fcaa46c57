"""The time that Fate takes against N, beside SciPy's banded solve, and the digits that each keeps.

The model is SIS, and the figure is the mean time to extinction from class N. The reference is the
recurrence dₙ = (1 + aₙdₙ₊₁)/bₙ for the time to step down, in decimals of 40 digits.
"""

import time
from collections.abc import Callable
from decimal import MAX_EMAX, Context, Decimal, localcontext

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from benchmarks.tables import duration, table
from service.fate import FatePlan
from solvers.model import Model

_SIZES = 100, 1000, 10_000, 100_000, 1_000_000
_FLOAT_DIGITS = 16


def fate() -> None:
    header = ["R", "N", "Mean time", "SciPy banded", "Digits", "Chance and time", "Digits"]
    header += ["With λ and both vectors", "`wkb`, all of it", "Digits"]
    table("Fate against N", header, (_row(R, N) for R in (0.5, 2) for N in _SIZES))
    rows = ([f"{N:.0e}", duration(_ours(2, N, "wkb")[0])] for N in (10**6, 10**9, 10**12))
    table("`wkb` at any N", ["N", "Time"], rows)


def _row(R: float, N: int) -> list[str]:
    exact = _reference(R, N)
    cells = [f"{R:g}", f"{N:,}", f"{exact:.3e}".replace("e+", "e")]
    for seconds, found in _timed(lambda: _banded(R, N)), _ours(R, N, "discrete", "passage"):
        cells += [duration(seconds), _digits(found, exact)]
    seconds, found = _ours(R, N, "wkb")
    rare = ["left out", "–"] if found is None else [duration(seconds), _digits(found, exact)]
    return [*cells, duration(_ours(R, N, "discrete")[0]), *rare]


def _timed(work: Callable[[], float | None]) -> tuple[float, float | None]:
    """The least processor time of three runs."""
    runs = []
    for _ in range(3):
        started, found = time.process_time(), work()
        runs.append(time.process_time() - started)
    return min(runs), found


def _ours(R: float, N: int, method: str, *parts: str) -> tuple[float, float | None]:
    rates = {"forward": f"{R}*n*(1 - n/N)", "backward": "n"}
    data = {"N": N, "t_end": 1, "scale": "counts", "rates": rates, "initial": {"density": "n == N"}}
    plan = FatePlan(Model.from_dict(data), "n == 0", np.empty(0), (method,), np.array([0, N]))

    def work() -> float | None:
        times = (plan.solve(parts) if parts else plan.solve()).log10_mean_time
        return times[method][-1] if times else None

    return _timed(work)


def _banded(R: float, N: int) -> float | None:
    """log₁₀ of the time, from the same equations, or None if what comes out is no time at all."""
    n = np.arange(1.0, N + 1)
    up = R * n * (1 - n / N)
    try:
        found = solve_banded((1, 1), [np.roll(-up, 1), up + n, np.roll(-n, -1)], np.ones(N))[-1]
    except LinAlgError:
        return None
    return float(np.log10(found)) if found > 0 else None


def _reference(R: float, N: int) -> Decimal:
    with localcontext(Context(prec=40, Emax=MAX_EMAX)):
        step = total = Decimal(0)
        for n in range(N, 0, -1):
            step = (1 + Decimal(R) * n * (N - n) / N * step) / n
            total += step
        return total


def _digits(log10_time: float | None, exact: Decimal) -> str:
    if log10_time is None:
        return "0"
    error = abs(float(Decimal(log10_time) - exact.log10())) * np.log(10)
    return f"{np.clip(-np.log10(error + 1e-300), 0, _FLOAT_DIGITS):.0f}"
