"""When the chain carries mass over an unstable stagnation point, as the continuum never does."""

from itertools import pairwise

import numpy as np

from solvers.arrays import Floats
from solvers.flow.flow import Flow

_INSET = 1e-6  # keeps the integral off an end at which both rates vanish


def log_escape_time(flow: Flow, t: float, zeros: Floats, stable: np.ndarray) -> float:
    """The logarithm of the shortest mean time to leave a basin, by Kramers' formula.

    From a stable zero c over an unstable one u, with k = D/2 at each, it is
    2π·√(k(u)/k(c)/|v′(c)v′(u)|)·exp(N·∫ln(k⁻/k⁺) ds). At an end where both rates vanish, only the
    exponential is kept.
    """
    order = np.argsort(zeros)[: np.isfinite(zeros).sum()]
    best = np.inf
    for a, b in pairwise(order):
        if stable[a] == stable[b]:
            continue
        c, u = (zeros[a], zeros[b]) if stable[a] else (zeros[b], zeros[a])
        s = c + (u - c) * np.linspace(_INSET, 1 - _INSET, 129)
        action = np.trapezoid(-2 * np.arctanh(flow.drift(s, t) / flow.spread(s, t)), s)
        (k_c, k_u), v_s = flow.spread([c, u], t), np.abs(flow.drift(np.array([c, u]), t, 1))
        if k_c > 0 and np.isfinite(action):
            prefactor = 2 * np.pi * np.sqrt((k_u / k_c or 1) / v_s.prod())
            best = min(best, flow.problem.N * action + np.log(prefactor))
    return best
