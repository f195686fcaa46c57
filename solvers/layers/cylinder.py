"""The parabolic cylinder function of the steady layer, in a form that cannot overflow."""

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from solvers.arrays import Floats

_NODES = 64
_WINDOW = 10.0  # the integrand is at most one unit wide, so this holds all of it


def scaled_cylinder(mu: float, z: ArrayLike) -> Floats:
    """e^(−z²/4)·D₋μ(z) = ∫₀^∞ y^(μ−1)·e^(−(y+z)²/2) dy / Γ(μ), for μ > 0 (DLMF 12.5.1).

    It tends to √(2π)·|z|^(μ−1)/Γ(μ) as z → −∞, where D₋μ itself overflows. For z > 0, SciPy's
    `pbdv` has only eight digits, and none at μ = 100.
    """
    z = np.asarray(z, dtype=float)[..., None]
    peak = (np.sqrt(z * z + 4 * max(mu - 1, 0)) - z) / 2
    low = np.maximum(peak - _WINDOW, 0)
    # For large z the integrand is y^(μ−1)·e^(−zy), which dies long before the window ends.
    high = np.minimum(peak + _WINDOW, (3 * mu + 50) / np.maximum(z, 1e-9))
    # From y = 0, Jacobi's rule takes the fractional part of the power exactly.
    fraction = mu - 1 if mu < 1 else mu % 1
    rules = special.roots_jacobi(_NODES, 0, fraction), legendre.leggauss(_NODES)
    x, weights = (np.where(low < 1, first, second) for first, second in zip(*rules, strict=True))
    power, low = np.where(low < 1, fraction, 0), np.where(low < 1, 0, low)
    half = (high - low) / 2
    y = low + half * (1 + x)
    logs = (mu - 1 - power) * np.log(y) + (1 + power) * np.log(half) - (y + z) ** 2 / 2
    return (weights * np.exp(logs - special.gammaln(mu))).sum(axis=-1)
